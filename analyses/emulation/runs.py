"""Where a surrogate's runs come from: the study's table, or a design on which the model is run."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from analyses.emulation.earlier import with_earlier
from analyses.errors import AnalysisError, invalid, under
from analyses.inputs.rows import about, kept_rows, open_table, table_notes, unit_notes
from analyses.job import Job
from analyses.log import Log
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array
from analyses.surrogates.design import design, law_of
from analyses.surrogates.fit import Runs
from analyses.tables import Column, Table, TableError

_MOST_VALUES = 2**25


def designed_runs(
    job: Job, outputs: Sequence[str], count: int, sampling: str, log: Log, *, fresh: bool = False
) -> Runs:
    """The model is a black box here, so every input that varies is part of the design. Unless it is to be `fresh`, a
    simulator's earlier runs join it."""
    space = job.space(job.model.inputs)
    if not space.dimension and not space.unknowns:
        raise invalid("Every input is a constant, so a surrogate has nothing to follow.", "inputs")
    if space.fields and count > (most := most_runs(job)):
        raise invalid(f"With fields this large, a surrogate takes at most {most:,} runs.", "budget")
    columns = design(space, count, sampling, job.rng)
    return runs_at(job, outputs, columns if fresh else with_earlier(job, columns), log)


def most_runs(job: Job) -> int:
    """As many as memory holds of the model's fields."""
    return _MOST_VALUES // sum(mesh.size for mesh in job.model.meshes.values())


def runs_at(job: Job, outputs: Sequence[str], columns: dict[str, Array], log: Log) -> Runs:
    values = run_outputs(job.model, outputs, columns, log)
    if log.failed_runs > len(columns[job.model.inputs[0]]) / 2:
        raise AnalysisError(f"Most runs gave no finite number; for one, {log.failure_cause}. Correct the model.")
    return _runs(job, columns, values, may_be_noisy=False)


def table_runs(job: Job, outputs: Sequence[str]) -> tuple[Runs, str]:
    """The rows of the model's table, and its checksum."""
    values, results, checksum = table_columns(job, outputs)
    if not values:
        table = job.model.spec.table
        raise invalid(f"{table} has a column for no input. Say which columns hold them.", "model", "columns")
    job.note_data(values)
    return _runs(job, values, results, may_be_noisy=True), checksum


def table_columns(job: Job, outputs: Sequence[str]) -> tuple[dict[str, Array], dict[str, Array], str]:
    """Those of the inputs, those of the outputs, and the checksum. A row without an output is a run that failed."""
    spec, log = job.model.spec, job.log
    assert spec.table is not None
    if spec.histories:
        cure = "Ask for a surrogate of a history, a propagation, a reliability, a quantile or a fragility curve."
        raise invalid(f"A table of histories cannot answer this. {cure}", "kind")
    with under("model"):
        table = open_table(job.context.tables, spec.table, spec.read, spec.checksum, "table")
        keep = kept_rows(table, spec.filter)
        found = _columns(job, table, outputs)
        values = {name: run_numbers(table, column, keep, may_fail=name in outputs) for name, column in found.items()}
        fields = _field_columns(job, table)
        for name, columns in fields.items():
            values[name] = np.column_stack([run_numbers(table, column, keep, may_fail=False) for column in columns])
    found |= {name: columns[0] for name, columns in fields.items()}
    for note in table_notes(table):
        log.warn(note)
    for name, column in found.items():
        for note in unit_notes(table, column, name, job.model.units.get(name)):
            log.warn(note, caveat=f"the unit of {name} differs from its column's", converged=False)
    results = {name: values.pop(name) for name in outputs}
    failed = np.isnan(list(results.values())).any(axis=0)
    log.model_runs, log.failed_runs = log.model_runs + failed.size, log.failed_runs + int(failed.sum())
    if failed.any():
        log.failure_cause = f"row {table.rows[keep][failed.argmax()]} of {table.name} has no output"
    if failed.mean() > 0.5:
        raise AnalysisError(f"Most runs gave no finite number; for one, {log.failure_cause}. Repeat them.")
    absent = [name for name in job.model.inputs if name not in found and job.inputs.specs[name].kind != "constant"]
    used = {column.index for column in chain(found.values(), *fields.values())}
    if absent and (spare := [c.name for c in table.columns if c.kind == "number" and c.index not in used]):
        log.warn(
            f"{table.name} has no column for {', '.join(absent)}, so its outputs are taken not to depend on that. "
            f"If one of its other columns ({', '.join(spare[:10])}) holds it, say so with columns."
        )
    return values, results, table.checksum


def _columns(job: Job, table: Table, outputs: Sequence[str]) -> dict[str, Column]:
    """An input needs no column if it is a constant, or the study reads it somewhere else."""
    model, headers, found = job.model, job.model.spec.columns or {}, {}
    for name in (*(name for name in model.inputs if name not in model.meshes), *outputs):
        optional = name in model.read_elsewhere or (name in model.inputs and job.inputs.specs[name].kind == "constant")
        if optional and name not in headers and name not in outputs:
            with suppress(TableError):
                found[name] = table.column(name)
            continue
        try:
            found[name] = table.column(headers.get(name, name))
        except TableError as error:
            raise invalid(
                f'{error} Say which column holds {name}, as in {{{name} = "header"}}.', "columns", name
            ) from None
    owners: dict[int, str] = {}
    for name, column in found.items():
        if owners.setdefault(column.index, name) != name:
            raise invalid(f'{owners[column.index]} and {name} would both be the column "{column.name}".', "columns")
    return found


def _field_columns(job: Job, table: Table) -> dict[str, list[Column]]:
    """`columns` may give the word before the brackets."""
    found = {}
    for name, mesh in job.model.meshes.items():
        stem = str((job.model.spec.columns or {}).get(name, name))
        with about("table"):
            columns = table.field(stem, mesh.size)
        if columns:
            found[name] = columns
        elif name not in job.model.read_elsewhere or stem != name:
            heads = f"{stem}[0] to {stem}[{mesh.size - 1}]"
            raise invalid(f"{table.name} has no columns for the field {name}. Head them {heads}.", "table")
    return found


def run_numbers(table: Table, column: Column, keep: Array, *, may_fail: bool) -> Array:
    with about("table"):
        lower, upper = column.readings(keep)
    finite = np.isfinite(lower) & (lower == upper)
    if (wrong := (lower < upper) | (~finite & (not may_fail))).any():
        place = f'{table.name}, row {table.rows[keep][wrong.argmax()]}, column "{column.name}"'
        raise invalid(f"{place}: a run needs one number here. Enter it, or leave the row out with skip_rows.", "table")
    return np.where(finite, lower, np.nan)


def _runs(job: Job, columns: dict[str, Array], outputs: dict[str, Array], *, may_be_noisy: bool) -> Runs:
    laws = [law_of(job.inputs.variable(name)) for name in columns]
    units = {name: unit for name, unit in job.model.units.items() if unit}
    x, meshes = np.column_stack(list(columns.values())), job.model.meshes
    return Runs(
        list(columns), laws, x, outputs, may_be_noisy, units, meshes={n: meshes[n] for n in columns if n in meshes}
    )
