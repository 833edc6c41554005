"""Sorts a file's rows into header, units, data, and rows to skip."""

import re
from dataclasses import dataclass, field

import numpy as np

from analyses.tables.cells import Kind, is_mistyped_number, kind_of
from analyses.tables.doubts import Doubt, ragged_rows, shown, unsure_summaries
from analyses.tables.grid import Grid
from analyses.tables.header import find_header, first_data_row, headings, is_format_row, is_unit_row
from analyses.tables.options import ALIGNED, WHITESPACE, ReadOptions, TableError
from analyses.tables.shape import Row, Shape, window
from analyses.tables.summaries import find_summaries
from analyses.tables.vocabulary import COMMENT_SIGNS, bare_unit, is_comment, is_rule, is_unit

_MOST_ODD_ROWS = 20_000


@dataclass
class Layout:
    """Rows count from 0, as in the grid."""

    rows: np.ndarray
    """The rows of data."""
    header_row: int | None = None
    unit_row: int | None = None
    names: list[str] = field(default_factory=list)
    units: list[str | None] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip(self, rows: np.ndarray | list[int], reason: str) -> None:
        if len(rows):
            self.skipped.update(dict.fromkeys(np.asarray(rows).tolist(), reason))
            self.rows = self.rows[~np.isin(self.rows, rows)]


def lay_out(grid: Grid, name: str, given: ReadOptions, separator: str | None) -> Layout:
    layout = Layout(np.arange(len(grid)))
    layout.skip([row - 1 for row in given.skip_rows or () if row <= len(grid)], "skipped on request")
    layout.skip(layout.rows[grid.extents[layout.rows] == 0], "empty")
    if not len(layout.rows):
        raise TableError(f"{name} is empty.", option="skip_rows" if given.skip_rows else None)
    comments = _skip_marked_rows(grid, layout)
    if given.header_row is None and len(layout.rows):
        layout.header_row = find_header(grid, window(grid, layout.rows), comments, name, given, separator)
    elif given.header_row:
        if given.header_row > len(grid) or not grid.extents[given.header_row - 1]:
            raise TableError(f'{name}, row {given.header_row} is empty. Correct "header_row".', option="header_row")
        layout.header_row = given.header_row - 1

    # From here on nothing depends on whether the header was found or given.
    if layout.header_row is not None:
        layout.skip(layout.rows[layout.rows < layout.header_row], "above the header")
        layout.rows = layout.rows[layout.rows != layout.header_row]
        layout.skipped.pop(layout.header_row, None)
    _require_data(layout, name, given)
    rows = window(grid, layout.rows)
    shape = Shape.of(rows)
    if layout.header_row is None:
        layout.skip([row.index for row in rows[: first_data_row(rows, shape, separator)]], "above the data")
        layout.notes.append('No row names the columns, so they are numbered. If one does, set "header_row".')
    else:
        _read_header(grid, layout, layout.header_row, rows, shape, separator)
        layout.notes += _earlier_table(grid, layout)
    if shape.numeric:
        _skip_notes(grid, layout, shape, separator)
        _skip_summaries(grid, layout, shape, name, given)
    _require_data(layout, name, given)
    if len(layout.rows) == 1 and layout.header_row is None and len(shape.numeric) > 2:
        layout.notes.append("All numbers stand in one row, so each is a column. Write a sample one value to a row.")
    if separator is not None:
        doubts, notes = ragged_rows(
            grid, layout.rows, len(layout.names), layout.header_row, shape, name, given, separator
        )
        layout.doubts += doubts
        layout.notes += notes
    return layout


def _require_data(layout: Layout, name: str, given: ReadOptions) -> None:
    if not len(layout.rows):
        option = "header_row" if given.header_row else "skip_rows" if given.skip_rows else None
        raise TableError(f"{name} holds no rows of data.", option=option)


def _skip_marked_rows(grid: Grid, layout: Layout) -> np.ndarray:
    """Skips ruled lines, comments and Excel's "sep=" line, and gives the comments."""
    if layout.rows[0] == 0 and re.fullmatch(r"sep=.?", "".join(grid.row(0))):
        layout.skip([0], "names the separator")
    wordy = layout.rows[~grid.has_number[layout.rows]][:_MOST_ODD_ROWS]
    is_dash = {row: Kind.MISSING in grid.kinds(row)[:1] for row in wordy if is_rule(" ".join(grid.row(row)))}
    layout.skip(
        [row for row, dash in is_dash.items() if not dash or row < 2 or not grid.has_number[row - 1]], "ruled line"
    )

    rows = layout.rows
    marked = rows[np.isin(grid.bytes_at(grid.offsets[rows], 0)[0], list(COMMENT_SIGNS))]
    starts = dict(zip(marked.tolist(), grid.texts(grid.offsets[marked]), strict=True))
    comments = [row for row, text in starts.items() if is_comment(text) and not grid.is_quoted(grid.offsets[row])]
    # Specimens may be called #1 or #A2, and % may be the first of the units.
    unmarked = rows[grid.has_number[rows] & ~np.isin(rows, comments)] if comments else rows[:0]
    are_named = 2 * np.isnan(grid.values[grid.offsets[unmarked]]).sum() >= len(unmarked)
    names = re.compile(r"#\d\S*" if len(unmarked) else r"#\S+")
    comments = [
        row
        for row in comments
        if not (are_named and grid.extents[row] > 1 and grid.has_number[row] and names.fullmatch(starts[row]))
        and not (starts[row] == "%" and all(is_unit(text) or not bare_unit(text) for text in grid.row(row)))
    ]
    layout.skip(comments, "comment")
    return np.array(comments, int)


def _read_header(grid: Grid, layout: Layout, index: int, rows: list[Row], shape: Shape, separator: str | None) -> None:
    layout.names = headings(grid, index, shape.count, separator)
    is_one_short = grid.counts[index] == shape.count - 1 and grid.extents[rows[0].index] == shape.count
    if is_one_short and grid.is_quoted(grid.offsets[index]) and grid.is_quoted(grid.offsets[rows[0].index]):
        layout.names.insert(0, "")  # R writes no name above its row names
    elif layout.skipped.get(index - 1) == "above the header" and (upper := Row.of(grid, index - 1)).filled > 1:
        layout.names = [name or upper.text(at) for at, name in enumerate(layout.names)]  # cells merged downwards

    for row in rows[: min(3, len(rows) - 1)]:
        if layout.unit_row is None and is_unit_row(row, shape):
            units = row.texts if separator != WHITESPACE or row.count == shape.count else _spread(row.texts, shape)
            layout.unit_row, layout.units = row.index, [bare_unit(text) for text in units]
            layout.rows = layout.rows[layout.rows != row.index]
        elif is_format_row(row) or (layout.unit_row and shape.words(row) > 1 and not shape.could_be_data(row)):
            layout.skip([row.index], "describes the columns")
        else:
            break


def _earlier_table(grid: Grid, layout: Layout) -> list[str]:
    """A note if the rows above the header hold a table with some of the same names, which may be part of the data."""
    above = [row for row, reason in layout.skipped.items() if reason == "above the header"][:_MOST_ODD_ROWS]
    names = set(layout.names) - {""}
    for row in above:
        if not grid.has_number[row] and grid.has_number[row + 1] and len(names.intersection(grid.row(row))) > 1:
            return [f"Row {row + 1} seems to head another table, which is not read. To join them, use one header."]
    return []


def _spread(units: list[str], shape: Shape) -> list[str]:
    """Where spaces hide the blanks of a unit row, its units can only be placed if each column of numbers has one."""
    placed = dict(zip(shape.numeric, units, strict=True)) if len(units) == len(shape.numeric) else {}
    return [placed.get(column, "") for column in range(shape.count)]


def _skip_notes(grid: Grid, layout: Layout, shape: Shape, separator: str | None) -> None:
    """Skips text between and below the data. Whatever may be a mistyped reading stays, to be refused when used."""
    rows = layout.rows
    odd = ~grid.has_number[rows]
    if separator in (WHITESPACE, ALIGNED):
        odd |= (grid.counts[rows] != shape.count) & np.isnan(grid.values[grid.offsets[rows]])
    odd[-20:] = True
    heads = [grid.row(row) for row in (layout.header_row, layout.unit_row) if row is not None]
    repeats, notes, has_data_below = [], [], False
    for at in np.flatnonzero(odd)[: -_MOST_ODD_ROWS - 1 : -1]:
        row = Row.of(grid, rows[at])
        is_last = at >= len(rows) - 20 and not has_data_below
        if row.texts in heads and len(row.texts) != shape.numbers(row):
            repeats.append(row.index)
        elif _is_note(row, shape, separator, is_last, is_last and _follows_a_gap(grid, rows[: at + 1], shape)):
            notes.append(row.index)
        else:
            has_data_below = True
    layout.skip(repeats, "repeats the header")
    layout.skip(notes, "note")


def _follows_a_gap(grid: Grid, rows: np.ndarray, shape: Shape) -> bool:
    """Whether an empty row parts the last of these rows from the last full row of data."""
    for row in (Row.of(grid, index) for index in rows[-2:-20:-1]):
        if shape.numbers(row) and not shape.words(row) and not row.text(shape.first).endswith(":"):
            return bool((grid.extents[row.index : rows[-1]] == 0).any())
    return False


def _is_note(row: Row, shape: Shape, separator: str | None, is_last: bool, is_apart: bool) -> bool:
    label = row.text(shape.first) or row.label
    if (
        kind_of(label) is not Kind.TEXT
        or shape.has_label(row)
        or (is_mistyped_number(label) and shape.first in shape.numeric)
    ):
        return False
    if shape.is_lone_text(row):
        return is_last or row.count < shape.count or shape.first in shape.numeric or bool(shape.labels)
    words = " ".join(row.texts).split()
    if separator == WHITESPACE and row.count != shape.count:
        return row.kinds.count(Kind.TEXT) > row.count / 2 and (shape.first in shape.numeric or not shape.numbers(row))
    if is_apart:
        is_only_words = not shape.numbers(row) and not re.search(r"\d", row.text(shape.numeric[0]))
        return label.endswith(":") or (is_only_words and shape.words(row) > 0) or (shape.count == 1 and len(words) > 2)
    return is_last and shape.count == 1 and (len(words) > 3 or bool(re.match(r"(?i)\W*(end|eof|source|note)\b", label)))


def _skip_summaries(grid: Grid, layout: Layout, shape: Shape, name: str, given: ReadOptions) -> None:
    found = find_summaries(grid, layout.rows, shape)
    layout.skip(found.rows, "summary")
    if given.skip_rows == []:
        found.kept += found.doubtful
    elif found.doubtful:
        layout.doubts.append(unsure_summaries(grid, found.doubtful, name, given))
    if found.kept:
        layout.notes.append(
            f'Row {found.kept[0] + 1} is named like a summary ("{shown(" | ".join(grid.row(found.kept[0])))}") '
            'but does not sum up the other rows, so it is read as data. To leave it out, set "skip_rows".'
        )
