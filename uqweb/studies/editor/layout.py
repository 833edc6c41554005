"""Which keys of a table apply, in what order, and which are folded away."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from frontend.summaries import methods
from frontend.summaries.inputs import option_text
from uqweb.studies.editor.draft import Draft

Choices = list[tuple[Any, str]]
SEVERAL = "several"
"""The choice that stands for a list of choices."""

FIRST = ("_source", "dataset", "column", "values", "inference", "_outline", "distribution", "_parameters")
LAST = (
    *("free", "unit", "_prior", "prior", "upper_column", "count_column", "truncate", "maximum_of", "filter"),
    *("censored", "derived", "constraints", "at", "outer", "method", "seed", "options", "effects_at"),
    *("prediction_error", "read", "checksum", "description"),
)

COMMON = {
    *("title", "inputs", "dependence", "model", "analyses", "unit", "confidence", "masses", "copula", "formula"),
    *("units", "cdf_at", "quantiles", "target_pf", "target_beta", "reference_period", "budget", "validate"),
    *("additional", "calibration"),
}
"""The optional keys that show at once. All others are folded away."""

PROPOSED = {"inference": "confidence_box"}
"""What a required key starts with."""

_WORDS = {
    "false": "No",
    "true": "Yes",
    ".": "Point",
    ",": "Comma",
    "auto": "Automatic",
    "lognormal": "Lognormal",  # also a method of fragility, whose name is longer
    "gev": "Generalised extreme value",
    "gumbel_min": "Gumbel (minima)",
    "frechet": "Fréchet",
    "student_t": "Student's t",
    "moments": "Method of moments",
    "kolmogorov_smirnov": "Kolmogorov–Smirnov band",
    "chebyshev": "Chebyshev bounds",
    "robust_bayes": "Robust Bayes",
    "direct": "Direct",
    "form": "FORM",
    "sorm": "SORM",
    "subset_fixed_levels": "Fixed-level subsets",
    "combined": "β bounded and stable",  # a capital β would read as B
    "beta_bounds": "β bounded",
    "beta_stability": "β stable",
    "average_cdf": "Average CDF",
    "unknown": "Unknown: any dependence",
    "two_level_pce": "Two-level chaos",
    "augmented_pce": "Augmented chaos",
    "two_level_kriging": "Two-level Kriging",
    "ego_ak_mcs": "EGO with AK-MCS",
    "multi_level_kriging": "Multi-level Kriging",
    "adaptive_surrogate": "Adaptive surrogate",
    "evolution_strategy": "Evolution strategy",
    "minimize": "As low as possible",
    "maximize": "As high as possible",
    "std": "Standard deviation",
    "rms": "Root mean square",
    "spsa": "SPSA",
    "latin_hypercube": "Latin hypercube",
    "matern": "Matérn of any smoothness",
    "white": "None (white noise)",
}


def label(word: str) -> str:
    return _WORDS.get(word) or methods.name(option_text("", word))


def title(schema: type[BaseModel], key: str) -> str:
    return schema.model_fields[key].title or label(key)


@dataclass(frozen=True, slots=True)
class Switch:
    """A choice between sets of keys. It exists only in the form: a study shows it by the keys that it has."""

    title: str
    options: list[tuple[str, str]]
    chosen: str


@dataclass(slots=True)
class Layout:
    schema: type[BaseModel]
    draft: Draft
    hidden: set[str] = field(default_factory=lambda: {"format", "kind"})
    required: set[str] = field(default_factory=set)
    optional: set[str] = field(default_factory=set)
    shown: set[str] = field(default_factory=lambda: set(COMMON))
    switches: dict[str, Switch] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    choices: dict[str, Choices] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)
    """Keys that a switch sets."""
    several: set[str] = field(default_factory=set)
    """The tables within this one whose keys take lists."""
    help: dict[str, str] = field(default_factory=dict)
    inner: dict[str, Collection[str]] = field(default_factory=dict)
    """For a table within this one, its keys that apply."""
    first: tuple[str, ...] = FIRST

    @property
    def steps(self) -> list[str]:
        steps = [key for key in self.schema.model_fields if key not in self.hidden]
        for name, switch in self.switches.items():
            first = min((steps.index(key) for key in switch.chosen.split() if key in steps), default=1)
            steps.insert(first, name)
        return sorted(steps, key=lambda step: _rank(step, self.first))

    def is_required(self, key: str) -> bool:
        return key in self.required or (key not in self.optional and self.schema.model_fields[key].is_required())

    def is_folded(self, step: str) -> bool:
        return not (step in self.switches or step in self.shown or self.is_required(step))

    def text(self, key: str) -> str:
        """What was chosen for a key, or else what stands for it."""
        if key not in self.draft.parts and key in PROPOSED:
            return PROPOSED[key]
        default = self.schema.model_fields[key].default
        return self.draft[key].text or (default if isinstance(default, str) else "")

    def keep(self, used: Iterable[str], *, among: Iterable[str]) -> None:
        self.hidden |= set(among) - set(used)

    def switch(self, name: str, heading: str, options: Mapping[tuple[str, ...], str]) -> tuple[str, ...]:
        """Offer sets of keys, and keep the one that was chosen."""
        chosen = self.offer(name, heading, options, filled_in=self.draft)
        self.keep(chosen, among=(key for keys in options for key in keys))
        return chosen

    def offer(
        self, name: str, heading: str, options: Mapping[tuple[str, ...], str], *, filled_in: Draft
    ) -> tuple[str, ...]:
        """The set of keys that was chosen, or else the one that is most filled in."""
        by_value = {" ".join(keys): keys for keys in options}
        fullest = max(options, key=lambda keys: sum(filled_in[key].filled for key in keys))
        chosen = by_value.get(self.draft[name].text, fullest)
        if len(options) > 1:
            choices = [(value, options[keys]) for value, keys in by_value.items()]
            self.switches[name] = Switch(heading, choices, " ".join(chosen))
        return chosen


def _rank(step: str, first: tuple[str, ...]) -> int:
    return first.index(step) - len(first) if step in first else LAST.index(step) + 1 if step in LAST else 0
