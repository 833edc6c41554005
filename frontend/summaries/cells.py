"""A table for a spreadsheet: numbers in full, one to a cell, and text that is never read as a formula."""

import csv
import io

from frontend.summaries.numbers import Written

Cell = str | float

_FORMULA_MARKS = ("=", "+", "-", "@")


def unrounded(header: list[str], rows: list[list[str]]) -> list[list[Cell]]:
    """The header and the rows. A column that holds a span becomes two."""
    columns: list[list[Cell]] = []
    for title, *texts in zip(header, *rows, strict=True):
        cells = [_values(text) for text in texts]
        if any(len(cell) > 1 for cell in cells):
            columns.append([f"{title} (lower end)", *(cell[0] for cell in cells)])
            columns.append([f"{title} (upper end)", *(cell[-1] for cell in cells)])
        else:
            columns.append([title, *(cell[0] for cell in cells)])
    return [list(row) for row in zip(*columns, strict=True)]


def as_csv(grid: list[list[Cell]]) -> str:
    """With a byte order mark, without which Excel does not read UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in grid)
    return f"\ufeff{text.getvalue()}"


def _values(text: str) -> tuple[Cell, ...]:
    return (text.values if isinstance(text, Written) else ()) or ("" if text == "–" else text,)


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(_FORMULA_MARKS) or text.startswith(("\t", "\r")) else text
