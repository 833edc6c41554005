"""Carries an input's new name into the rest of the study.

It is offered, and never done unasked: on its way to `ecc` a name passes `e`, which a formula may mean otherwise.
"""

import re
from collections.abc import Iterator

from analyses.inputs.families import FAMILIES
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.nodes import Node
from uqweb.studies.editor.vocabulary import Vocabulary

_PARAMETERS = {
    key for family in FAMILIES.values() for keys in (*family.parameter_sets, family.optional) for key in keys
}
_REFERRING = {
    "inputs": _PARAMETERS,
    "dependence": {"inputs"},
    "analyses": {"failure", "input", "output"},
}


def offer_renames(draft: Draft, form: Node) -> None:
    """Mark each input whose former name is still in use. The draft remembers that name as `_was`."""
    vocabulary = Vocabulary.of(draft, {})
    defined, references = vocabulary.inputs + vocabulary.outputs, list(_references(draft))
    for row in form["inputs"].children:
        was, name = draft.at(f"{row.name}._was"), row["_name"]
        dangling = was.text and was.text not in defined and any(_word(was.text).search(use.text) for use in references)
        if not name.valid or name.value in vocabulary.outputs:
            continue
        if dangling:
            row.extra["was"] = was.text
        else:
            was.text = name.value


def rename(draft: Draft, row: str) -> None:
    old, new = (draft.at(row)[step].text.strip() for step in ("_was", "_name"))
    if old.isidentifier() and new.isidentifier():
        for use in _references(draft):
            use.text = _word(old).sub(new, use.text)


def _references(draft: Draft) -> Iterator[Draft]:
    """Every text that may name an input."""
    yield from (draft["model"][key] for key in ("formula", "derived"))
    for section, keys in _REFERRING.items():
        for row in draft[section].parts.values():
            for key in keys & row.parts.keys():
                yield row[key]
                if section == "dependence":
                    yield from row[key].parts.values()


def _word(name: str) -> re.Pattern[str]:
    """The name, unless it is part of another name or of a number, or calls a function."""
    return re.compile(rf"(?<![\w.]){re.escape(name)}(?!\w|[ \t]*\()")
