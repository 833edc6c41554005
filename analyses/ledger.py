"""What the engine knows of an external simulator: the runs that exist, and a way to ask for more."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from analyses.numerics.mesh import Mesh
from analyses.results import Record
from analyses.tables.fields import headings

Point = dict[str, float | list[float]]
"""A value for every input of the study. A field has a list, and its `marks` beside it."""
Key = tuple[tuple[str, float | tuple[float, ...]], ...]

MARK = "[points]"
MOST_IN_A_RUN = 16_000
MOST_IN_ALL = 10_000_000
"""Values, of all the runs of an analysis or a design."""


class Entry(Record):
    """One finished run."""

    number: int
    """Its place in the ledger, by which a result names it."""
    inputs: Point
    outputs: Point = {}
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


def key_of(point: Mapping[str, float | list[float]]) -> Key:
    """Equal for the same point, and for no other."""
    return tuple(
        (name, tuple([one + 0.0 for one in value]) if isinstance(value, list) else float(value) + 0.0)
        for name, value in sorted(point.items())
    )


def marks(meshes: Mapping[str, Mesh]) -> dict[str, float]:
    """`cu[points]` is a checksum of the field's coordinates: the same values at other points are another run."""
    return {name + MARK: _checksum(mesh) for name, mesh in meshes.items()}


def _checksum(mesh: Mesh) -> float:
    """Nine digits, which a spreadsheet keeps."""
    text = ";".join(",".join(f"{x:.12g}" for x in place) for place in (mesh.coordinates.round(14) + 0.0).tolist())
    return float(10**8 + int(hashlib.sha256(text.encode()).hexdigest(), 16) % (9 * 10**8))


def unmarked(point: Mapping[str, float | list[float]]) -> Point:
    """As the simulator gets it."""
    return {name: value for name, value in point.items() if not name.endswith(MARK)}


def flat(point: Mapping[str, float | list[float]]) -> dict[str, float]:
    """By the headings of a table."""
    cells: dict[str, float] = {}
    for name, value in point.items():
        cells.update(zip(headings(name, len(value)), value, strict=True) if isinstance(value, list) else {name: value})
    return cells


def coordinates(meshes: Mapping[str, Mesh]) -> dict[str, dict[str, list[float]]]:
    """Each field's x, and its y if it has one, in the order of its values."""
    return {name: dict(zip("xy", mesh.coordinates.T.tolist(), strict=False)) for name, mesh in meshes.items()}
