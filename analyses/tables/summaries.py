"""Tells rows of means and totals from specimens, by their labels and by their arithmetic."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analyses.tables.cells import Kind, reading
from analyses.tables.grid import Grid
from analyses.tables.shape import Row, Shape
from analyses.tables.vocabulary import STATISTIC_OF, label_words, statistic_named

_FORMULAS: dict[str, Callable[[np.ndarray], list[float]]] = {
    "mean": lambda x: [x.mean()],
    "sum": lambda x: [x.sum(), len(x)],
    "std": lambda x: [x.std(ddof=1), x.std()],
    "min": lambda x: [x.min()],
    "max": lambda x: [x.max()],
    "median": lambda x: [float(np.median(x))],
    "count": lambda x: [len(x)],
    "variance": lambda x: [x.var(ddof=1), x.var()],
    "cov": lambda x: [scale * x.std(ddof=ddof) / abs(x.mean()) for scale in (1, 100) for ddof in (0, 1)],
    "range": lambda x: [np.ptp(x)],
    "error": lambda x: [x.std(ddof=1) / len(x) ** 0.5],
}
_ALSO_NAMES = {
    "average",
    "ave",
    "mw",
    "mittel",
    "media",
    "média",
    "moyenne",
    "ø",
    "s",
    "sd",
    "s d",
    "std",
    "σ",
    "total",
}
_PREFIXES = [
    int.from_bytes(word.encode()[:2].ljust(2, b"\0"))
    for key in STATISTIC_OF
    for word in (key, key.title(), key.upper())
]
_MOST_SUMMARIES = 5000
_COLUMNS_CHECKED = 12


@dataclass
class Summaries:
    rows: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)
    """Rows at the end that are labelled as totals, but do not add up and could be readings."""
    kept: list[int] = field(default_factory=list)
    """Rows that are only named like a statistic."""


def find_summaries(grid: Grid, rows: np.ndarray, shape: Shape) -> Summaries:
    labelled, found = _labelled(grid, rows, shape), Summaries()
    data = rows[~np.isin(rows, list(labelled))] if labelled else rows
    if not len(data):
        return found
    by_label = defaultdict(list)
    for row in labelled.values():
        by_label[label_words(row.label)].append(row)
    breaks = np.array([-1, *labelled])
    for label, group in by_label.items():
        statistic = STATISTIC_OF[label]
        is_plain = statistic in ("mean", "std", "sum") and label not in _ALSO_NAMES
        adds_up = sum(_adds_up(grid, row, [statistic], data, breaks, shape) for row in group) > len(group) / 2
        for row in group:
            is_misplaced = shape.words(row) > 0 or not shape.numbers(row)
            is_sure = adds_up or is_misplaced or (is_plain and len(group) == 1)
            (found.rows if is_sure else found.kept).append(row.index)
    _judge_the_end(grid, data, shape, labelled, found)
    return found


def _labelled(grid: Grid, rows: np.ndarray, shape: Shape) -> dict[int, Row]:
    """The rows whose first words name a statistic. Two bytes of each label rule out nearly all others at once."""
    suspect = np.zeros(len(rows), bool)
    for column in range(min(max(shape.numeric[0], shape.first + 1), shape.first + 4)):
        cells = grid.column(column, rows)
        words = np.flatnonzero(np.isnan(grid.values[cells]))
        first, second = (grid.byte(cells[words], place).astype(int) for place in (0, 1))
        is_short = np.isin(second, list(b" .:=(")) & np.isin(first * 256, _PREFIXES)
        suspect[words] |= np.isin(first * 256 + second, _PREFIXES) | is_short
    suspects = rows[suspect][-_MOST_SUMMARIES:]
    labelled = {}
    for row in (Row.of(grid, index) for index in suspects):
        if statistic_named(row.label) and not (
            shape.has_label(row) or re.search(r"[^\W\d][ -]?\d+$", row.label) and not shape.words(row)
        ):
            labelled[row.index] = row
    return labelled


def _judge_the_end(grid: Grid, data: np.ndarray, shape: Shape, labelled: dict[int, Row], found: Summaries) -> None:
    """Below the last specimen, a label counts for more, and so does arithmetic without a known label."""
    tail = []
    while len(data) > 1 and len(tail) < 10 and _is_unlike_the_data(row := Row.of(grid, data[-1]), shape):
        tail.append(row)
        data = data[:-1]
    for row in tail:
        follows_summary = any(data[-1] < index < row.index for index in found.rows)
        if follows_summary or (len(data) > 2 and _adds_up(grid, row, ["mean", "sum"], data, np.array([-1]), shape)):
            found.rows.append(row.index)

    last = [index for index in found.kept if index > data[-1]]
    names = {label_words(labelled[index].label) for index in found.kept if index < data[-1]}
    last = [index for index in last if label_words(labelled[index].label) not in names]
    statistics = {statistic_named(labelled[index].label) for index in last}
    if any(index > data[-1] for index in found.rows) or (
        len(statistics) > 1 and not statistics.isdisjoint({"mean", "std"})
    ):
        found.rows += last
    else:
        last = [
            index
            for index in last
            if len(labelled[index].label) > 2
            and (shape.labels or statistic_named(labelled[index].label) not in ("min", "max"))
        ]
        for index in last:
            (found.rows if _is_out_of_range(grid, index, data, shape) else found.doubtful).append(index)
    found.kept = sorted(set(found.kept) - set(last))


def _is_unlike_the_data(row: Row, shape: Shape) -> bool:
    if row.kind(shape.first) is Kind.EMPTY:
        return all(other.text(shape.first) for other in shape.body if other.index < row.index - 3) and row.filled > 0
    return (
        row.kind(shape.first) is Kind.TEXT
        and (bool(shape.labels) or shape.first in shape.numeric)
        and not re.search(r"\d$", row.text(shape.first))
        and not shape.has_label(row)
        and shape.numbers(row) > 0
    )


def _adds_up(grid: Grid, row: Row, statistics: list[str], data: np.ndarray, breaks: np.ndarray, shape: Shape) -> bool:
    """Whether most of a row's numbers are this statistic of its group, or of all rows, to the digits shown."""
    above = data[: np.searchsorted(data, row.index)]
    groups = [data]
    if len(above):
        group = above[np.searchsorted(above, breaks[np.searchsorted(breaks, above[-1]) - 1]) :]
        groups = [group, data] if len(breaks) < 50 or row.index > data[-1] else [group]
    columns = [column for column in shape.numeric if row.kind(column) is Kind.NUMBER][:_COLUMNS_CHECKED]
    for group in groups:
        matches = sum(_matches(row.text(column), statistics, _numbers(grid, column, group)) for column in columns)
        if matches >= max(len(columns) / 2, 1):
            return True
    return False


def _matches(text: str, statistics: list[str], numbers: np.ndarray) -> bool:
    stated = reading(text, ".") or reading(text, ",")
    if stated is None or len(numbers) < 2:
        return False
    decimals = re.search(r"[.,](\d+)$", text)
    tolerance = 0.51 * 10.0 ** -len(decimals[1] if decimals else "") + 1e-6 * abs(stated[0])
    with np.errstate(all="ignore"):
        results = [result for statistic in statistics for result in _FORMULAS[statistic](numbers)]
        if statistics[0] in ("min", "max", "count"):
            return stated[0] in results
        return any(abs(result - stated[0]) <= min(tolerance, 0.05 * abs(result)) for result in results)


def _is_out_of_range(grid: Grid, index: int, data: np.ndarray, shape: Shape) -> bool:
    """Whether a row holds a number that is far larger than any reading, as a total does."""
    for column in shape.numeric[:_COLUMNS_CHECKED]:
        own, others = (np.abs(_numbers(grid, column, rows)) for rows in (np.array([index]), data))
        if len(own) and len(others) and own[0] / 2 > others.max():
            return True
    return False


def _numbers(grid: Grid, column: int, rows: np.ndarray) -> np.ndarray:
    cells = grid.column(column, rows)
    values = grid.values[cells]
    others = np.flatnonzero(np.isnan(values) & grid.filled(cells))[:_MOST_SUMMARIES]
    for at, text in zip(others, grid.texts(cells[others]), strict=True):
        values[at] = (reading(text, ".") or reading(text, ",") or [np.nan])[0]
    return values[np.isfinite(values)]
