"""Tells rows of means and totals from specimens, by their labels and by their arithmetic."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from analyses.tables.cells import Kind, reading
from analyses.tables.grid import Grid
from analyses.tables.shape import Row, Shape
from analyses.tables.units import quantity
from analyses.tables.vocabulary import STATISTIC_OF, label_words, names_a_reference, statistic_among, statistic_named

_FORMULAS: dict[str, Callable[[np.ndarray], list[float]]] = {
    "mean": lambda x: [x.mean()],
    "sum": lambda x: [x.sum()],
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
_ALSO_NAMES = re.compile(r".{1,3}|average|mittel|m[eé]dia|moyenne|total")
"""Names of statistics that may also name a specimen, a grade or a maker."""
_LABEL_COLUMNS = 3
_LONGEST_TAIL = 10
_MANY = 20_000
_ROWS_CHECKED = 100
_FIRST_WORDS = {words.split()[0] for words in STATISTIC_OF}
_COLUMNS_CHECKED = 12


@dataclass
class Summaries:
    rows: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)
    """Rows at either end that may be summaries or readings."""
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
        statistic = STATISTIC_OF.get(label) or statistic_among(label) or ""
        is_plain = STATISTIC_OF.get(label) in ("mean", "std", "sum") and not _ALSO_NAMES.fullmatch(label)
        checks = [_agreement(grid, row, statistic, data, breaks, shape) >= 0.5 for row in group[:_ROWS_CHECKED]]
        adds_up = sum(checks) > len(checks) / 2
        for row in group:
            is_misplaced = label in STATISTIC_OF and _is_misplaced(row, shape, row.index > data[-1])
            (found.rows if adds_up or is_misplaced or (is_plain and len(group) == 1) else found.kept).append(row.index)
    data = _judge_unknown_labels(grid, data, shape, found)
    _judge_last_labels(grid, data, shape, labelled, found)
    found.doubtful += _unlabelled(grid, data, shape) + _references(grid, rows, shape)
    found.doubtful = sorted(set(found.doubtful) - set(found.rows))
    return found


def _references(grid: Grid, rows: np.ndarray, shape: Shape) -> list[int]:
    """The rows at either end with a label such as "5 % fractile", unless such labels are the rule."""
    ends = [Row.of(grid, index) for index in np.union1d(rows[:_LONGEST_TAIL], rows[-_LONGEST_TAIL:])]
    named = [row for row in ends if shape.numbers(row) and names_a_reference(row.label)]
    is_rare = len(named) <= len(ends) / 2 and len({row.label for row in named}) == len(named)
    return [row.index for row in named] if is_rare else []


def _unlabelled(grid: Grid, data: np.ndarray, shape: Shape) -> list[int]:
    """The last rows, from one that is the total or the mean of all above it and also stands out from them."""
    for at in range(max(len(data) - _LONGEST_TAIL, len(data) // 2 + 1, 3), len(data)):
        row, above = Row.of(grid, data[at]), data[:at]
        is_apart = above[-1] - above[0] == at - 1 and not grid.extents[row.index - 1]
        if not is_apart and (shape.has_label(row) or len(data) > _MANY):
            continue
        is_named = any(map(statistic_named, row.texts))
        total, mean = (_agreement(grid, row, s, above, np.array([-1]), shape) == 1 for s in ("sum", "mean"))
        if (total and (is_apart or _is_out_of_range(grid, row.index, above, shape))) or (
            mean and (is_apart or is_named or _has_more_digits(grid, row, above, shape))
        ):
            return data[at:].tolist()
    return []


def _has_more_digits(grid: Grid, row: Row, above: np.ndarray, shape: Shape) -> bool:
    """Whether a number has at least two more decimals than any above it, as the result of a formula has."""
    return any(
        _decimals(row.text(column)) > 1 + max(map(_decimals, grid.texts(grid.column(column, above))))
        for column in shape.numeric[:_COLUMNS_CHECKED]
    )


def _decimals(text: str) -> int:
    return len(digits[1]) if (digits := re.search(r"[.,](\d+)$", text)) else 0


def _is_misplaced(row: Row, shape: Shape, is_at_the_end: bool) -> bool:
    """Whether a label stands alone or where a number belongs. A single letter there may rather mean "missing"."""
    is_label = len(row.label) > 1 or (is_at_the_end and shape.numbers(row) > 0)
    return is_label and (row.kinds.index(Kind.TEXT) in shape.numeric or row.filled == 1)


def _labelled(grid: Grid, rows: np.ndarray, shape: Shape) -> dict[int, Row]:
    """The rows whose first words name a statistic."""
    suspect = np.zeros(len(rows), bool)
    for column in range(shape.first, min(shape.count, shape.first + _LABEL_COLUMNS)):
        if column == shape.first or column not in shape.numeric:
            cells = grid.column(column, rows)
            words = np.flatnonzero(np.isnan(grid.values[cells]))
            words = words[_may_name_a_statistic(grid, cells[words], are_numbered=bool(shape.labels))]
            texts = grid.texts(cells[words])
            named = {text for text in set(texts) if _names_a_statistic(text) or label_words(text) in _FIRST_WORDS}
            suspect[words] |= np.array([text in named for text in texts], bool)
    labelled = {}
    for row in (_without_group(Row.of(grid, index), shape) for index in rows[suspect]):
        is_specimen = shape.has_label(row) or (re.fullmatch(r"\w{1,3}[ -]?\d+", row.label) and not shape.words(row))
        if not is_specimen and _names_a_statistic(row.label):
            labelled[row.index] = row
    return labelled


def _names_a_statistic(label: str) -> bool:
    return bool(statistic_named(label) or statistic_among(label_words(label)))


def _without_group(row: Row, shape: Shape) -> Row:
    """A row such as "300, Mean, 12.5" without the number of the group that it sums up."""
    at = row.kinds.index(Kind.TEXT) if Kind.TEXT in row.kinds else 0
    if at in shape.numeric or Kind.NUMBER not in row.kinds[at:]:
        return row
    return replace(row, texts=[""] * at + row.texts[at:], kinds=[Kind.EMPTY] * at + row.kinds[at:])


def _may_name_a_statistic(grid: Grid, cells: np.ndarray, are_numbered: bool) -> np.ndarray:
    """Rules out nearly all labels at once, by the two bytes that they start and end with."""
    starts, ends = _byte_pairs()
    first, second, before_last, last = grid.bytes_at(cells, 0, 1, -2, -1)
    possible = starts[first, second] | ends[before_last, last]
    if are_numbered and np.count_nonzero(possible) > _MANY:  # such as "Specimen 1" to "Specimen 900000"
        possible &= (last < ord("0")) | (last > ord("9"))
    return possible


@cache
def _byte_pairs() -> np.ndarray:
    pairs = np.zeros((2, 256, 256), bool)
    for word in (spelling.encode() for key in STATISTIC_OF for spelling in (key, key.title(), key.upper())):
        pairs[0, word[0], list(b"\0 .:=(") if word[1:2] in b" " else [word[1]]] = True
        if len(word) > 2:
            pairs[1, word[-2], word[-1]] = pairs[1, word[-1], ord(":")] = True
    return pairs


def _judge_unknown_labels(grid: Grid, data: np.ndarray, shape: Shape, found: Summaries) -> np.ndarray:
    """Judges the last rows if their labels are unlike the others, by place and arithmetic. Gives the rows above."""
    tail: list[Row] = []
    while len(data) > 1 and len(tail) < _LONGEST_TAIL and _is_unlike_the_data(row := Row.of(grid, data[-1]), shape):
        tail.append(row)
        data = data[:-1]
    for row in tail:
        total, mean = (len(data) > 2 and _agreement(grid, row, s, data, np.array([-1]), shape) for s in ("sum", "mean"))
        follows_summary = any(data[-1] < index < row.index for index in found.rows)
        if follows_summary or total >= 0.5 or (mean == 1 and shape.numbers(row) > 1):
            found.rows.append(row.index)
        elif mean == 1 or (grid.extents[data[-1] : row.index] == 0).any():
            found.doubtful.append(row.index)
    below = data[data > min(found.rows, default=data[-1])]
    if not shape.labels and shape.first not in shape.numeric and 0 < len(below) <= min(len(data) / 3, _LONGEST_TAIL):
        found.doubtful += below.tolist()  # a few rows below the summary, among labels that follow no pattern
        return data[: -len(below)]
    return data


def _judge_last_labels(grid: Grid, data: np.ndarray, shape: Shape, labelled: dict[int, Row], found: Summaries) -> None:
    """Below the last specimen, the name of a statistic counts even if the numbers do not bear it out."""
    in_use = {labelled[index].label for index in found.kept if index < data[-1]}
    last = [labelled[index] for index in found.kept if index > data[-1] and labelled[index].label not in in_use]
    statistics = {statistic_named(row.label) for row in last}
    is_block = any(index > data[-1] for index in found.rows) or ("mean" in statistics and len(statistics) > 1)
    for row in last:
        is_common_name = len(row.label) < 2 or statistic_named(row.label) in ("min", "max")
        if is_block or not is_common_name or shape.labels:
            found.kept.remove(row.index)
            is_sure = is_block or _is_out_of_range(grid, row.index, data, shape)
            (found.rows if is_sure else found.doubtful).append(row.index)


def _is_unlike_the_data(row: Row, shape: Shape) -> bool:
    label = row.text(shape.first)
    if not label:
        return all(other.text(shape.first) for other in shape.body if other.index < row.index - 3)
    if row.kind(shape.first) is not Kind.TEXT or label[-1].isdigit() or shape.has_label(row) or not shape.numbers(row):
        return False
    return bool(shape.labels) or shape.first in shape.numeric


def _agreement(grid: Grid, row: Row, statistic: str, data: np.ndarray, breaks: np.ndarray, shape: Shape) -> float:
    """The share of a row's numbers that are this statistic of its group, or of all rows, to the digits shown."""
    above = data[: np.searchsorted(data, row.index)]
    groups = [data]
    if len(above):
        group = above[np.searchsorted(above, breaks[np.searchsorted(breaks, above[-1]) - 1]) :]
        groups = [group, data] if len(breaks) < 50 or row.index > data[-1] else [group]
    columns = [column for column in shape.numeric if row.kind(column) is Kind.NUMBER][:_COLUMNS_CHECKED]
    matches = (sum(_matches(row.text(at), statistic, _numbers(grid, at, group)) for at in columns) for group in groups)
    return max(matches) / max(len(columns), 1)


def _matches(text: str, statistic: str, numbers: np.ndarray) -> bool:
    text = quantity(text)[0]
    stated = reading(text, ".") or reading(text, ",")
    if stated is None or len(numbers) < 2:
        return False
    tolerance = 0.51 * 10.0 ** -_decimals(text) + 1e-6 * abs(stated[0])
    with np.errstate(all="ignore"):
        results = _FORMULAS[statistic](numbers)
        if statistic in ("min", "max", "count"):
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
    others = np.flatnonzero(np.isnan(values) & grid.filled(cells))[:_MANY]
    for at, text in zip(others, grid.texts(cells[others]), strict=True):
        values[at] = (reading(text, ".") or reading(text, ",") or [np.nan])[0]
    return values[np.isfinite(values)]
