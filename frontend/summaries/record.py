"""The record of "What went in": the study, and how it was run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

from analyses.results import Inferred, Result
from analyses.study import observation_tables
from frontend.summaries import builtin, methods, numbers
from frontend.summaries.inputs import (
    LISTED_INTERVALS,
    describe_dependence,
    describe_model,
    describe_spec,
    family_name,
    option_text,
    parameter_name,
    value_text,
)
from frontend.summaries.questions import design_text
from frontend.summaries.summary import Table

_QUESTION_KEYS = {
    "failure": "Failure when",
    "target_pf": "Target Pf",
    "target_beta": "Target β",
    "cdf_at": "CDF at",
    "levels": "α-levels",
    "confidence": "Credible level",
    "additional": "More readings",
    "validate": "Validation runs",
    "calibrate": "Unknowns",
    "at": "Designs to report",
}

_RANGES = {
    "bayesian": " (credible intervals)",
    "robust_bayes": " (over all the fits)",
    "fuzzy_confidence": " (at the widest α-level)",
}


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a result does not know about itself."""

    analysis: str = ""  # its name in the study
    author: str = ""
    when: datetime | None = None
    study_version: int | None = None


@dataclass(frozen=True)
class InputRow:
    name: str
    spec: str
    unit: str
    description: str
    details: str  # what inference made of the readings, or the whole of a long list


@dataclass(frozen=True)
class DatasetRow:
    name: str
    checksum: str
    read: str


@dataclass(frozen=True)
class StudyRecord:
    inputs: list[InputRow]
    dependence: list[str]
    formulas: list[str]
    model: str  # in words, unless it is a formula
    units: str
    datasets: list[DatasetRow]

    @property
    def table(self) -> Table:
        rows = [[row.name, row.spec, row.unit, row.description, row.details] for row in self.inputs]
        return Table("Inputs", ["Name", "What is known", "Unit", "Description", "Details"], rows)


def study_record(document: dict[str, Any], results: Sequence[Result]) -> StudyRecord:
    inferred = {name: found for result in results for name, found in result.inferred.items()}
    inputs, model = document.get("inputs", {}), document.get("model", {})
    formulas = [model[key].strip() for key in ("formula", "derived") if model.get(key)]
    units = ", ".join(f"{name} in {unit}" for name, unit in model.get("units", {}).items())
    read = {name: table for name, table in inputs.items() if "dataset" in table}
    checksums = {table["dataset"]: inferred[name].checksum for name, table in read.items() if name in inferred}
    fields = {name: use for result in results for name, use in result.random_fields.items()}
    checksums |= {table["dataset"]: fields[name].checksum for name, table in read.items() if name in fields}
    datasets = [_dataset(table["dataset"], table, checksums.get(table["dataset"])) for table in read.values()]
    if source := model.get("table") or model.get("surrogate"):
        used = (use.checksum for result in results for use in result.surrogates.values() if use.checksum)
        rows = (checksum for result in results if (checksum := getattr(result, "checksum", None)))
        datasets.append(_dataset(source, model, next(used, None) or next(rows, None)))
    predicted = (asked["predict"] for asked in document.get("analyses", {}).values() if asked.get("predict"))
    datasets += [_dataset(table["table"], table, None) for table in predicted]
    datasets += _of_observations(document, results)
    as_they_are = bool(results) and all(getattr(result, "checksum", None) for result in results)
    swept = {getattr(result, "intensity", None) for result in results}
    return StudyRecord(
        inputs=[_input(name, table, inferred.get(name), _role(name, swept)) for name, table in inputs.items()],
        dependence=[describe_dependence(table) for table in document.get("dependence", [])],
        formulas=formulas,
        model=builtin.describe(document) if model.get("builtin") else describe_model(model, as_they_are=as_they_are),
        units=units,
        datasets=list(dict.fromkeys(datasets)),
    )


def _of_observations(document: dict[str, Any], results: Sequence[Result]) -> list[DatasetRow]:
    checksums: dict[str, str] = {}
    for result in results:
        checksums |= getattr(result, "checksums", {}) | (result.calibration.checksums if result.calibration else {})
    tables = {table["dataset"]: table for _, table in observation_tables(document)}
    return [_dataset(name, tables.get(name, {}), checksum) for name, checksum in checksums.items()]


def run_facts(result: Result, document: dict[str, Any], provenance: Provenance) -> list[tuple[str, str]]:
    """What it takes to compute the result again."""
    asked = dict(document.get("analyses", {}).get(provenance.analysis, {}))
    method = methods.name(result.method)
    if result.surrogates:
        method = method.replace("on the model", "on the surrogate")
    if provenance.analysis and asked.pop("method", "auto") == "auto":
        method += ", chosen automatically"
    options = ", ".join(
        f"{parameter_name(key)} {option_text(key, value)}" for key, value in asked.pop("options", {}).items()
    )
    names = _QUESTION_KEYS | ({"confidence": "Confidence level"} if result.kind == "calibration" else {})
    names |= {"at": "Intensities to report"} if result.kind == "fragility" else {}
    if "predict" in asked:  # how it is read stands with the datasets
        asked["predict"] = {key: value for key, value in asked["predict"].items() if key not in ("read", "checksum")}
    facts = [
        ("Analysis", provenance.analysis),
        *(
            (names.get(key, _sentence_case(key)), design_text(key, value) or _asked(value))
            for key, value in asked.items()
            if key not in ("kind", "seed")
        ),
        ("Method", method),
        ("Options", options or ("the defaults" if provenance.analysis else "")),
        ("Model runs", numbers.count(result.model_runs)),
        ("Earlier runs reused", numbers.count(result.reused_runs) if result.simulator or result.reused_runs else ""),
        ("Simulator’s runs", _spans([*result.simulator.reused, *result.simulator.new]) if result.simulator else ""),
        ("Seed", str(result.seed)),
        ("Software", f"uqweb {result.version}".strip()),
        ("Study version", str(provenance.study_version or "")),
        ("Run by", provenance.author),
    ]
    return [(name, value) for name, value in facts if value]


def _asked(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} = {_asked(part)}" for name, part in value.items())
    return value_text(value, ranges=False)


def _sentence_case(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _role(name: str, intensities: set[str | None]) -> str:
    """What became of a design input. `intensities` has None for a result that is no fragility curve."""
    if name not in intensities:
        return "{held}"
    return "varied as the intensity" + (", and otherwise {held}" if len(intensities) > 1 else "")


def _input(name: str, table: dict[str, Any], inferred: Inferred | None, role: str) -> InputRow:
    details = [_inferred(inferred)] if inferred else []
    details += [
        f"{_sentence_case(key)}: {value_text(table[key], ranges=False) if key == 'points' else _items(table[key])}."
        for key in _long_lists(table)
    ]
    spec = describe_spec(table, role)
    return InputRow(name, spec, table.get("unit") or "", table.get("description") or "", " ".join(details))


def _long_lists(table: dict[str, Any]) -> list[str]:
    """The keys that the one-line description only counts. A checker needs them in full."""
    if len(table.get("intervals", [])) > LISTED_INTERVALS:
        return [key for key in ("intervals", "masses") if table.get(key)]
    return [key for key in ("values", "points", "observations") if isinstance(table.get(key), list) and table[key]]


def _items(items: list[Any]) -> str:
    return ", ".join(value_text(item) for item in items)


def _inferred(inferred: Inferred) -> str:
    readings = numbers.count(inferred.n, "reading")
    found = [f"{parameter_name(key)} {numbers.span(numbers.bounds(pair))}" for key, pair in inferred.parameters.items()]
    family = family_name(inferred.distribution or "a distribution")
    if not found:
        return f"From {readings}."
    return f"From {readings}: {family} with {', '.join(found)}{_RANGES.get(inferred.inference, '')}."


def _dataset(name: str, table: dict[str, Any], checksum: str | None) -> DatasetRow:
    blanks = {"\t": "tab", " ": "spaces"}
    read = [
        f"{key.replace('_', ' ')} "
        + (blanks.get(value, f"“{value}”") if isinstance(value, str) else value_text(value, ranges=False))
        for key, value in table.get("read", {}).items()
        if value not in (None, [])
    ]
    return DatasetRow(name, table.get("checksum") or checksum or "", "; ".join(read))


def _spans(runs: Sequence[int]) -> str:
    """Their numbers in the ledger, as in 1–12, 15."""
    groups = (list(group) for _, group in groupby(enumerate(sorted(runs)), lambda pair: pair[1] - pair[0]))
    spans = [str(group[0][1]) + (f"–{group[-1][1]}" if len(group) > 1 else "") for group in groups]
    return ", ".join(spans[:30]) + (", …" if len(spans) > 30 else "")
