"""What a stored surrogate predicts, at points or for the rows of a table."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from analyses.errors import invalid, suggest
from analyses.surrogates.surrogate import Surrogate, load_surrogate, shifted
from analyses.tables import Column, Table, TableError
from analyses.tables.fields import headings
from uqweb.spreadsheets import csv_file
from uqweb.surrogates.models import SurrogateVersion
from uqweb.surrogates.services import stored_file

MOST_POINTS = 100_000
Z_95 = 1.959964


@dataclass(frozen=True)
class Prediction:
    """An entry for each point. The numbers are NaN where the surrogate gives no finite one."""

    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    outside: np.ndarray


@lru_cache(maxsize=2)  # a slider asks at every step
def loaded(version: SurrogateVersion) -> Surrogate:
    """Raises `StudyError`."""
    return load_surrogate(stored_file(version))


def predict(version: SurrogateVersion, points: np.ndarray) -> Prediction:
    """At finite points of shape (n, inputs), with the 95 % band."""
    model = loaded(version)
    domain = {name: (-np.inf, np.inf) if name in model.points else ends for name, ends in model.domain.items()}
    low, high = np.repeat(list(domain.values()), [version.field_sizes.get(name, 1) for name in domain], axis=0).T
    with np.errstate(all="ignore"):
        numbers = np.array([shifted(model, points, deviations) for deviations in (0, -Z_95, Z_95)])
        outside = ((points < low) | (points > high)).any(axis=1) | model.outside(points)
    value, lower, upper = np.where(np.isfinite(numbers).all(axis=0), numbers, np.nan)
    return Prediction(value, lower, upper, outside)


def as_points(version: SurrogateVersion, values: Mapping[str, Sequence[Any]]) -> np.ndarray:
    """From a list for each input. Raises `StudyError`."""
    names = version.input_names
    for name in [*values, *names]:
        if name not in names:
            raise invalid(f"The surrogate has no such input. {suggest(name, names)}", name)
        if name not in values:
            raise invalid("Give a list of values for this input too.", name)
        size = version.field_sizes.get(name)
        if any(np.shape(value) != ((size,) if size else ()) for value in values[name]):
            raise invalid(f"Give {f'a list of {size:,} numbers' if size else 'one number'} for each point.", name)
        if not np.isfinite(values[name]).all():
            raise invalid("Every value must be a finite number.", name)
    if len({len(column) for column in values.values()}) > 1:
        raise invalid("The lists differ in length. Give every input one value for each point.")
    return np.column_stack([np.array(values[name], dtype=float) for name in names])


def predict_table(version: SurrogateVersion, table: Table) -> bytes:
    """The table as CSV, with the prediction, its band and a note beside each row. Raises `TableError`."""
    if len(table.rows) > MOST_POINTS:
        raise TableError(f"{table.name} has over {MOST_POINTS:,} rows. Split it, or use the surrogate from Python.")
    columns = list(named := _input_columns(version, table))
    low, high = np.array([column.readings() for column in columns]).transpose(1, 2, 0)
    given = (low == high) & np.isfinite(low)
    complete = given.all(axis=1)
    if not complete.any():
        raise TableError(f"No row of {table.name} has one number for each of {', '.join(version.input_names)}.")
    found = predict(version, low[complete])
    numbers, outside = np.full((3, len(low)), np.nan), np.zeros(len(low), bool)
    numbers[:, complete], outside[complete] = (found.value, found.lower, found.upper), found.outside

    def note(row: int) -> str:
        if not complete[row]:
            return f"no prediction: {list(named.values())[int(given[row].argmin())]} is not one number"
        if np.isnan(numbers[0, row]):
            return "no prediction: the surrogate gives no finite number"
        return "extrapolation: outside the domain of the runs" if outside[row] else ""

    cells: list[list[Any]] = [column.texts() for column in table.columns]
    for column, values, plain in zip(columns, low.T.tolist(), given.T, strict=True):
        cells[column.index] = [
            x if ok else text for x, ok, text in zip(values, plain, cells[column.index], strict=True)
        ]
    header = [_headed(column.name, column.unit) for column in table.columns]
    header += [_headed(f"{version.output} {part}", version.unit) for part in ("predicted", "lower 95 %", "upper 95 %")]
    cells += [["" if np.isnan(x) else x for x in values] for values in numbers.tolist()]
    cells.append([("yes" if out else "no") if ok else "" for out, ok in zip(outside, complete, strict=True)])
    notes = [note(row) for row in range(len(low))]
    return csv_file(["file row", *header, "extrapolation", "note"], [table.rows.tolist(), *cells, notes])


def _input_columns(version: SurrogateVersion, table: Table) -> dict[Column, str]:
    """Found by name. Nothing is converted, so a column in another unit is refused."""
    names: dict[Column, str] = {}
    for name, unit, column in (one for entry in version.inputs for one in _columns_of(entry, table)):
        place = f'{table.name}, column "{column.name}"'
        if column in names:
            raise TableError(f"{place} fits both {names[column]} and {name}. Give each a column of its exact name.")
        if unit and column.unit and _plain(unit) != _plain(column.unit):
            raise TableError(f"{place} is in {column.unit}, but the surrogate takes {name} in {unit}. Convert it.")
        names[column] = name
    return names


def _columns_of(entry: Mapping[str, Any], table: Table) -> list[tuple[str, str, Column]]:
    name, unit, size = entry["name"], entry["unit"], entry.get("points")
    if not size:
        return [(name, unit, table.column(name))]
    if not (columns := table.field(name, size)):
        raise TableError(
            f"{table.name} has no columns for the field {name}. Head them {name}[0] to {name}[{size - 1}]."
        )
    return [(heading, unit, column) for heading, column in zip(headings(name, size), columns, strict=True)]


def _plain(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split())


def _headed(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit and not name.endswith((f"[{unit}]", f"({unit})")) else name
