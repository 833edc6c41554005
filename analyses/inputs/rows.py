"""Opening the table that a study names, and choosing its rows."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid, suggest, under
from analyses.inputs.spec import RowTest
from analyses.numerics.arrays import Array
from analyses.tables import Column, ReadOptions, Table, TableError


def kept_rows(table: Table, tests: list[RowTest] | None) -> Array:
    keep = np.ones(table.rows.size, dtype=bool)
    for index, test in enumerate(tests or []):
        with under("filter", index):
            keep &= meeting(table, test, keep)
            if not keep.any():
                raise invalid(f"No row of {table.name} meets this. {cells_in(table.column(test.column), test)}")
    return keep


@contextmanager
def about(key: str) -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise invalid(str(error), key) from None


def meeting(table: Table, test: RowTest, keep: Array) -> Array:
    """Which of the kept rows meet the test. Texts are compared whatever their letter case and spacing."""
    with about("column"):
        column, passes = table.column(test.column), keep.copy()
        least, most = -np.inf if test.min is None else test.min, np.inf if test.max is None else test.max
        if isinstance(test.equals, float) and column.kind != "text":
            least, most = max(least, test.equals), min(most, test.equals)
        elif test.equals is not None:
            wanted = _folded(test.equals if isinstance(test.equals, str) else f"{test.equals:.15g}")
            passes &= np.array([_folded(text) == wanted for text in column.texts()], dtype=bool)
        if least > -np.inf or most < np.inf:
            lower, upper = column.readings(passes)
            inside = (lower >= least) & (upper <= most)
            if (undecided := ~inside & (upper > least) & (lower < most)).any():
                row = table.rows[passes][undecided.argmax()]
                raise invalid(f'{table.name}, row {row}: the interval in "{column.name}" meets this only in part.')
            passes[passes] = inside
    return passes


def _folded(text: str) -> str:
    return " ".join(text.split()).casefold()


def cells_in(column: Column, test: RowTest) -> str:
    cells = [text for text in dict.fromkeys(column.texts(0, 10_000)) if text]
    if isinstance(test.equals, str):
        return suggest(test.equals, cells)
    return f'Its column "{column.name}" holds {", ".join(cells[:12])}{", …" if len(cells) > 12 else "."}'


def open_table(tables: Tables, name: str, read: ReadOptions | None, checksum: str | None, key: str) -> Table:
    checksum = checksum and checksum.lower()
    with about(key):
        table = tables(name, read, checksum)
    if checksum and table.checksum != checksum:
        raise invalid(
            f"{table.name} has changed: its checksum is now {table.checksum}. "
            "Use the original file, or remove this key to accept the new one.",
            "checksum",
        )
    return table


def table_notes(table: Table) -> list[str]:
    """What the reader had to decide, and the rows that it left out from among or below the data."""
    notes = [f"{table.name}: {note}" for note in table.notes]
    if left_out := [row for row in table.skipped if row.row > table.rows[0] and row.text.strip(" \t,;|")]:
        listed = "; ".join(f"row {row.row} ({row.reason})" for row in left_out[:5])
        more = f", and {len(left_out) - 5} more" if len(left_out) > 5 else ""
        notes.append(f"{table.name}: not read as data: {listed}{more}.")
    return notes


def unit_notes(table: Table, column: Column, name: str, unit: str | None) -> list[str]:
    if not unit or not column.unit or "".join(unit.split()) == "".join(column.unit.split()):
        return []
    return [
        f'{table.name}: column "{column.name}" is in {column.unit}, and {name} in {unit}. Nothing is converted: '
        "unless these are the same unit, convert the file or correct the study."
    ]
