"""The measurements behind a `data` input."""

from dataclasses import dataclass

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid
from analyses.inputs.spec import Data
from analyses.numerics.arrays import Array
from analyses.tables import Table, TableError


@dataclass(frozen=True, slots=True)
class Readings:
    """Each reading is an interval, of no width for a plain number, and stands for `counts` of its kind."""

    lower: Array
    upper: Array
    counts: Array
    notes: tuple[str, ...] = ()
    checksum: str | None = None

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
    assert spec.column is not None
    table = _open(spec, tables)
    try:
        column = table.column(spec.column)
        lower, upper = column.readings()
    except TableError as error:
        raise invalid(str(error), "column") from None
    given, place = ~np.isnan(lower), f'{table.name}, column "{column.name}"'
    if not given.any():
        raise invalid(f"{place} holds no number. Choose another column.", "column")
    empty = int(np.count_nonzero(~given))
    notes = [f"{place}: {empty} empty cell{' was' if empty == 1 else 's were'} skipped."] if empty else []
    notes += _table_notes(table)
    return Readings(lower[given], upper[given], np.ones(given.sum()), tuple(notes), table.checksum)


def _open(spec: Data, tables: Tables) -> Table:
    assert spec.dataset is not None
    checksum = spec.checksum and spec.checksum.lower()
    try:
        table = tables(spec.dataset, spec.read, checksum)
    except TableError as error:
        raise invalid(str(error), "dataset") from None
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
