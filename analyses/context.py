"""Everything that an analysis gets from its surroundings: tables, a listener, and a way to run pieces."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analyses.errors import invalid
from analyses.ledger import Ledger
from analyses.results import Bound, Pair, Record, Result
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


Surrogates = Callable[[str, str | None], bytes]
"""Gives the file of the stored surrogate of a name and, if one is asked for, checksum. Raises `StudyError`."""


def tables_in(folder: Path) -> Tables:
    """Tables from files, named by their path from `folder`."""
    return lambda name, read, _: read_table(_content(folder, name, TableError), Path(name).name, read)


def surrogates_in(folder: Path) -> Surrogates:
    return lambda name, _: _content(folder, name, invalid)


def _content(folder: Path, name: str, refusal: Callable[[str], Exception]) -> bytes:
    try:
        return (folder / name).read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(f"{name} cannot be opened ({cause}). Its path starts from {folder}.") from None


def in_place(pieces: Sequence[Piece], compute: Callable[[Piece], Any]) -> list[Any]:
    return [compute(piece) for piece in pieces]


def _ignore(*_: Any) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Context:
    tables: Tables = field(default_factory=lambda: tables_in(Path.cwd()))
    progress: Callable[[Progress], None] = _ignore
    map: Map = in_place
    surrogates: Surrogates = field(default_factory=lambda: surrogates_in(Path.cwd()))
    keep: Callable[[str, bytes], None] = _ignore
    """Gets the name of an analysis, and the file of a surrogate that it made. Of several, each is ANALYSIS.OUTPUT."""
    checkpoint: Callable[[str, dict[str, Any]], None] = _ignore
    """Gets the name of an analysis, and the state of its adaptive loop before each batch of runs."""
    resume: Callable[[str], dict[str, Any] | None] = _ignore
    """Gives the last such state, if the analysis is to go on from there."""
    ledger: Callable[[str], Ledger] | None = None
    """For an external model: gets the name of an analysis as it starts."""
    named: Mapping[str, Result] = field(default_factory=dict)
    """The results of the analyses that the one at work names. The runner fills it in."""
