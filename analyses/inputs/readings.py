"""The measurements behind a `data` input."""

from dataclasses import dataclass, replace

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid, under
from analyses.inputs.rows import about, cells_in, kept_rows, meeting, open_table, table_notes, unit_notes
from analyses.inputs.spec import Data
from analyses.numerics.arrays import Array
from analyses.tables import Table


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
    repeats: float = 1.0
    """In a forecast, how many times over the counts hold what was measured."""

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

    def with_more(self, count: int) -> "Readings":
        """As if that many more had been taken, with the same spread of values and the same mean and std."""
        factor = 1 + count / self.n
        return replace(self, counts=self.counts * factor, repeats=self.repeats * factor)

    def mean_and_std(self, values: Array | None = None) -> tuple[float, float]:
        """Of the points, or of values made from them; the divisor is n − 1."""
        values = self.points if values is None else values
        mean = values[0] + np.average(values - values[0], weights=self.counts)
        return float(mean), float(np.sqrt(self.counts @ (values - mean) ** 2 / max(self.n - self.repeats, 1)))


def load_readings(spec: Data, tables: Tables) -> Readings:
    if spec.values is not None:
        lower, upper = np.array([value if isinstance(value, tuple) else (value, value) for value in spec.values]).T
        if (empty := np.isinf(lower) & np.isinf(upper)).any():
            raise invalid("A reading needs at least one finite end.", "values", int(empty.argmax()))
        return Readings(lower, upper, np.ones(lower.size))
    return _from_table(spec, open_table(tables, spec.dataset or "", spec.read, spec.checksum, "dataset"))


def _from_table(spec: Data, table: Table) -> Readings:
    assert spec.column is not None
    keep = kept_rows(table, spec.filter)
    with about("column"):
        column = table.column(spec.column)
        lower, upper = column.readings(keep)
    rows, counts, notes = table.rows[keep], np.ones(lower.size), table_notes(table)
    notes += unit_notes(table, column, "the input", spec.unit)
    place = f'{table.name}, column "{column.name}"'

    def refuse_first(wrong: Array, message: str, key: str) -> None:
        if wrong.any():
            raise invalid(f"{table.name}, row {rows[wrong.argmax()]}: {message}", key)

    limits = np.zeros(lower.size, dtype=bool)
    if spec.censored:
        with under("censored"):
            limits = meeting(table, spec.censored, keep)[keep]
        if not limits.any():
            cells = cells_in(table.column(spec.censored.column), spec.censored)
            notes.append(f"{table.name}: no row meets the condition for a censored reading. {cells}")
    if spec.upper_column is not None:
        with about("upper_column"):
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
        with about("count_column"):
            counts, most = table.column(spec.count_column).readings(keep)
        whole = (counts == most) & (counts >= 0) & (counts == np.floor(counts)) & (counts < 1e12)
        refuse_first(given & ~whole, "a count must be a whole number from 0.", "count_column")
    if empty := int(np.count_nonzero(~given)):
        notes.insert(0, f"{place}: {empty} empty cell{' was' if empty == 1 else 's were'} skipped.")
    if not (used := given & (counts > 0)).any():
        raise invalid(f"{place} holds no number. Choose another column.", "column")
    return Readings(lower[used], upper[used], counts[used], tuple(notes), table.checksum, rows[used])
