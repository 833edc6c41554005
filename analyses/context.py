"""Everything that an analysis gets from its surroundings: tables, a listener, and a way to run pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analyses.results import Bound, Pair, Record
from analyses.tables import ReadOptions, Table, TableError, read_table


class Estimate(Record):
    """A point of the live plot: the current value of one bound, or (without `bound`) of both."""

    field: str
    bound: Bound | None = None
    value: float
    error: Pair | None = None


class Progress(Record):
    analysis: str
    stage: str
    fraction: float
    model_runs: int
    estimate: Estimate | None = None


class Piece(Record):
    """An independent part of an analysis: a named function, plain arguments and the seed spawned for it."""

    function: str
    arguments: dict[str, Any]
    spawn_key: tuple[int, ...]


Tables = Callable[[str, ReadOptions | None, str | None], Table]
"""Gives the table of a name, read with these overrides; the last argument is the checksum asked for, if any."""

Map = Callable[[Sequence[Piece], Callable[[Piece], Any]], list[Any]]
"""Gives the plain-data outcome of each piece, in order; the second argument computes one in this process."""


def tables_in(folder: Path) -> Tables:
    """Tables from files, named by their path from `folder`."""

    def load(name: str, read: ReadOptions | None, checksum: str | None) -> Table:
        try:
            content = (folder / name).read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise TableError(f"{name} cannot be opened ({cause}). Its path starts from {folder}.") from None
        return read_table(content, Path(name).name, read)

    return load


def _in_place(pieces: Sequence[Piece], compute: Callable[[Piece], Any]) -> list[Any]:
    return [compute(piece) for piece in pieces]


def _ignore(progress: Progress) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Context:
    tables: Tables = field(default_factory=lambda: tables_in(Path.cwd()))
    progress: Callable[[Progress], None] = _ignore
    map: Map = _in_place
