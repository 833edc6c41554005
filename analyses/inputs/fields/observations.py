"""The observations of a field: typed, or the rows of a sounding or a borehole table."""

from dataclasses import dataclass, field

import numpy as np

from analyses.context import Tables
from analyses.errors import invalid
from analyses.inputs.fields.spec import MOST_OBSERVATIONS, RandomField
from analyses.inputs.rows import about, kept_rows, open_table, table_notes, unit_notes
from analyses.numerics.arrays import Array

_MOST_CORRELATIONS = 2**25  # between observations and points


@dataclass(frozen=True, slots=True)
class Observations:
    places: Array
    values: Array
    sources: list[str]
    """Where each stands, for a message."""
    notes: list[str] = field(default_factory=list)
    checksum: str | None = None


def observations_of(name: str, spec: RandomField, tables: Tables) -> Observations:
    typed = [[o.x, o.value] if o.y is None else [o.x, o.y, o.value] for o in spec.observations or ()]
    rows, sources = np.reshape(typed, (-1, spec.dimension + 1)), [f"observation {i + 1}" for i in range(len(typed))]
    notes, checksum = list[str](), None
    if spec.dataset is not None:
        more, places, notes, checksum = _from_table(name, spec, tables)
        rows, sources = np.vstack([rows, more]), sources + places
    if len(rows) > (most := min(MOST_OBSERVATIONS, _MOST_CORRELATIONS // spec.mesh.size)):
        raise invalid(
            f"There are {len(rows):,} observations, and a field of this size takes at most {most:,}. Use a part.",
            "observations" if spec.dataset is None else "dataset",
        )
    return Observations(rows[:, :-1], rows[:, -1], sources, notes, checksum)


def _from_table(name: str, spec: RandomField, tables: Tables) -> tuple[Array, list[str], list[str], str]:
    assert spec.dataset is not None
    table = open_table(tables, spec.dataset, spec.read, spec.checksum, "dataset")
    keep, notes = kept_rows(table, spec.filter), table_notes(table)
    sources = np.array([f"{table.name}, row {row}" for row in table.rows[keep]])

    def numbers(key: str) -> Array:
        with about(key):
            column = table.column(getattr(spec, key))
            lower, upper = column.readings(keep)
        if (wide := lower < upper).any():
            place = f'{sources[wide.argmax()]}, column "{column.name}"'
            raise invalid(f"{place}: an observation needs one number. Enter it, or leave the row out.", key)
        notes.extend(unit_notes(table, column, name, spec.unit if key == "column" else None))
        return lower

    values = numbers("column")
    place = {"x_column": numbers("x_column") if spec.at_x is None else np.full(values.size, spec.at_x)}
    for key, sign in (("y_column", 1), ("depth_column", -1)):
        if getattr(spec, key) is not None:
            place[key] = sign * numbers(key)
    if not (measured := ~np.isnan(values)).any():
        raise invalid(f"{table.name} has no value in this column.", "column")
    for key, coordinates in place.items():
        if (lost := measured & ~np.isfinite(coordinates)).any():
            raise invalid(f"{sources[lost.argmax()]} has a value but no place. Enter it, or leave the row out.", key)
    if empty := np.count_nonzero(~measured):
        notes.append(f"{table.name}: {empty} of its rows have no value of {name}, and were left out.")
    return np.column_stack([*place.values(), values])[measured], sources[measured].tolist(), notes, table.checksum
