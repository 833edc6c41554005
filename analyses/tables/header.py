"""Finds the row that names the columns."""

import re
from itertools import pairwise

import numpy as np

from analyses.tables.cells import Kind, is_mistyped_number
from analyses.tables.grid import Grid
from analyses.tables.options import WHITESPACE, ReadOptions, TableError
from analyses.tables.shape import Row, Shape, pattern
from analyses.tables.vocabulary import bare_unit, is_unit, statistic_named

_UNIT_LABEL = re.compile(r"\W*(units?|einheit(en)?|unités?)\W*", re.IGNORECASE)
_FORMAT = re.compile(r"\d+[sdn]")


def first_data_row(rows: list[Row], shape: Shape, separator: str | None) -> int:
    """The place in `rows` where the data start, below any titles and details such as "Temperature: 23"."""
    if not shape.numeric:
        return next((at for at, row in enumerate(rows) if row.count >= shape.count and not shape.is_lone_text(row)), 0)
    fitting = [at for at, row in enumerate(rows) if _fits(row, shape, separator)]
    anchor = next((at for at in fitting if rows[at].index >= shape.body[0].index), rows.index(shape.body[-1]))
    start = min([*fitting[:1], anchor])
    for at in range(anchor - 1, start, -1):
        if _is_header(rows[at], shape) and _are_details([rows[i] for i in fitting if i < at], rows, at, shape):
            start = min(i for i in [*fitting, anchor] if i > at)
            break
    while start and _continues_upwards(rows, start - 1, shape, separator):
        start -= 1
    return start


def find_header(
    grid: Grid, rows: list[Row], comments: np.ndarray, name: str, given: ReadOptions, separator: str | None
) -> int | None:
    """The header's row in the grid, if there is one."""
    shape = Shape.of(rows)
    start = first_data_row(rows, shape, separator)
    if not shape.numeric:
        return None if Kind.DATE in rows[start].kinds else rows[start].index
    above = [row for row in rows[max(start - 4, 0) : start] if not is_format_row(row)]
    while above and (shape.is_lone_text(above[-1]) or _is_summary(above[-1], shape)) and len(above) > 1:
        above.pop()  # such as "Batch A" between the header and the data
    for upper, lower in list(pairwise(above))[:-3:-1]:
        is_adjacent = lower.index - upper.index <= 2 and _is_header(upper, shape) and upper.filled >= lower.filled
        if not grid.extents[lower.index - 1] and not all(is_unit(text) for text in lower.texts if bare_unit(text)):
            continue  # a header such as "id, F" below an empty row
        if is_adjacent and is_unit_row(lower, shape) and _names_all(grid, upper, shape, separator):
            return upper.index
    if above and _is_header(above[-1], shape) and _names_all(grid, above[-1], shape, separator):
        return above[-1].index
    if _names_with_numbers(rows[start:], shape, name, given):
        return rows[start].index
    unit_shares = {}
    for index in comments[comments < rows[start].index][:-3:-1]:
        row = Row.of(grid, index)
        names = headings(grid, row.index, shape.count, separator)
        is_setting = any(re.search(r"[=:]", text) for text in names) or Kind.NUMBER in row.kinds
        if len(names) == shape.count and not is_setting and not all(map(is_unit, names)):
            unit_shares[row.index] = sum(map(is_unit, names)) / len(names)
    return min(unit_shares, key=lambda index: unit_shares[index] > 0.5, default=None)


def headings(grid: Grid, index: int, count: int, separator: str | None) -> list[str]:
    """A header's cells without a comment sign, and with the words of one name put together again."""
    cells = grid.row(index)
    if cells and not grid.is_quoted(grid.offsets[index]):
        if separator == WHITESPACE and len(cells) > count and re.fullmatch(r"[#%!;/]+", cells[0]):
            cells = cells[1:]
        elif not re.match(r"# of ", cells[0]):
            cells[0] = re.sub(r"^(#+|//)\s*(?=\w)", "", cells[0])
    if separator != WHITESPACE or len(cells) <= count:
        return cells
    line = (
        grid.buffer[grid.starts[grid.offsets[index]] : grid.ends[grid.offsets[index + 1] - 1]].decode().lstrip("#%!;/ ")
    )
    spaced = re.split(r"\s{2,}|\t", line)
    with_units = re.findall(r"\S+(?: (?:\[[^\[\]]{0,40}\]|\([^()]{0,40}\)))?", line)
    return next((names for names in (spaced, with_units) if len(names) == count), cells)


def is_unit_row(row: Row, shape: Shape) -> bool:
    cells = [row.text(column) for column in shape.numeric if row.kind(column) is Kind.TEXT]
    has_readings = any(row.kind(column) is Kind.NUMBER and row.text(column) != "1" for column in shape.numeric)
    if shape.first not in shape.numeric and not row.text(shape.first) and set(row.texts) == {"", "-"}:
        return True
    if not cells or has_readings or shape.has_label(row):
        return False
    if sum(map(is_unit, cells)) >= len(cells) / 2 > shape.numbers(row) / 2:
        return True
    # Units that are not known here still leave the column of labels blank, or put "Unit" in it.
    corner = row.text(shape.first)
    is_blank = not corner and len(cells) > 1 and all(len(cell) < 8 and cell.islower() for cell in cells)
    return is_blank or bool(_UNIT_LABEL.fullmatch(corner))


def is_format_row(row: Row) -> bool:
    """The widths and types of the columns, as in the RDB files of the U.S. Geological Survey."""
    return all(map(_FORMAT.fullmatch, row.texts)) and len({text[-1] for text in row.texts}) > 1


def _fits(row: Row, shape: Shape, separator: str | None) -> bool:
    is_in_step = row.count == shape.count or (separator != WHITESPACE and row.filled > shape.count / 2)
    is_filled = shape.numbers(row) > len(shape.numeric) / 2 and not shape.words(row)
    return is_in_step and is_filled and not _is_summary(row, shape)


def _is_summary(row: Row, shape: Shape) -> bool:
    return shape.numbers(row) > 0 and statistic_named(row.label) is not None and row.index < shape.body[0].index - 1


def _is_header(row: Row, shape: Shape) -> bool:
    is_mistyped = shape.could_be_data(row) and shape.words(row) < 2 and not shape.numbers(row)
    return shape.words(row) > 0 and not shape.is_lone_text(row) and not is_mistyped


def _names_all(grid: Grid, row: Row, shape: Shape, separator: str | None) -> bool:
    """Whether a row of words is wide enough to be the header, and not prose that spaces have cut up."""
    if separator == WHITESPACE:
        names = headings(grid, row.index, shape.count, separator)
        return max(shape.count - 1, 2) <= len(names) <= max(other.count for other in shape.body)
    return shape.words(row) + shape.numbers(row) >= len(shape.numeric) / 2


def _are_details(earlier: list[Row], rows: list[Row], at: int, shape: Shape) -> bool:
    """Whether rows that look like data are rather details of the test, and `rows[at]` is the header below them."""
    header, keys = rows[at], [row.text(shape.first) for row in earlier]
    if shape.first in shape.numeric or shape.has_label(header) or any(row.texts == header.texts for row in rows[:at]):
        return False
    if any(key.endswith((":", "=")) for key in keys) or (shape.labels and not any(map(shape.has_label, earlier))):
        return True
    is_set_apart = header.index - rows[at - 1].index > 1 or is_unit_row(rows[at + 1], shape)
    is_narrower = max(row.filled for row in earlier) < min(header.filled, *(row.filled for row in shape.body))
    return is_narrower or (
        is_set_apart and not any(map(shape.has_label, earlier)) and shape.words(header) == len(shape.numeric)
    )


def _continues_upwards(rows: list[Row], at: int, shape: Shape, separator: str | None) -> bool:
    """Whether the row above the first clean one is data too, with gaps or a typo."""
    row = rows[at]
    is_under_header = any(_is_header(other, shape) for other in rows[max(at - 50, 0) : at])
    if is_unit_row(row, shape) or is_format_row(row):
        return False
    if not shape.words(row) and not shape.numbers(row):  # no readings at all
        return row.count == shape.count and (is_under_header or not shape.is_lone_text(row))
    is_wordy = row.kinds.count(Kind.TEXT) > shape.count - len(shape.numeric)
    if separator == WHITESPACE and row.count != shape.count and is_wordy:
        return False
    if not shape.could_be_data(row):
        return is_under_header and shape.words(row) == 1 and _holds_a_likely_value(row, shape)
    if row.kind(shape.first) is Kind.TEXT and not shape.has_label(row) and not is_under_header:
        is_detail = row.text(shape.first).endswith((":", "=")) or (row.filled == 2 < len(shape.numeric))
        return not is_detail and shape.words(row) < 2
    return not (shape.words(row) and rows[at + 1].index - row.index > 1 and not is_under_header)


def _holds_a_likely_value(row: Row, shape: Shape) -> bool:
    """Whether a cell such as "approx. 31" holds a number of its column's size."""
    column = next(column for column in shape.numeric if row.kind(column) in (Kind.TEXT, Kind.DATE))
    found, usual = (re.search(r"(?<![\w(\[])\d+", each.text(column)) for each in (row, shape.body[-1]))
    return bool(found and usual and abs(len(found[0]) - len(usual[0])) <= 1)


def _names_with_numbers(rows: list[Row], shape: Shape, name: str, given: ReadOptions) -> bool:
    """Whether the first row is a header that names columns by numbers, such as ages of 7, 14 and 28 days."""
    row, rest = rows[0], rows[1:50]
    if not rest or not shape.numbers(row):
        return False
    corner, names = row.text(shape.first), [row.text(column) for column in shape.numeric]
    if shape.first in shape.numeric and row.kind(shape.first) is Kind.TEXT:
        return not re.search(r"\d", corner) and not is_mistyped_number(corner)
    if not all(text.isdecimal() and len(text) < 10 for text in names):
        return False
    if any(int(first) >= int(second) for first, second in pairwise(names)):
        return False
    is_unlike_labels = shape.first not in shape.numeric and "0" not in pattern(corner) and (shape.labels or not corner)
    others = [other.text(column) for other in rest for column in shape.numeric]
    is_unlike_readings = len(names) > 1 and len(others) > 3 and not any(map(str.isdecimal, others))
    if is_unlike_labels and is_unlike_readings:
        return True
    if not is_unlike_labels and not is_unlike_readings:
        return False
    number = row.index + 1
    raise TableError(
        f'{name}, row {number}: "{", ".join(names[:5])}" may be names of columns or the first readings. '
        f"Set read = {{header_row = {number}}} for names, or read = {{header_row = 0}} for readings.",
        option="header_row",
        choices=[
            (f"Row {number} names the columns", given.replacing(header_row=number)),
            (f"Row {number} holds readings", given.replacing(header_row=0)),
        ],
        row=number,
    )
