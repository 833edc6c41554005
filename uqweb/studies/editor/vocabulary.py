"""The names that a key can choose from: the study's own inputs and outputs, and what its project holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import BaseModel

from analyses.context import Tables
from analyses.dynamics.spec import NewExcitations
from analyses.fitting.spec import Fitting
from analyses.inputs.dependence import MEASURES
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES, Parameter, Parameters
from analyses.models.builtin import BUILTINS
from analyses.models.builtin.base import Builtin, Settings
from analyses.models.spec import HistoryKeys, ModelSpec
from analyses.question import Question
from analyses.surrogates.options import SurrogateOptions
from analyses.tables import TableError
from uqweb.datasets.inputs import propose_name
from uqweb.studies.editor import notation
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.layout import Choices, label
from uqweb.studies.editor.rules import layout_of
from uqweb.studies.editor.shapes import Shape
from uqweb.surrogates.models import Surrogate, SurrogateVersion

_USERS = {
    "levels": {"fuzzy", "fuzzy_random", "fuzzy_measurements", "fuzzy_confidence"},
    "confidence": {"hierarchical", "bayesian", "calibration"},
    "calibration": {"calibration"},
    "additional": set(INFERENCES),
}
_FOR_NEW_RUNS = ["budget", "sampling"]


@dataclass(frozen=True, slots=True)
class Holdings:
    """What a project has that a study can name."""

    datasets: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    """Each dataset's columns, with their `index`, `name` and `unit`."""
    surrogates: Mapping[str, Surrogate] = field(default_factory=dict)
    tables: Tables | None = None

    def surrogate(self, model: Draft) -> SurrogateVersion | None:
        """The version that a model names."""
        found, checksum = self.surrogates.get(_name(model["surrogate"])), _name(model["checksum"]).lower()
        versions = found.versions.all() if found else ()
        return next((version for version in versions if checksum in ("", version.checksum)), None)

    def columns(self, table: Draft, key: str) -> Choices | None:
        """Of the dataset that a table names with this key; None if they are not known."""
        if not table[key].filled:
            return []
        columns = self.datasets.get(_name(table[key]))
        if not columns or table["read"].filled or table["checksum"].filled:
            return None  # the file that is meant may have other columns than its latest reading
        names = [column["name"] for column in columns]
        return [
            (column["name"], _header(column))
            if names.count(column["name"]) == 1
            else (column["index"], f"{_header(column)} (column {column['index'] + 1})")
            for column in columns
        ]


@dataclass(frozen=True, slots=True)
class DesignInput:
    """As it was typed."""

    name: str
    unit: str
    bounds: str
    value: str


@dataclass(frozen=True, slots=True)
class Vocabulary:
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    holdings: Holdings = Holdings()
    sorts: frozenset[str] = frozenset()
    """The kinds of the study's inputs; for those from data, their inferences; and `calibration`, if it has one."""
    source: str = "formula"
    """The kind of the study's model."""
    derived: list[str] = field(default_factory=list)
    """The outputs that cost no model run."""
    dataset: str = ""
    """The one that the table around names."""
    columns: Choices | None = None
    builtin: Builtin[Any] | None = None
    designs: list[DesignInput] = field(default_factory=list)
    fronts: list[str] = field(default_factory=list)
    """The names of the optimizations that have weights."""
    excitations: Sequence[str] = ()
    calibrations: list[str] = field(default_factory=list)
    unknowns: list[str] = field(default_factory=list)
    """What a calibration can learn."""

    @classmethod
    def of(cls, study: Draft, holdings: Holdings) -> "Vocabulary":
        rows, model = study["inputs"].parts.values(), study["model"]
        source = layout_of(ModelSpec, model).switches["_source"].chosen.split()[0]
        derived = _defined(model["derived"])
        found = (row["_name"].text.strip() for row in rows), _outputs(model, source, holdings) + derived
        inputs, outputs = (list(dict.fromkeys(filter(str.isidentifier, names))) for names in found)
        sorts = frozenset(row["inference" if row["kind"].text == "data" else "kind"].text for row in rows)
        asked = study["analyses"].parts.values()
        calibrations = [_name(row["_name"]) for row in asked if row["kind"].text == "calibration"]
        sorts |= {"calibration"} if calibrations else set()
        builtin = BUILTINS.get(_name(model["builtin"])) if source == "builtin" else None
        return cls(
            inputs,
            outputs,
            holdings,
            sorts,
            source,
            derived,
            builtin=builtin,
            designs=_designs(study),
            fronts=_fronts(study),
            excitations=_excitations(model),
            calibrations=calibrations,
            unknowns=_unknowns(study),
        )

    def within(self, schema: type[BaseModel], table: Draft) -> "Vocabulary":
        key = next((key for key in ("dataset", "table") if key in schema.model_fields), None)
        return replace(self, dataset=_name(table[key]), columns=self.holdings.columns(table, key)) if key else self

    def idle(self, schema: type[BaseModel]) -> list[str]:
        """The keys of a question that neither the study's inputs nor its model have a use for."""
        if issubclass(schema, Settings):  # an input takes the place of a parameter
            return [name for name in schema.parameters() if name in self.inputs]
        if schema is HistoryKeys:
            return ["run", "time"] * (self.source == "external")
        if not issubclass(schema, Question | SurrogateOptions):
            return []
        unused = [key for key, users in _USERS.items() if not users & self.sorts]
        return (
            unused
            + _FOR_NEW_RUNS * (self.source == "table")
            + ["outer"] * (self.source != "formula")
            + ["predict"] * (not self.excitations and "random_field" not in self.sorts)
        )

    def choices(self, schema: type[BaseModel], key: str) -> Choices | None:
        """None where the key is free text."""
        match key:
            case "method" if issubclass(schema, Question):
                return [(method, label(method)) for method in schema.METHODS]
            case "calibration":
                return [(name, name) for name in self.calibrations]
            case "calibrate":
                return [(name, name) for name in self.unknowns]
            case "input" | "inputs" | "conditions":
                return [(name, name) for name in self.inputs]
            case "output" if schema is Fitting:
                return [(name, name) for name in self.outputs if name not in self.derived]
            case "output" | "intensity" | "observed":
                return [(name, name) for name in dict.fromkeys(self.outputs + self.inputs)]
            case "dataset" | "table":
                return [(name, name) for name in self.holdings.datasets]
            case "surrogate" if schema is ModelSpec:
                return [(name, name) for name in self.holdings.surrogates]
            case "run" | "time" if schema in (HistoryKeys, NewExcitations):
                return self.columns
            case "state":
                return [(name, name) for name in self.outputs if name not in self.derived]
            case "column" | "upper_column" | "count_column" | "x_column" | "y_column" | "depth_column":
                return self.columns
        return None

    def namesake(self, name: str) -> tuple[str | int, str] | None:
        """The choice of a column that an input finds without being told."""
        if not (self.columns and self.holdings.tables):
            return None
        try:
            return self.columns[self.holdings.tables(self.dataset, None, None).column(name).index]
        except (TableError, IndexError):  # the latter if a new version has just come
            return None


def output_name(row: Draft) -> str:
    """The name of a table's output: as typed, or else after its column."""
    if row["name"].filled or not row["column"].filled:
        return _name(row["name"])
    return propose_name({"name": row["column"].text, "index": 0})


def _outputs(model: Draft, source: str, holdings: Holdings) -> list[str]:
    if source == "formula":
        return _defined(model["formula"])
    if source in ("table", "external"):
        return [output_name(row) for row in model["outputs"].parts.values()]
    if source == "builtin":
        return list(builtin.outputs) if (builtin := BUILTINS.get(_name(model["builtin"]))) else []
    if stored := holdings.surrogate(model):
        return [stored.output]
    # Of a surrogate that the project lacks, only the study tells the output, and its unit must not get lost.
    return [name for name, unit in model["units"].parts.items() if unit.filled and model["surrogate"].filled]


def _excitations(model: Draft) -> list[str]:
    typed = notation.read_or_keep(model["histories"]["excitation"].text, Shape.of(list[str]))[0]
    return [str(name) for name in typed] if isinstance(typed, list) else []


def _designs(study: Draft) -> list[DesignInput]:
    rows = {row["_name"].text.strip(): row for row in study["inputs"].parts.values() if row["kind"].text == "design"}
    return [
        DesignInput(name, _name(row["unit"]), row["bounds"].text.strip(), row["value"].text.strip())
        for name, row in rows.items()
        if name.isidentifier()
    ]


def _unknowns(study: Draft) -> list[str]:
    def is_interval(draft: Draft) -> bool:
        value = notation.read_or_keep(draft.text, Shape.of(Parameter))[0]
        return isinstance(value, list) and len(value) == 2

    found = []
    for row in study["inputs"].parts.values():
        name, kind = row["_name"].text.strip(), row["kind"].text
        keys = [key for key in Parameters.model_fields if row[key].filled]
        if kind == "parametric_pbox":
            keys = [key for key in keys if is_interval(row[key])]
        elif kind == "hierarchical":
            keys = [key for key in keys if row[key]["_as"].text not in ("", "value")]
        else:
            family = FAMILIES.get(row["distribution"].text) if row["inference"].text == "confidence_box" else None
            keys = list(family.own) if kind == "data" and family else []
        if name.isidentifier() and kind in ("interval", "random", "parametric_pbox", "hierarchical", "data"):
            found += [name, *(f"{name}.{key}" for key in keys)]
    for index, row in enumerate(study["dependence"].parts.values()):
        found += [f"dependence.{index}.{key}" for key in MEASURES if is_interval(row[key])]
    return found


def _fronts(study: Draft) -> list[str]:
    rows = study["analyses"].parts.values()
    return [_name(row["_name"]) for row in rows if row["kind"].text == "optimization" and row["weights"].filled]


def _defined(code: Draft) -> list[str]:
    """Outputs are found by their look, so that they stay while a formula is half typed."""
    return re.findall(r"^[^\S\n]*+([^\s=#<>!]++)[^\S\n]*+=(?!=)", code.text, re.MULTILINE)


def _name(draft: Draft) -> str:
    return str(notation.read(draft.text, Shape.of(str)))


def _header(column: Mapping[str, Any]) -> str:
    unit = column.get("unit")
    return f"{column['name']} [{unit}]" if unit and not column["name"].endswith(("]", ")")) else column["name"]
