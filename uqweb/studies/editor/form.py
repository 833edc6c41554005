"""A whole study as a form: from a document, back to one, with its faults in their places."""

import json
from collections.abc import Iterator
from itertools import count
from typing import Any

import analyses
from analyses.errors import Fault, StudyError
from analyses.formula import check_name
from analyses.study import Study
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.slots import Slot
from uqweb.studies.editor.vocabulary import Holdings, Vocabulary
from uqweb.studies.editor.widgets import Table

Document = dict[str, Any]
_NAMES = {
    "reliability": "safety",
    "quantile": "extreme",
    "propagation": "spread",
    "sobol": "drivers",
    "pinching": "next",
    "optimization": "best",
    "dominance": "winner",
    "design_map": "map",
    "fragility": "curve",
    "calibration": "fit",
}


def draft_of(document: Document) -> Draft:
    return Table(Study).write(document)


def bind(draft: Draft, holdings: Holdings) -> Node:
    """The form for a draft. Its `value` is the document, in which a text that cannot be read stays a text."""
    return Table(Study).bind(draft, Slot(Vocabulary.of(draft, holdings), label="Study", required=True))


def holds(document: Document) -> bool:
    """Whether the form can show a document, valid or not, without losing any of it."""
    return _meaning(bind(draft_of(document), Holdings()).value) == _meaning(document)


def _meaning(document: Document) -> Any:
    try:
        return _said(analyses.load_study(document).model_dump(mode="json"))
    except StudyError:
        return _said({"format": 1} | document)


def fingerprint(document: Document) -> str:
    """Equal for two valid documents that set the same keys alike, however they are spelt and laid out."""
    study = analyses.load_study(document)
    return json.dumps([_said(study.document()), list(study.inputs), list(study.analyses)], sort_keys=True)


def _said(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: said for key, part in value.items() if (said := _said(part)) not in (None, "", [], {})}
    if isinstance(value, list):
        return [_said(item) for item in value]
    return value.replace("\r\n", "\n") if isinstance(value, str) else value


def faults_of(document: Document) -> tuple[Fault, ...]:
    try:
        analyses.load_study(document)
    except StudyError as error:
        return error.faults
    return ()


def check(form: Node) -> None:
    """Place the study's faults. The formulas are checked even while an input or a question is half filled in."""
    names = []
    for row in form["inputs"].children:
        if (name := row["_name"]).valid:
            try:
                names.append(check_name(name.value))
            except ValueError as error:
                name.complain(str(error))
    for fault in faults_of(form.value):
        form.place(fault)
    if not form.valid:
        stand_in = {
            "inputs": {name: {"kind": "constant", "value": 1} for name in names},
            "model": form["model"].value,
            "analyses": {row.label: row.value for row in form["analyses"].children if row.valid},
        }
        for fault in faults_of(stand_in):
            if fault.line is not None:
                form.place(fault)


def add_row(draft: Draft, rows: str, kind: str = "", name: str = "", unit: str = "") -> str:
    """Add a row to the list of this name, and return the row's name in the form."""
    siblings = draft.at(rows)
    row = Draft("row", {"kind": Draft(kind)} if kind else {})
    if kind:
        taken = {sibling["_name"].text for sibling in siblings.parts.values()}
        stem = "x" if rows == "inputs" else _NAMES.get(kind, kind)
        names = (stem if number == 1 else f"{stem}{number}" for number in count(1))
        row.parts["_name"] = Draft(name or next(free for free in names if free not in taken))
    if unit:
        row.parts["unit"] = Draft(unit)
    return f"{rows}.{siblings.append(row)}"


def remove_row(draft: Draft, row: str) -> None:
    rows, _, step = row.rpartition(".")
    draft.at(rows).parts.pop(step, None)


def out_of_sight(draft: Draft, form: Node) -> Iterator[tuple[str, str]]:
    """What was typed into fields that no longer apply. It is kept, so that trying another kind costs nothing."""
    shown = {node.name for node in form.walk()}
    return ((name, text) for name, text in draft.fields() if name not in shown)
