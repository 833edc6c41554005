"""What a typical data row of a file looks like, against which every other row is judged."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, takewhile

import numpy as np

from analyses.tables.cells import Kind, is_mistyped_number
from analyses.tables.grid import Grid
from analyses.tables.vocabulary import statistic_named

_LONGEST_PREAMBLE = 1500
_WINDOW_CELLS = 30_000


@dataclass(frozen=True)
class Row:
    index: int
    texts: list[str]
    kinds: list[Kind]
    count: int
    """How many cells it has, with the empty ones at its end."""

    @classmethod
    def of(cls, grid: Grid, index: int) -> "Row":
        return cls(int(index), grid.row(index), grid.kinds(index), int(grid.counts[index]))

    def text(self, column: int) -> str:
        return self.texts[column] if column < len(self.texts) else ""

    def kind(self, column: int) -> Kind:
        return self.kinds[column] if column < len(self.kinds) else Kind.EMPTY

    @property
    def filled(self) -> int:
        return sum(map(bool, self.texts))

    @property
    def label(self) -> str:
        """The words that it starts with."""
        cells = ((kind, text) for kind, text in zip(self.kinds, self.texts, strict=True) if text)
        return " ".join(text for _, text in takewhile(lambda cell: cell[0] is Kind.TEXT, cells))


@dataclass(frozen=True)
class Shape:
    body: list[Row]
    """The run of rows with the most numbers. Without numbers, all rows."""
    count: int
    """The usual number of cells."""
    first: int
    """The first column in use."""
    numeric: list[int]
    """The columns that hold mostly numbers."""
    labels: set[str]
    """The patterns of the first column, if it numbers the rows in some way, like S1, S2, S3."""

    @classmethod
    def of(cls, rows: list[Row]) -> "Shape":
        plain = [row for row in rows if not statistic_named(row.label)]
        plain = plain if any(Kind.NUMBER in row.kinds for row in plain) else rows
        runs = [list(run) for numeric, run in groupby(plain, lambda row: Kind.NUMBER in row.kinds) if numeric]
        body = max(reversed(runs), key=_weight, default=rows)
        if _are_settings(body):
            wider = [run for run in runs if run[0].index > body[0].index and len(run) > 1 and run[-1].filled > 2]
            body = max(wider, key=_weight, default=body)
        count = Counter(row.count for row in reversed(body)).most_common(1)[0][0]
        typical = [row for row in body if row.count == count][-200:]
        first = min(next((at for at, text in enumerate(row.texts) if text), 0) for row in typical)
        numeric = []
        for column in range(count):
            kinds = Counter(row.kind(column) for row in typical)
            if kinds[Kind.NUMBER] >= max(kinds[Kind.TEXT] + kinds[Kind.DATE], 1):
                numeric.append(column)
        patterns = [pattern(row.text(first)) for row in body if row.kind(first) is not Kind.NUMBER]
        numbered = {each for each in patterns if "0" in each}
        is_numbered = first not in numeric and sum("0" in each for each in patterns) > len(patterns) * 0.6
        return cls(body, count, first, numeric, numbered if is_numbered else set())

    def numbers(self, row: Row) -> int:
        return sum(row.kind(column) is Kind.NUMBER for column in self.numeric)

    def words(self, row: Row) -> int:
        """How many of the columns of numbers hold something else in this row."""
        return sum(row.kind(column) in (Kind.TEXT, Kind.DATE) for column in self.numeric)

    def has_label(self, row: Row) -> bool:
        return pattern(row.text(self.first)) in self.labels

    def is_lone_text(self, row: Row) -> bool:
        """Whether a row of a wider table fills only its first cell, as a title or a note does."""
        is_wide = any(other.filled > 1 for other in self.body[-5:])
        return is_wide and len(row.texts) <= self.first + 1 and row.filled == 1 and row.kinds[-1] is Kind.TEXT

    def could_be_data(self, row: Row) -> bool:
        """Whether a row belongs to the data, even with gaps or typos."""
        if self.has_label(row) and row.filled > 1:
            return self.numbers(row) > 0 or self.words(row) < 2
        cells = [row.text(column) for column in self.numeric if row.kind(column) in (Kind.TEXT, Kind.DATE)]
        typos = sum(map(is_mistyped_number, cells))
        if len(cells) > 1 and not self.numbers(row):
            return False
        gaps = sum(row.kind(column) is Kind.MISSING for column in self.numeric)
        return self.numbers(row) + typos + gaps >= max(len(cells) - typos, 1)


def pattern(text: str) -> str:
    """The same for S1, T2 and S10."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text[:100]))


def window(grid: Grid, rows: np.ndarray) -> list[Row]:
    """As many of these rows, from the first on, as it takes to see a file's layout."""
    rows = rows[:_LONGEST_PREAMBLE]
    unsettled = ~grid.has_number[rows] | (grid.counts[rows] != grid.counts[rows[-1]])
    preamble = int(np.flatnonzero(unsettled).max(initial=0))
    affordable = max(int(np.searchsorted(np.cumsum(grid.counts[rows]), _WINDOW_CELLS)), 40)
    return [Row.of(grid, row) for row in rows[: min(2 * preamble + 100, affordable)]]


def _are_settings(run: list[Row]) -> bool:
    """Whether rows could be the names and values of a rig's settings, which may outnumber the data below them."""
    return all(row.filled == 2 and row.label for row in run)


def _weight(run: list[Row]) -> float:
    """Numbers count less among words, so that a long preamble does not outweigh a short table."""
    return sum(row.kinds.count(Kind.NUMBER) ** 2 / row.filled for row in run)
