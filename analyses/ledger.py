"""What the engine knows of an external simulator: the runs that exist, and a way to ask for more."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from analyses.results import Record

Point = dict[str, float]
"""A value for every input of the study."""


class Entry(Record):
    """One finished run."""

    number: int
    """Its place in the ledger, by which a result names it."""
    inputs: Point
    outputs: dict[str, float] = {}
    failed: bool = False
    """A failed run may hold some outputs, but none is used: its solver may have stopped halfway."""

    def answers(self, outputs: Collection[str]) -> bool:
        """False for a run from before one of these outputs was wanted."""
        return self.failed or all(name in self.outputs for name in outputs)


class Waiting(Exception):
    """Some runs are not in yet. The analysis is started again when they are, with the same `earlier` runs."""

    def __init__(self, points: Sequence[Point]) -> None:
        super().__init__(f"{len(points)} runs are missing")
        self.points = points


@dataclass(frozen=True, slots=True)
class Ledger:
    earlier: Sequence[Entry]
    """The runs that there were when the analysis first started. Of two at one point, the later counts."""
    ask: Callable[[Sequence[Point]], Sequence[Entry]]
    """Gives the run at each of these distinct points, or raises `Waiting`. The same point gets the same run."""
    closed: bool = False
    """Whether a method that can should do with the earlier runs alone."""


def key_of(point: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    """Equal for the same point, and for no other."""
    return tuple(sorted((name, float(value) + 0.0) for name, value in point.items()))
