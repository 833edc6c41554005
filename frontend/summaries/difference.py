"""What differs between two studies, in words: by input, formula line and question."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from frontend.summaries import accuracy, numbers
from frontend.summaries.inputs import (
    column_name,
    describe_dependence,
    describe_spec,
    family_name,
    grid_text,
    option_text,
    parameter_name,
    rows_where,
    value_text,
)
from frontend.summaries.questions import design_text
from frontend.summaries.summary import capitalised

Document = dict[str, Any]
Path = tuple[str, ...]

FORMULAS = {"formula": "Formula", "derived": "Derived outputs"}
_DEFINITION = re.compile(r"\s*([^\s=#<>!()]+)\s*=(?!=)")
_LISTS = {
    *("values", "masses", "filter", "envelope", "cdf_at", "quantiles", "levels", "skip_rows", "missing", "outputs"),
    "additional",
    "elements",
    "observations",
    "points",
}
_WORDS = {"kind", "inference"}
_BESIDE_THE_KIND = ("unit", "description", "checksum", "read", "values", "intervals", "masses", "observations")
_GROUPS = {
    "options": "option",
    "read": "file’s",
    "units": "unit of",
    "prior": "prior of the",
    "settings": "setting",
    "columns": "column of",
    "effects_at": "effects at",
}
_OF_NAMES = ("units", "columns", "effects_at")  # groups whose keys are the user's names
_NAMES = {
    "failure": "failure condition",
    "target_pf": "target Pf",
    "target_beta": "target β",
    "cdf_at": "CDF at",
    "levels": "α-levels",
    "additional": "more readings",
    "outer": "guaranteed bounds",
    "values": "readings",
    "checksum": "file",
    "table": "table of runs",
    "surrogate": "stored surrogate",
    "builtin": "built-in model",
    "validate": "validation runs",
    "at": "values to report",
    "decimal": "decimal mark",
    "skip_rows": "skipped rows",
    "missing": "marks of missing values",
}
_SHORT_LIST = 8


@dataclass(frozen=True)
class Change:
    """One difference, as plain text. `before` is empty for something added, and `after` for something removed."""

    path: Path  # in the `outline` of the study
    subject: str  # Input fy
    aspect: str  # mean; empty for the whole subject
    before: str
    after: str

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def place(self) -> str:
        return f"{self.subject}, {self.aspect}" if self.aspect else self.subject

    @property
    def is_code(self) -> bool:
        return self.subject in FORMULAS.values() or self.aspect == _NAMES["failure"]

    @property
    def is_wording(self) -> bool:
        """Whether it is of words alone, which no number depends on."""
        in_entry = self.path[0] == "inputs" and self.path[2:] == ("description",)
        return in_entry or self.path in (("title",), ("description",))

    def __str__(self) -> str:
        if self.before and self.after:
            return f"{self.place}: was {self.before}, now {self.after}"
        return f"{self.place}: added ({self.after})" if self.after else f"{self.place}: removed (was {self.before})"


def outline(document: Document) -> Document:
    """A study in which everything that can change alone has a key: formula lines and dependences too."""
    model = _tidy(document.get("model") or {})
    return _tidy(document) | {
        "inputs": _tidy(document.get("inputs", {})),
        "dependence": {", ".join(sorted(table["inputs"])): table for table in document.get("dependence", [])},
        "model": model | {key: _lines(model.get(key, "")) for key in FORMULAS},
        "analyses": _tidy(document.get("analyses", {})),
    }


def from_outline(tree: Document) -> Document:
    model = tree["model"] | {key: "\n".join(tree["model"][key].values()) for key in FORMULAS}
    document = tree | {"dependence": list(tree["dependence"].values()), "model": _filled(model)}
    return _filled(document)


def _filled(table: Document) -> Document:
    return {key: value for key, value in table.items() if value not in ("", [], {})}


def _tidy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidy(part) for key, part in value.items() if part not in (None, "")}
    return value.replace("\r\n", "\n") if isinstance(value, str) else value


def _lines(formula: str) -> dict[str, str]:
    """Each output's line with the comments above it. Comments at the end go by `#`."""
    found: dict[str, str] = {}
    pending: list[str] = []
    for line in formula.rstrip().split("\n"):
        pending.append(line)
        if (defined := _DEFINITION.match(line)) and defined[1] not in found:
            found[defined[1]], pending = "\n".join(pending), []
        elif found and line.partition("#")[0].strip():  # an expression that goes on
            found[next(reversed(found))] += "\n" + "\n".join(pending)
            pending = []
    return found | ({"#": "\n".join(pending)} if any(pending) else {})


def differences(old: Document, new: Document) -> list[Change]:
    """In the order of a study. Both documents have been valid."""
    a, b = outline(old), outline(new)
    sections = ("format", "inputs", "dependence", "model", "analyses")
    changes = [
        Change((key,), capitalised(key), "", _text(key, before), _text(key, after))
        for key, before, after in _unequal(a, b)
        if key not in sections
    ]
    for name, before, after in _unequal(a["inputs"], b["inputs"]):
        changes += _input(name, before, after)
    changes += _order(("inputs",), "Inputs", a["inputs"], b["inputs"])
    for name, *tables in _unequal(a["dependence"], b["dependence"]):
        before, after = (describe_dependence(table) if table else "" for table in tables)
        changes.append(Change(("dependence", name), "Dependence", "", before, after))
    for key, subject in FORMULAS.items():
        lines = a["model"].pop(key), b["model"].pop(key)
        for name, *texts in _unequal(*lines):
            before, after = ((text or "").strip() for text in texts)
            if before != after:
                aspect = "last comment" if name == "#" else f"line of {name}"
                changes.append(Change(("model", key, name), subject, aspect, before, after))
        changes += _order(("model", key), subject, *lines)
    changes += _keys(("model",), "Model", a["model"], b["model"])
    for name, before, after in _unequal(a["analyses"], b["analyses"]):
        path, subject = ("analyses", name), f"Question {name}"
        if before and after:
            changes += _keys(path, subject, before, after)
        else:
            changes.append(Change(path, subject, "", _question(before), _question(after)))
    return changes + _order(("analyses",), "Questions", a["analyses"], b["analyses"])


def _unequal(a: Document, b: Document) -> Iterator[tuple[str, Any, Any]]:
    return ((key, a.get(key), b.get(key)) for key in b | a if a.get(key) != b.get(key))


def _order(path: Path, subject: str, a: Document, b: Document) -> list[Change]:
    before, after = [key for key in a if key in b], [key for key in b if key in a]
    return [Change(path, subject, "order", ", ".join(before), ", ".join(after))] if before != after else []


def _input(name: str, before: Document | None, after: Document | None) -> list[Change]:
    path, subject = ("inputs", name), f"Input {name}"
    if not (before and after):
        return [Change(path, subject, "", _whole_input(before), _whole_input(after))]
    if before["kind"] == after["kind"]:
        return list(_keys(path, subject, before, after))
    old, new = ({key: table[key] for key in _BESIDE_THE_KIND if key in table} for table in (before, after))
    return [Change(path, subject, "", describe_spec(before), describe_spec(after)), *_keys(path, subject, old, new)]


def _whole_input(table: Document | None) -> str:
    if not table:
        return ""
    return describe_spec(table) + (f", in {table['unit']}" if "unit" in table else "")


def _question(table: Document | None) -> str:
    keys = _keys((), "", {}, table or {})
    return ", ".join(key.after if key.path == ("kind",) else f"{key.aspect} {key.after}" for key in keys)


def _keys(path: Path, subject: str, a: Document, b: Document, group: str = "") -> Iterator[Change]:
    for key, before, after in _unequal(a, b):
        if key in ("observed", "conditions") and not group and before and after:
            yield from _observations((*path, key), subject, before, after)
            continue
        if key in _GROUPS and not group:
            yield from _keys((*path, key), subject, before or {}, after or {}, key)
            continue
        words = {} if group == "options" else _NAMES
        name = key if group in _OF_NAMES else words.get(key, parameter_name(key))
        aspect = f"{_GROUPS.get(group, '')} {name}".strip()
        if isinstance(before, list) and isinstance(after, list) and max(len(before), len(after)) > _SHORT_LIST:
            yield from _items((*path, key), subject, aspect, before, after)
        elif (texts := (_text(key, before, group), _text(key, after, group))) != ("", ""):
            yield Change((*path, key), subject, aspect, *texts)


def _observations(path: Path, subject: str, a: Document, b: Document) -> Iterator[Change]:
    for name, *sources in _unequal(a, b):
        before, after = ({"values": one} if isinstance(one, list) else one or {} for one in sources)
        yield from _keys((*path, name), f"{subject}, {path[-1].removesuffix('s')} {name}", before, after)


def _items(path: Path, subject: str, aspect: str, a: list[Any], b: list[Any]) -> Iterator[Change]:
    """Of a long list, only the stretches that differ."""
    before, after = ([design_text(path[-1], [item]) or value_text(item) for item in items] for items in (a, b))
    matcher = SequenceMatcher(None, list(map(str, a)), list(map(str, b)))
    for action, start, end, new_start, new_end in matcher.get_opcodes():
        if action != "equal":
            place = f"{aspect} at position {numbers.count(start + 1)}"
            yield Change(path, subject, place, ", ".join(before[start:end]), ", ".join(after[new_start:new_end]))


def _text(key: str, value: Any, group: str = "") -> str:
    if value is None:
        return ""
    if group == "options":
        return option_text(key, value)
    if group in _OF_NAMES:
        return column_name(value) if group == "columns" else value_text(value, ranges=False)
    if not group and (said := design_text(key, value)) is not None:
        return said
    if key == "filter" and value:
        return rows_where(value)
    if key == "grid" and not group:
        return grid_text(value)
    if key == "method":
        return value.upper() if value in ("form", "sorm") else accuracy.method_name(value)
    if key == "distribution":
        return family_name(value)
    if isinstance(value, str):
        if key in ("separator", "decimal"):
            return "tab" if value == "\t" else f"“{value}”"
        return value.replace("_", " ") if key in _WORDS else value
    return str(value) if key == "seed" else value_text(value, ranges=key not in _LISTS)
