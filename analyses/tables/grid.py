"""The cells of a file before anything is known about their meaning."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.scanner import scan

NO_CELL = -1


@dataclass(frozen=True)
class Grid:
    """Rows of cells, each a span of one UTF-8 buffer, so that ten million cells need no Python objects.

    Cells are numbered in reading order: row `r` (from 0) holds those from `offsets[r]` up to `offsets[r + 1]`.
    The arrays by cell end with one more, empty cell, `NO_CELL`, which stands in where a row is short.
    """

    buffer: bytes
    starts: np.ndarray
    ends: np.ndarray
    offsets: np.ndarray
    values: np.ndarray
    """The plain numbers, as `scan` gives them, and NaN elsewhere."""
    marks: np.ndarray

    @classmethod
    def of_spans(
        cls,
        buffer: bytes,
        starts: np.ndarray,
        ends: np.ndarray,
        counts: np.ndarray,
        progress: Callable[[float], None] | None = None,
    ) -> "Grid":
        starts, ends = (np.append(edges, np.zeros(1, edges.dtype)) for edges in (starts, ends))
        return cls(buffer, starts, ends, np.append(0, np.cumsum(counts)), *scan(buffer, starts, ends, progress))

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[str]]) -> "Grid":
        lines, counts = [], []
        for row in rows:
            lines.append("".join([cell.replace("\0", " ").strip() + "\0" for cell in row]).encode(errors="replace"))
            counts.append(len(row))
        buffer = b"".join(lines) + b"\n"
        ends = np.flatnonzero(np.frombuffer(buffer, np.uint8) == 0).astype(np.int32)
        return cls.of_spans(buffer, np.append(np.int32(0), ends + 1)[:-1], ends, np.array(counts, np.intp))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def counts(self) -> np.ndarray:
        """How many cells each row has."""
        return np.diff(self.offsets)

    @cached_property
    def extents(self) -> np.ndarray:
        """How many cells each row has up to its last filled one."""
        extents = self.counts.copy()
        rows = np.flatnonzero(extents)
        while len(rows):
            rows = rows[~self.filled(self.offsets[rows] + extents[rows] - 1)]
            extents[rows] -= 1
            rows = rows[extents[rows] > 0]
        return extents

    @cached_property
    def has_number(self) -> np.ndarray:
        """Whether each row holds a plain number."""
        return np.logical_or.reduceat(~np.isnan(self.values), self.offsets)[:-1] & (self.counts > 0)

    def column(self, index: int, rows: np.ndarray) -> np.ndarray:
        return np.where(self.counts[rows] > index, self.offsets[rows] + index, NO_CELL)

    def columns(self, width: int, rows: np.ndarray) -> Iterator[np.ndarray]:
        counts, offsets = self.counts[rows], self.offsets[rows]
        shortest = counts.min()
        for index in range(width):
            yield offsets + index if index < shortest else np.where(counts > index, offsets + index, NO_CELL)

    def filled(self, cells: np.ndarray) -> np.ndarray:
        return self.ends[cells] > self.starts[cells]

    def byte(self, cells: np.ndarray, place: int) -> np.ndarray:
        """Each cell's byte at this place, or 0 beyond its end."""
        at = self.starts[cells] + place
        return np.frombuffer(self.buffer, np.uint8).take(at, mode="clip") * (at < self.ends[cells])

    def is_quoted(self, cell: int) -> bool:
        return self.buffer[self.starts[cell] - 1] == ord('"')

    def texts(self, cells: np.ndarray | slice) -> list[str]:
        buffer, quote = self.buffer, ord('"')
        return [
            (buffer[start:end].replace(b'""', b'"') if buffer[start - 1] == quote else buffer[start:end])
            .decode()
            .strip()
            for start, end in zip(self.starts[cells].tolist(), self.ends[cells].tolist(), strict=True)
        ]

    def row(self, row: int) -> list[str]:
        """A row's texts, up to its last filled cell."""
        return self.texts(slice(self.offsets[row], self.offsets[row] + self.extents[row]))

    def kinds(self, row: int) -> list[Kind]:
        plain = ~np.isnan(self.values[self.offsets[row] : self.offsets[row] + self.extents[row]])
        return [Kind.NUMBER if known else kind_of(text) for known, text in zip(plain, self.row(row), strict=True)]
