"""The measurements behind a `data` input."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid, suggest, under
from analyses.inputs.spec import Data, RowTest
from analyses.numerics.arrays import Array
from analyses.tables import Column, Table, TableError


@dataclass(frozen=True, slots=True)
class Readings:
    """Each reading is an interval, of no width for a plain number, and stands for `counts` of its kind."""

    lower: Array
    upper: Array
    counts: Array
    notes: tuple[str, ...] = ()
    checksum: str | None = None
    rows: Array | None = None
    """The file's row of each reading."""

    @property
    def n(self) -> int:
        return round(self.counts.sum())

    @property
    def are_exact(self) -> bool:
        return bool(np.all(self.lower == self.upper))

    @property
    def censored(self) -> int:
        return round(self.counts[np.isinf(self.lower) | np.isinf(self.upper)].sum())

    @property
    def points(self) -> Array:
        """An interval's midpoint, and an open one's finite end."""
        lower = np.where(np.isinf(self.lower), self.upper, self.lower)
        return np.asarray(lower + (np.where(np.isinf(self.upper), lower, self.upper) - lower) / 2)

    def widened(self, tolerance: float | None) -> "Readings":
        return replace(self, lower=self.lower - tolerance, upper=self.upper + tolerance) if tolerance else self

    def mean_and_std(self, values: Array | None = None) -> tuple[float, float]:
        """Of the points, or of values made from them; the divisor is n − 1."""
        values = self.points if values is None else values
        mean = values[0] + np.average(values - values[0], weights=self.counts)
        return float(mean), float(np.sqrt(self.counts @ (values - mean) ** 2 / max(self.n - 1, 1)))


def load_readings(spec: Data, tables: Tables) -> Readings:
    if spec.values is not None:
        lower, upper = np.array([value if isinstance(value, tuple) else (value, value) for value in spec.values]).T
        if (empty := np.isinf(lower) & np.isinf(upper)).any():
            raise invalid("A reading needs at least one finite end.", "values", int(empty.argmax()))
        return Readings(lower, upper, np.ones(lower.size))
    return _from_table(spec, _open(spec, tables))


def _from_table(spec: Data, table: Table) -> Readings:
    assert spec.column is not None
    keep = np.ones(table.rows.size, dtype=bool)
    for index, test in enumerate(spec.filter or []):
        with under("filter", index):
            keep &= _passes(table, test, keep)
            if not keep.any():
                raise invalid(f"No row of {table.name} meets this. {_cells_in(table.column(test.column), test)}")
    with _about("column"):
        column = table.column(spec.column)
        lower, upper = column.readings(keep)
    rows, counts, notes = table.rows[keep], np.ones(lower.size), _table_notes(table)
    place = f'{table.name}, column "{column.name}"'

    def refuse_first(wrong: Array, message: str, key: str) -> None:
        if wrong.any():
            raise invalid(f"{table.name}, row {rows[wrong.argmax()]}: {message}", key)

    limits = np.zeros(lower.size, dtype=bool)
    if spec.censored:
        with under("censored"):
            limits = _passes(table, spec.censored, keep)[keep]
        if not limits.any():
            cells = _cells_in(table.column(spec.censored.column), spec.censored)
            notes.append(f"{table.name}: no row meets the condition for a censored reading. {cells}")
    if spec.upper_column is not None:
        with _about("upper_column"):
            upper = table.column(spec.upper_column).readings(keep)[1]
    if spec.censored and spec.censored.side == "lower":
        upper = np.where(limits & ~np.isnan(lower), np.inf, upper)
    elif spec.censored:
        lower = np.where(limits & ~np.isnan(upper), -np.inf, lower)
    refuse_first(
        np.isnan(lower) != np.isnan(upper), "one end is missing. For an open end, use censored.", "upper_column"
    )
    refuse_first(lower > upper, "the upper end is below the lower end.", "upper_column")
    refuse_first(np.isinf(lower) & np.isinf(upper), "the reading is open at both ends.", "censored")
    given = ~np.isnan(lower)
    if spec.count_column is not None:
        with _about("count_column"):
            counts, most = table.column(spec.count_column).readings(keep)
        whole = (counts == most) & (counts >= 0) & (counts == np.floor(counts)) & (counts < 1e12)
        refuse_first(given & ~whole, "a count must be a whole number from 0.", "count_column")
    if empty := int(np.count_nonzero(~given)):
        notes.insert(0, f"{place}: {empty} empty cell{' was' if empty == 1 else 's were'} skipped.")
    if not (used := given & (counts > 0)).any():
        raise invalid(f"{place} holds no number. Choose another column.", "column")
    return Readings(lower[used], upper[used], counts[used], tuple(notes), table.checksum, rows[used])


@contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise invalid(str(error), key) from None


def _passes(table: Table, test: RowTest, keep: Array) -> Array:
    """Which of the kept rows meet the test. Texts are compared whatever their letter case and spacing."""
    with _about("column"):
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


def _cells_in(column: Column, test: RowTest) -> str:
    cells = [text for text in dict.fromkeys(column.texts(0, 10_000)) if text]
    if isinstance(test.equals, str):
        return suggest(test.equals, cells)
    return f'Its column "{column.name}" holds {", ".join(cells[:12])}{", …" if len(cells) > 12 else "."}'


def _open(spec: Data, tables: Tables) -> Table:
    assert spec.dataset is not None
    checksum = spec.checksum and spec.checksum.lower()
    with _about("dataset"):
        table = tables(spec.dataset, spec.read, checksum)
    if checksum and table.checksum != checksum:
        raise invalid(
            f"{table.name} has changed: its checksum is now {table.checksum}. "
            "Use the original file, or remove this key to accept the new one.",
            "checksum",
        )
    return table


def _table_notes(table: Table) -> list[str]:
    """What the reader had to decide, and the rows that it left out from among or below the data."""
    notes = [f"{table.name}: {note}" for note in table.notes]
    if left_out := [row for row in table.skipped if row.row > table.rows[0] and row.text.strip(" \t,;|")]:
        listed = "; ".join(f"row {row.row} ({row.reason})" for row in left_out[:5])
        more = f", and {len(left_out) - 5} more" if len(left_out) > 5 else ""
        notes.append(f"{table.name}: not read as data: {listed}{more}.")
    return notes
