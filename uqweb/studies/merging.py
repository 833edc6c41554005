"""Two people's edits of one version, as one study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analyses.inputs.spec import Parameters
from frontend.summaries.difference import FORMULAS, Change, Document, Path, differences, from_outline, outline

MINE, THEIRS = "mine", "theirs"
_DEFINING = ("kind", "distribution", "inference", "dataset", "method")
"""These give the other keys of an input or a question their meaning."""
_MEASURED_BY = {"tolerance": "stopping", "radius": "proposal"}
"""Options whose number means something else when another option changes."""


@dataclass(frozen=True)
class Clash:
    """A place that both have changed, each in their own way."""

    key: str
    mine: list[Change]
    theirs: list[Change]
    choice: str | None

    @property
    def place(self) -> str:
        changes = self.mine + self.theirs
        places = {change.place for change in changes}
        return places.pop() if len(places) == 1 else changes[0].subject


@dataclass(frozen=True)
class Merge:
    document: Document
    """It need not be valid: one may have removed an input that the other has begun to use."""
    changes: list[Change] = field(default_factory=list)
    """What the others did."""
    clashes: list[Clash] = field(default_factory=list)

    @property
    def is_settled(self) -> bool:
        return all(clash.choice for clash in self.clashes)


def merge(base: Document, mine: Document, theirs: Document, choices: Mapping[str, str]) -> Merge:
    """`choices` gives `MINE` or `THEIRS` for the key of a clash. Where it does not, mine stands in."""
    my_changes, their_changes = differences(base, mine), differences(base, theirs)
    clashes = []

    def settle(path: Path, old: Any, own: Any, other: Any) -> Any:
        if other in (old, own) and not isinstance(own, dict):
            return own
        if _divisible(path, old, own, other):
            old, own, other = old or {}, own or {}, other or {}
            keys = _order(list(old), list(own), list(other))
            parts = {key: settle((*path, key), old.get(key), own.get(key), other.get(key)) for key in keys}
            return {key: part for key, part in parts.items() if part is not None} or (None if len(path) > 2 else {})
        if other in (old, own):
            return own
        if own == old:
            return other
        sides = [[c for c in changes if c.path[: len(path)] == path] for changes in (my_changes, their_changes)]
        if not all(sides):  # one of them has changed only the layout
            return other if sides[1] else own
        key = ".".join(path)
        choice = choices.get(key) if choices.get(key) in (MINE, THEIRS) else None
        clashes.append(Clash(key, sides[0], sides[1], choice))
        return other if choice == THEIRS else own

    return Merge(from_outline(settle((), outline(base), outline(mine), outline(theirs))), their_changes, clashes)


def _divisible(path: Path, old: Any, own: Any, other: Any) -> bool:
    """Whether the keys of a table can be merged one by one without changing what either person meant."""
    match path:
        case () | ("inputs" | "dependence" | "analyses",):
            return True
        case ("model",):  # columns, conditions and units are those of one table or surrogate
            return all(own.get(key) == other.get(key) for key in ("table", "surrogate", "external", "builtin"))
        case ("model", "read") | ("inputs", _, "read") | ("analyses", _, "effects_at"):
            return own != old != other
        case ("analyses", _, "options"):
            return own != old != other and not _remeasured(old or {}, own or {}, other or {})
        case ("analyses", _, "options", "radius") if all(isinstance(side, dict) for side in (old or {}, own, other)):
            return not any(_all_differ(old or {}, own, other, name) for name in own | other)
        case ("model", key):
            return key in (*FORMULAS, "units", "columns", "settings")
        case ("inputs" | "analyses", _) if old and own and other:
            if any(_without_words(side) == _without_words(old) for side in (own, other)):
                return True
            return _meaning(old, old) == _meaning(own, old) == _meaning(other, old)
    return False


def _all_differ(old: Document, own: Document, other: Document, *keys: str) -> bool:
    """Whether both have changed some of these keys, and not alike."""
    before, mine, theirs = ([side.get(key) for key in keys] for side in (old, own, other))
    return before != mine != theirs != before


def _remeasured(old: Document, own: Document, other: Document) -> bool:
    """Whether one has changed a number, and the other what it measures."""
    return any(
        own.get(rule) != other.get(rule) and _all_differ(old, own, other, number, rule)
        for number, rule in _MEASURED_BY.items()
    )


def _without_words(table: Document) -> Document:
    return table | {"description": None}


def _meaning(table: Document, old: Document) -> object:
    """A new unit, or a parameter given up for another, also changes what the numbers beside it mean."""
    kept = [key for key in old if key in table and key in Parameters.model_fields]
    return [table.get(key) for key in _DEFINING], kept, "unit" in old and table.get("unit")


def _order(old: list[str], own: list[str], other: list[str]) -> list[str]:
    """The order of whoever has changed it, with the other's new keys after those that they followed."""
    reordered = [key for key in own if key in old] != [key for key in old if key in own]
    order, rest = (list(own), other) if reordered else (list(other), own)
    for index, key in enumerate(rest):
        if key not in order:
            order.insert(max((order.index(earlier) + 1 for earlier in rest[:index]), default=0), key)
    return order
