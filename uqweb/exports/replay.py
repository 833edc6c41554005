"""A simulator's runs in a bundle, as the ledger from which a result is computed again."""

import math
from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict

from analyses.ledger import Entry, Ledger, Point, Waiting, key_of
from analyses.results import SimulatorUse
from analyses.schema import Count, Number

_ROUNDING = 1e-9  # relative: another machine's last digits


class Row(BaseModel):
    """Who ran it, for how long and with what log is carried along."""

    model_config = ConfigDict(extra="allow")

    number: Count
    inputs: dict[str, Number | list[Number]]
    outputs: dict[str, Number | list[Number]]
    status: str

    @property
    def entry(self) -> Entry:
        return Entry(number=self.number, inputs=self.inputs, outputs=self.outputs, failed=self.status != "done")


class Runs(BaseModel):
    format: Literal[1]
    runs: list[Row]


def as_it_was(rows: Sequence[Row], use: SimulatorUse) -> Ledger:
    """The analysis asks for its runs as it did, and gets `Waiting` if it asks for another."""
    entries = {row.number: row.entry for row in rows}
    left = {key_of(entries[number].inputs): entries[number] for number in use.new}

    def answer(point: Point) -> Entry:
        alike = (key for key, entry in left.items() if _alike(entry.inputs, point))
        if (key := key_of(point) if key_of(point) in left else next(alike, None)) is None:
            raise Waiting([point])
        return left.pop(key)

    return Ledger([entries[number] for number in use.reused], lambda points: [answer(point) for point in points])


def all_at_once(rows: Sequence[Row]) -> Ledger:
    """For a machine on which learning would choose other points: the last surrogates, from all the runs."""

    def refuse(points: Sequence[Point]) -> list[Entry]:
        raise Waiting(points)

    return Ledger([row.entry for row in rows], refuse, closed=True)


def _alike(one: Point, other: Point) -> bool:
    return one.keys() == other.keys() and all(_close(one[name], other[name]) for name in one)


def _close(one: float | list[float], other: float | list[float]) -> bool:
    """A field's values are rounded as its largest is."""
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and math.dist(one, other) <= _ROUNDING * math.hypot(*one)
    return not isinstance(one, list) and not isinstance(other, list) and math.isclose(one, other, rel_tol=_ROUNDING)
