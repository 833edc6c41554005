"""Carries an input's new name into the rest of the study.

It is offered, and never done unasked: on its way to `ecc` a name passes `e`, which a formula may mean otherwise.
"""

import re
from collections.abc import Iterator

from analyses.inputs.families import FAMILIES
from analyses.inputs.fields.spec import LENGTHS
from analyses.inputs.spec import ColumnKey
from analyses.models.spec import ModelSpec
from uqweb.studies.editor import notation
from uqweb.studies.editor.designs import Candidates
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.shapes import Shape
from uqweb.studies.editor.values import OneOrPerInput
from uqweb.studies.editor.vocabulary import Holdings, Vocabulary

_PARAMETERS = {
    key for family in FAMILIES.values() for keys in (*family.parameter_sets, family.optional) for key in keys
}
_REFERRING = {
    "inputs": {*_PARAMETERS, *LENGTHS},
    "dependence": {"inputs"},
    "analyses": {"failure", "input", "output", "cost", "intensity"},
}


def offer_renames(draft: Draft, form: Node, holdings: Holdings) -> None:
    """Mark each input whose former name is still in use. The draft remembers that name as `_was`."""
    vocabulary = Vocabulary.of(draft, holdings).within(ModelSpec, draft["model"])
    defined, references = vocabulary.inputs + vocabulary.outputs, list(_references(draft))
    for row in form["inputs"].children:
        was, name = draft.at(f"{row.name}._was"), row["_name"]
        old, new = was.text, name.text.strip()
        in_use = (
            any(_word(old).search(use.text) for use in references)
            or any(table[old].filled and not table[new].filled for table in _by_input(draft))
            or (old != new and _lost_column(draft, vocabulary, old, new))
        )
        if not name.valid or name.value in vocabulary.outputs:
            continue
        if old and old not in defined and in_use:
            row.extra["was"] = old
        else:
            was.text = name.value


def rename(draft: Draft, row: str, holdings: Holdings) -> None:
    old, new = (draft.at(row)[step].text.strip() for step in ("_was", "_name"))
    if old.isidentifier() and new.isidentifier():
        for use in _references(draft):
            use.text = _word(old).sub(new, use.text)
        for table in _by_input(draft):
            if table[old].filled and not table[new].filled:
                table.parts[new] = table.parts.pop(old)
        if column := _lost_column(draft, Vocabulary.of(draft, holdings).within(ModelSpec, draft["model"]), old, new):
            draft.at(f"model.columns.{new}").text = column


def _by_input(draft: Draft) -> list[Draft]:
    """Every table whose keys are inputs."""
    tables = [draft["model"]["columns"]]
    for row in draft["analyses"].parts.values():
        tables += [row["effects_at"], row["options"]["radius"][OneOrPerInput.EACH]]
        tables += [*row["at"].parts.values(), *row["candidates"][Candidates.ROWS].parts.values()]
    return tables


def _lost_column(draft: Draft, vocabulary: Vocabulary, old: str, new: str) -> str:
    """The column that an input found by its old name, if it has none under the new one."""
    if vocabulary.source != "table" or draft["model"]["columns"][new].filled or vocabulary.namesake(new):
        return ""
    found = vocabulary.namesake(old)
    return notation.write(found[0], Shape.of(ColumnKey)) if found else ""


def _references(draft: Draft) -> Iterator[Draft]:
    """Every text that may name an input."""
    yield from (draft["model"][key] for key in ("formula", "derived"))
    yield draft["model"]["histories"]["excitation"]
    for row in draft["analyses"].parts.values():
        yield from (row["calibrate"], *row["calibrate"].parts.values())
        for one in (*row["observed"].parts.values(), *row["conditions"].parts.values()):
            yield from (one["_name"], one["noise"])
    for section, keys in _REFERRING.items():
        rows = list(draft[section].parts.values())
        for row in rows + [limit for one in rows for limit in one["constraints"].parts.values()]:
            for key in keys & row.parts.keys():
                yield row[key]
                if section == "dependence":
                    yield from row[key].parts.values()


def _word(name: str) -> re.Pattern[str]:
    """The name, unless it is part of another name or of a number, or calls a function."""
    return re.compile(rf"(?<![\w.]){re.escape(name)}(?!\w|[ \t]*\()")
