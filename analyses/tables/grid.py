"""The cells of a file before anything is known about their meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analyses.tables.cells import Kind, kind_of
from analyses.tables.scanner import scan

NO_CELL = -1

Spans = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Where each cell starts and ends, and how many cells each row has."""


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
    def of_spans(cls, buffer: bytes, parts: list[Spans], progress: Callable[[float], None] | None = None) -> "Grid":
        """Joins the spans of consecutive rows, and empties `parts` to free their memory."""
        nowhere = np.array([len(buffer)], np.int32)
        parts.append((nowhere, nowhere, np.zeros(0, np.intp)))
        starts, ends, counts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        parts.clear()
        return cls(buffer, starts, ends, np.append(0, np.cumsum(counts)), *scan(buffer, starts, ends, progress))

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[str]]) -> "Grid":
        lines, counts = [], []
        for row in rows:
            lines.append("".join([cell.replace("\0", " ").strip() + "\0" for cell in row]).encode(errors="replace"))
            counts.append(len(row))
        buffer = b"".join(lines) + b"\n"
        ends = np.flatnonzero(np.frombuffer(buffer, np.uint8) == 0).astype(np.int32)
        return cls.of_spans(buffer, [(np.append(np.int32(0), ends + 1)[:-1], ends, np.array(counts, np.intp))])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def counts(self) -> np.ndarray:
        """How many cells each row has."""
        return np.diff(self.offsets)

    @cached_property
    def extents(self) -> np.ndarray:
        """How many cells each row has up to its last filled one."""
        last = self.offsets[1:] - 1
        extents = self.counts.copy()
        rows = np.flatnonzero(~self.filled(last) & (extents > 0))
        while len(rows):
            extents[rows] -= 1
            rows = rows[(extents[rows] > 0) & ~self.filled(self.offsets[rows] + extents[rows] - 1)]
        return extents

    @cached_property
    def has_number(self) -> np.ndarray:
        """Whether each row holds a plain number."""
        found = np.zeros(len(self), bool)
        rows, column = np.flatnonzero(self.counts), 0
        while len(rows):
            found[rows] = ~np.isnan(self.values[self.offsets[rows] + column])
            column += 1
            rows = rows[~found[rows] & (self.counts[rows] > column)]
        return found

    def column(self, index: int, rows: np.ndarray) -> np.ndarray:
        cells = self.offsets.take(rows)
        cells += index
        if index >= self._shortest:
            cells[self.counts.take(rows) <= index] = NO_CELL
        return cells

    def numbers(self, index: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Copies of a column's values and marks in these rows, which ascend."""
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and rows[0] >= self._steady and index < self.counts[-1]:
            cells = slice(self.offsets[rows[0]] + index, self.offsets[rows[-1] + 1], self.counts[-1])
            return self.values[cells].copy(), self.marks[cells].copy()
        scattered = self.column(index, rows)
        return self.values.take(scattered), self.marks.take(scattered)

    @cached_property
    def _steady(self) -> int:
        """The row from which on all have the same number of cells."""
        return int(np.flatnonzero(self.counts != self.counts[-1]).max(initial=-1)) + 1

    @cached_property
    def _shortest(self) -> int:
        return int(self.counts.min()) if len(self) else 0

    def filled(self, cells: np.ndarray) -> np.ndarray:
        return self.ends[cells] > self.starts[cells]

    def bytes_at(self, cells: np.ndarray, *places: int) -> list[np.ndarray]:
        """Each cell's byte at each of these places, which count from its end if negative; 0 outside the cell."""
        data, starts, ends = np.frombuffer(self.buffer, np.uint8), self.starts[cells], self.ends[cells]
        spots = (ends + place if place < 0 else starts + place for place in places)
        return [data.take(at, mode="clip") * ((starts <= at) & (at < ends)) for at in spots]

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
