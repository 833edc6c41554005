"""A study: the inputs, the model, and the questions asked of it, as one document."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from analyses.calibration.spec import Calibration
from analyses.describe.spec import Describe
from analyses.design.dominance.spec import Dominance
from analyses.design.maps.spec import DesignMap
from analyses.design.optimization.spec import Optimization
from analyses.errors import KeyPath, invalid
from analyses.fitting.spec import Fitting
from analyses.formula import Name
from analyses.fragility.spec import Fragility
from analyses.inputs.dependence import Dependence
from analyses.inputs.kinds import Input
from analyses.models.spec import ModelSpec
from analyses.pinching.spec import Pinching
from analyses.propagation.spec import Propagation
from analyses.reliability.spec import Quantile, Reliability
from analyses.schema import Spec
from analyses.sensitivity.spec import Sobol

Analysis = Annotated[
    Describe
    | Propagation
    | Reliability
    | Quantile
    | Sobol
    | Pinching
    | Fitting
    | Optimization
    | Dominance
    | DesignMap
    | Fragility
    | Calibration,
    Field(discriminator="kind"),
]
AnalysisName = Annotated[str, Field(min_length=1, max_length=100)]
NAMING = {"candidates": "optimization", "calibration": "calibration"}
"""The keys whose text is the name of another analysis, and the kind that this must have."""


class Study(Spec):
    """The inputs, the model, and the questions asked of it."""

    format: Literal[1] = Field(1, title="Format")
    title: str = Field("", max_length=200, title="Title")
    description: str = Field("", title="Description")
    inputs: dict[Name, Input] = Field({}, max_length=1000, title="Inputs")
    dependence: list[Dependence] = Field([], title="Dependence")
    model: ModelSpec | None = Field(None, title="Model")
    analyses: dict[AnalysisName, Analysis] = Field({}, title="Analyses")

    @property
    def simulator(self) -> tuple[str, str] | None:
        """The name and the version of an external model, which together name its ledger."""
        if not self.model or not self.model.external:
            return None
        return self.model.simulator or self.title, "" if self.model.version is None else str(self.model.version)

    def document(self) -> dict[str, Any]:
        """Plain data, fit for JSON and TOML, with the keys that were set and each table's `kind` first."""
        document = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        for section in ("inputs", "analyses"):
            for name, table in document.get(section, {}).items():
                document[section][name] = {key: table[key] for key in sorted(table, key=_reading_order)}
        return {"format": self.format} | document


def named_by(question: Any) -> dict[str, str]:
    """The other analyses that a question names, by key. It may be a spec or its table."""
    return {key: name for key, name in dict(question).items() if key in NAMING and isinstance(name, str)}


def in_turn(analyses: Mapping[str, Any], name: str) -> list[str]:
    """An analysis of a valid study, after all that it rests on."""
    before = (one for other in named_by(analyses.get(name, {})).values() for one in in_turn(analyses, other))
    return [*dict.fromkeys(before), name]


def observation_tables(document: Mapping[str, Any]) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    """The tables of a valid study's calibrations that name a dataset, each with its place."""
    for name, question in document.get("analyses", {}).items():
        for section in ("observed", "conditions"):
            for key, table in question.get(section, {}).items():
                if isinstance(table, dict) and table.get("dataset") is not None:
                    yield ("analyses", name, section, key), table


def _reading_order(key: str) -> int:
    first = ("kind", "dataset", "column", "values", "inference", "distribution")
    last = ("truncate", "maximum_of", "unit", "description", "method", "seed", "options")
    return first.index(key) - len(first) if key in first else last.index(key) + 1 if key in last else 0


def parse_text(text: str, syntax: Literal["toml", "json"]) -> dict[str, Any]:
    """The document in a study file, not yet validated."""
    text = text.removeprefix("\ufeff")
    try:
        document = tomllib.loads(text) if syntax == "toml" else json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise invalid("The study is nested too deeply.") from None
    except ValueError as error:
        raise invalid(f"This is not valid {syntax.upper()}: {error}") from None
    if not isinstance(document, dict):
        raise invalid("A study is a table with the keys inputs, model and analyses.")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f'the key "{key}" stands twice')
        table[key] = value
    return table
