"""The observed outputs and their conditions, as rows of numbers."""

from dataclasses import dataclass

import numpy as np

from analyses.calibration.spec import BAYESIAN, MOST_ROWS, Calibration, Column, Observed
from analyses.errors import invalid, under
from analyses.inputs.rows import about, kept_rows, open_table, table_notes, unit_notes
from analyses.job import Job
from analyses.numerics.arrays import Array


@dataclass(frozen=True, slots=True)
class Observations:
    outputs: dict[str, Array]
    """NaN where a cell was empty."""
    conditions: dict[str, Array]
    checksums: dict[str, str]


@dataclass(frozen=True, slots=True)
class _Series:
    values: Array
    dataset: str = ""
    rows: Array | None = None
    checksum: str = ""


def read_observations(job: Job, spec: Calibration) -> Observations:
    series: dict[tuple[str, str], _Series] = {}
    for section, sources in (("observed", spec.observed), ("conditions", spec.conditions)):
        for name, source in sources.items():
            with under(section, name):
                series[section, name] = _read(job, name, source)
    outputs = {name: series["observed", name].values for name in spec.observed}
    conditions = {name: series["conditions", name].values for name in spec.conditions}
    if outputs and spec.chosen in BAYESIAN:
        _check_rows(series)
        used = ~np.isnan(list(outputs.values())).all(axis=0)
        for name, values in conditions.items():
            if (empty := used & np.isnan(values)).any() and (one := series["conditions", name]).rows is not None:
                place = f"{one.dataset}, row {one.rows[empty.argmax()]}"
                raise invalid(f"{place}: the observation has no {name}. Enter it.", "conditions", name)
        outputs, conditions = ({name: v[used] for name, v in some.items()} for some in (outputs, conditions))
    return Observations(outputs, conditions, {one.dataset: one.checksum for one in series.values() if one.dataset})


def check_counts(counts: dict[tuple[str, str], int]) -> None:
    for path, count in counts.items():
        if count != (first := next(iter(counts.items())))[1]:
            cure = "Their rows belong together, so they must be equally many."
            raise invalid(f"{path[1]} has {count} values, and {first[0][1]} has {first[1]}. {cure}", *path)


def _check_rows(series: dict[tuple[str, str], _Series]) -> None:
    rows: dict[str, tuple[str, Array]] = {}
    for path, one in series.items():
        if (
            one.rows is not None
            and (first := rows.setdefault(one.dataset, (path[1], one.rows)))[1].size != one.rows.size
        ):
            cure = "Give both the same filter."
            raise invalid(f"{path[1]} and {first[0]} take different numbers of rows of {one.dataset}. {cure}", *path)
    check_counts({path: one.values.size for path, one in series.items()})


def _read(job: Job, name: str, source: list[float] | Column) -> _Series:
    if isinstance(source, list):
        return _Series(np.array(source))
    if isinstance(source, Observed) and source.values:
        return _Series(np.array(source.values))
    assert source.dataset is not None
    assert source.column is not None
    table = open_table(job.context.tables, source.dataset, source.read, source.checksum, "dataset")
    keep = kept_rows(table, source.filter)
    with about("column"):
        column = table.column(source.column)
        lower, upper = column.readings(keep)
    place, empty = f'{table.name}, column "{column.name}"', np.isnan(lower)
    if (wrong := ~empty & ~(np.isfinite(lower) & (lower == upper))).any():
        row = table.rows[keep][wrong.argmax()]
        raise invalid(f"{place}, row {row}: an observation is one number, not a range or a limit.", "column")
    if empty.all():
        raise invalid(f"{place} holds no number. Choose another column.", "column")
    if lower.size > MOST_ROWS:
        raise invalid(f"{place} has more than {MOST_ROWS:,} rows. Keep a part of them with a filter.", "column")
    if (count := int(empty.sum())) and isinstance(source, Observed):
        job.log.warn(f"{place}: {count} empty cell{' was' if count == 1 else 's were'} skipped.")
    for note in table_notes(table):
        job.log.warn(note)
    for note in unit_notes(table, column, name, job.model.units.get(name)):
        job.log.warn(note, caveat=f"the unit of {name} differs from its column's", converged=False)
    return _Series(lower, source.dataset, table.rows[keep], table.checksum)
