"""The inputs that could be made of a column, as the engine describes them."""

import json
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import analyses
from analyses.context import Context
from analyses.describe.result import DescribeResult
from analyses.errors import AnalysisError, Fault, StudyError
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES
from uqweb.datasets.inputs import Source, propose_name
from uqweb.datasets.models import Dataset
from uqweb.datasets.services import pin_datasets, project_tables
from uqweb.projects.models import Project

ROW_KEYS = ("filter", "count_column", "upper_column", "censored")
FIXED = ("loc", "min", "max")
ROBUST_FAMILIES = 3

Outcome = DescribeResult | StudyError


@dataclass(frozen=True)
class Candidates:
    """`settings` holds keys of a `data` input. Each inference takes those that it reads."""

    source: Source
    settings: dict[str, Any]

    @cached_property
    def readings(self) -> Outcome:
        """The chosen rows, with nothing inferred."""
        return self._describe(self._rows | {"inference": "empirical"})

    @cached_property
    def fitted(self) -> Outcome:
        """The usual families compared, before any tolerance, which would leave them without a test of fit."""
        return self._describe(self._rows | {"inference": "maximum_likelihood", "distribution": "auto"})

    @property
    def family(self) -> str:
        """The one that was chosen, or the best fit. A study gets it by name, so that it holds what was seen here."""
        chosen = self.settings["distribution"]
        return str(required(self.fitted).distribution) if chosen == "auto" else chosen

    def spec(self, inference: str) -> dict[str, Any]:
        """The `data` input. Raises `StudyError` when it needs the best fit and no family fits."""
        own = {key: self.settings[key] for key in INFERENCES[inference] if key in self.settings}
        if "distribution" in own:
            families = self._rivals() if inference == "robust_bayes" else [self.family]
            foreign = {key for key in FIXED for family in families if key not in FAMILIES[family].optional}
            own = {key: value for key, value in own.items() if key not in foreign}
            own["distribution"] = families if inference == "robust_bayes" else self.family
        if inference == "robust_bayes":
            own["prior"] = self._wide_priors()
        return self._rows | {"inference": inference, **own}

    def outcome(self, inference: str) -> Outcome:
        """What the inference makes of the readings, or why it refuses them."""
        try:
            return self._describe(self.spec(inference))
        except StudyError as error:
            return error

    @property
    def _rows(self) -> dict[str, Any]:
        place = {"kind": "data", "dataset": self.source.dataset.name, "column": self.source.key}
        return place | {key: self.settings[key] for key in ROW_KEYS if key in self.settings}

    def _rivals(self) -> list[str]:
        """The family and the next best, of those that a prior on mean and std can serve."""
        fits = required(self.fitted).fits
        ranked = dict.fromkeys([self.family, *sorted(fits, key=lambda name: fits[name].aic)])
        return [name for name in ranked if FAMILIES[name].accepts(("mean", "std"))][:ROBUST_FAMILIES]

    def _wide_priors(self) -> dict[str, Any]:
        """Flat far around the best fit, so that only the families disagree until real priors are entered."""
        best = required(self.fitted)
        mean, std = best.mean[0], best.std[0]
        least = mean - 10 * std
        ends = {"mean": (max(least, mean / 100) if self._positive else least, mean + 10 * std)}
        ends["std"] = std / 10, std * 10
        return {
            key: [{"distribution": "uniform", "min": float(f"{low:.8g}"), "max": float(f"{high:.8g}")}]
            for key, (low, high) in ends.items()
        }

    @property
    def _positive(self) -> bool:
        return "lognormal" in required(self.fitted).fits

    def _describe(self, spec: dict[str, Any]) -> Outcome:
        return describe(self.source.dataset, {"inputs": {propose_name(self.source.column): spec}})


def required(outcome: Outcome) -> DescribeResult:
    if isinstance(outcome, StudyError):
        raise outcome
    return outcome


def describe(dataset: Dataset, study: dict[str, Any]) -> Outcome:
    """The first input of a study whose data are in this dataset. Of a fuzzy one, the widest level."""
    question = {"kind": "describe", "input": next(iter(study["inputs"])), "quantiles": [0.05, 0.95], "levels": [0]}
    try:
        pinned, _ = pin_datasets(dataset.project, study | {"analyses": {"input": question}})
    except StudyError as error:
        return error
    found = _answer(dataset.project, json.dumps(pinned))
    return found if isinstance(found, DescribeResult) else StudyError(*found)


@lru_cache(maxsize=128)
def _answer(project: Project, pinned: str) -> DescribeResult | tuple[Fault, ...]:
    """A change in the form leaves most candidates as they were. A pinned study has one answer for ever."""
    try:
        results = analyses.run(json.loads(pinned), context=Context(tables=project_tables(project)))
    except StudyError as error:
        return tuple(error.faults)
    except AnalysisError as error:
        return (Fault(("inputs", ""), str(error).removeprefix("analyses.input: ")),)
    return DescribeResult.model_validate(results["analyses"]["input"])
