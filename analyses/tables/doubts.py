"""Rows that can be shown, but whose numbers must not be used until someone has settled what they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyses.tables.grid import Grid
from analyses.tables.options import ALIGNED, NO_SEPARATOR, WHITESPACE, ReadOptions, TableError
from analyses.tables.shape import Shape


@dataclass(frozen=True)
class Doubt:
    rows: np.ndarray
    error: Callable[[int], TableError]


def leaving_out(given: ReadOptions, row: int) -> tuple[str, ReadOptions]:
    return f"Leave out row {row}", given.replacing(skip_rows=sorted({*(given.skip_rows or ()), row}))


def shown(text: str) -> str:
    return text if len(text) <= 80 else f"{text[:79]}…"


def unsure_summaries(grid: Grid, rows: list[int], name: str, given: ReadOptions) -> Doubt:
    def error(row: int) -> TableError:
        return TableError(
            f'{name}, row {row + 1}: "{shown(" | ".join(grid.row(row)))}" may be a summary or a reading. '
            f"Set read = {{skip_rows = [{row + 1}]}} to leave it out, or read = {{skip_rows = []}} to keep it.",
            option="skip_rows",
            choices=[leaving_out(given, row + 1), (f"Row {row + 1} is a reading", given.replacing(skip_rows=[]))],
            row=row + 1,
        )

    return Doubt(np.array(rows), error)


def ragged_rows(
    grid: Grid,
    rows: np.ndarray,
    named: int,
    header_row: int | None,
    shape: Shape,
    name: str,
    given: ReadOptions,
    separator: str,
) -> tuple[list[Doubt], list[str]]:
    """A doubt on the rows whose cells may have slipped into other columns, and a note on those that are just short."""
    if separator in (ALIGNED, NO_SEPARATOR):
        return [], []
    counts = grid.counts[rows]
    if header_row is None:
        named = expected = shape.count
    else:
        expected = named if separator == WHITESPACE else max(named, int(grid.counts[header_row]))
    long = (counts > expected) & ((grid.extents[rows] > named) | (counts > shape.count))
    short = counts < min(named, shape.count) if separator != WHITESPACE else counts < expected
    slipped = np.zeros(len(rows), bool)
    odd = long | short if separator == WHITESPACE else long
    slipped[odd] = _misfit(grid, rows[odd], named, shape)
    if separator == WHITESPACE:
        # A row may only lack remarks at its end, and that shows in the rows that have them.
        full = rows[counts >= expected]
        ends_in_remarks = len(full) and np.isnan(grid.values[grid.column(expected - 1, full)]).all()
        slipped |= short & ((counts <= max(shape.numeric, default=-1)) | (not ends_in_remarks))

    def error(row: int) -> TableError:
        model = "the other rows have" if header_row is None else "the header has"
        fault = (
            f'{name}, row {row + 1}: "{shown(" | ".join(grid.row(row)))}" has {grid.counts[row]} cells '
            f"where {model} {expected}, so it is unclear which column each belongs to."
        )
        if header_row is not None and slipped.all():
            return TableError(
                f"{fault} Give each column one name, or set read = {{header_row = 0}} and choose columns by number.",
                option="header_row",
                choices=[("Number the columns", given.replacing(header_row=0))],
                row=row + 1,
            )
        by_place = [("Read cells by their place in the line", given.replacing(separator=ALIGNED))]
        return TableError(
            f"{fault} Correct the row, or leave it out with read = {{skip_rows = [{row + 1}]}}.",
            option="skip_rows",
            choices=[leaving_out(given, row + 1), *(by_place if separator == WHITESPACE else [])],
            row=row + 1,
        )

    notes = []
    if len(ending := rows[short & ~slipped]):
        others = f" and {len(ending) - 1:,} more" if len(ending) > 1 else ""
        notes.append(f"Cells are lacking at the end of row {ending[0] + 1}{others}. They count as missing.")
    return [Doubt(rows[slipped], error)] if slipped.any() else [], notes


def _misfit(grid: Grid, rows: np.ndarray, named: int, shape: Shape) -> np.ndarray:
    """Whether each row has a word where numbers belong, or the reverse; a remark at its end is harmless."""
    misfit = np.zeros(len(rows), bool)
    for column in range(int(grid.counts[rows].max(initial=0))):
        cells = grid.column(column, rows)
        is_number = ~np.isnan(grid.values[cells])
        misfit |= grid.filled(cells) & ~is_number if column in shape.numeric and column < named else is_number
    return misfit
