"""Uploaded histories: the model's table of finished runs, and a table of excitations to predict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analyses.dynamics.histories import Histories
from analyses.dynamics.long_table import LongTable, described, same_step, step_of
from analyses.dynamics.spec import NewExcitations
from analyses.dynamics.system import System, is_time
from analyses.errors import AnalysisError, invalid, under
from analyses.inputs.parameters import centre
from analyses.inputs.rows import about, kept_rows, open_table, table_notes, unit_notes
from analyses.inputs.spec import ColumnKey
from analyses.job import Job
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh
from analyses.surrogates.design import law_of
from analyses.tables import Column, Table, TableError


def with_recorded_times(job: Job) -> Model:
    """The model, with its histories at the times of its table unless a declared excitation sets others."""
    model = job.model
    if model.spec.table is None or not model.spec.histories:
        return model
    time = _opened(job)[1].time
    declared = [name for name in model.spec.histories.excitation if name in model.meshes]
    for name in declared:
        if not (is_time(model.meshes[name]) and same_step(model.meshes[name].coordinates[:, 0], time)):
            grid = f"grid = {{x = [{time[0]:g}, {time[-1]:g}, {time.size}]}}"
            raise invalid(f"{model.spec.table} has steps of {step_of(time):.6g}. Keep them: {grid}.", "inputs", name)
    return model if declared else _at_times(model, time)


def table_histories(job: Job, outputs: Sequence[str]) -> tuple[Histories, str]:
    """All runs of the model's table, and its checksum. A run that lacks a value of an output has failed."""
    system, (table, long) = System.of(job.model), _opened(job)
    model, headers = job.model, job.model.spec.columns or {}
    unneeded = [name for name in system.numbers if name in model.read_elsewhere or _is_constant(job, name)]
    with under("model"):
        found = _columns(job, table, [*system.numbers, *system.excitations, *outputs], unneeded)
        numbers = {name: long.number(found[name]) for name in system.numbers if name in found}
        excitations = {name: long.history(found[name]) for name in system.excitations}
        results = {
            name: (long.history if model.scope[name].mesh else long.number)(found[name], may_fail=True)
            for name in outputs
        }
    assert model.spec.histories
    keys = (model.spec.histories.run, model.spec.histories.time, *headers.values(), *model.costly_outputs)
    used = {column.index for column in (*found.values(), *(_column(table, key) for key in keys)) if column}
    if spare := [column.name for column in table.columns if column.kind == "number" and column.index not in used]:
        job.log.warn(
            f"{table.name}: the outputs are taken not to depend on its columns {', '.join(spare[:10])}. "
            "If they do, declare each as an input or list it as an excitation."
        )
    job.note_data(numbers)
    laws = [law_of(job.inputs.variable(name)) for name in numbers]
    runs = Histories(long.time, long.labels, numbers, laws, excitations, results)
    job.log.model_runs, job.log.failed_runs = job.log.model_runs + len(runs), job.log.failed_runs + runs.failures
    if runs.failures:
        run = runs.failed.argmax()
        name = next(name for name, values in results.items() if np.isnan(values[run]).any())
        job.log.failure_cause = f"run {runs.labels[run]} of {table.name} lacks values of {name}"
    if runs.failures > len(runs) / 2:
        raise AnalysisError(f"Most runs gave no finite number; for one, {job.log.failure_cause}. Repeat them.")
    return runs, table.checksum


def history_columns(job: Job, outputs: Sequence[str]) -> tuple[dict[str, Array], dict[str, Array], str]:
    """The uploaded runs as they are: the columns of the inputs, those of the outputs, and the table's checksum."""
    excitations = System.of(job.model).excitations
    runs, checksum = table_histories(job, [name for name in outputs if name not in excitations])
    declared = {name: x for name, x in runs.excitations.items() if name in job.model.inputs}
    for name in (name for name in declared if job.model.meshes[name].size != runs.time.size):
        raise invalid(f"The runs are used as they are, so this needs their {described(runs.time)}.", "inputs", name)
    others = {name: x for name, x in runs.excitations.items() if name not in declared}
    return {**runs.numbers, **declared}, {**runs.outputs, **others}, checksum


def new_excitations(job: Job, spec: NewExcitations, like: Histories) -> tuple[Histories, str]:
    """Runs without outputs, with the inputs and the time step of `like`; and their table's checksum."""
    table, layout = (
        open_table(job.context.tables, spec.table, spec.read, spec.checksum, "table"),
        job.model.spec.histories,
    )
    run, time = (
        next(key for key in (getattr(spec, name), getattr(layout, name, None), default) if key is not None)
        for name, default in (("run", "run"), ("time", "t"))
    )
    long = LongTable(table, kept_rows(table, None), _key(table, run, "run"), _key(table, time, "time"))
    if not same_step(long.time, like.time):
        steps = f"{step_of(long.time):.6g}, and the surrogate knows only those of {step_of(like.time):.6g}"
        raise invalid(f"{table.name} has steps of {steps}. Resample it.", "table")
    # A number for a column is a place in the model's table, and says nothing of this one.
    headers = {name: key for name, key in (job.model.spec.columns or {}).items() if isinstance(key, str)}
    found = _columns(job, table, [*like.numbers, *like.excitations], list(like.numbers), headers)
    numbers = {n: long.number(found[n]) if n in found else _middle(job, n, len(long.labels)) for n in like.numbers}
    if absent := [name for name in numbers if name not in found and not _is_constant(job, name)]:
        job.log.warn(
            f"{table.name} has no column for {', '.join(absent)}, so each prediction takes the median of that input.",
            caveat="the predictions leave out the scatter of some inputs",
        )
    excitations = {name: long.history(found[name]) for name in like.excitations}
    return Histories(long.time, long.labels, numbers, like.laws, excitations, {}), table.checksum


def _opened(job: Job) -> tuple[Table, LongTable]:
    spec = job.model.spec
    assert spec.table is not None
    assert spec.histories
    with under("model"):
        table = open_table(job.context.tables, spec.table, spec.read, spec.checksum, "table")
        with under("histories"):
            run, time = (_key(table, getattr(spec.histories, key), key) for key in ("run", "time"))
        return table, LongTable(table, kept_rows(table, spec.filter), run, time)


def _at_times(model: Model, time: Array) -> Model:
    assert model.black_box
    return model.with_black_box(replace(model.black_box, meshes=dict.fromkeys(model.black_box.meshes, Mesh.grid(time))))


def _key(table: Table, header: ColumnKey, key: str) -> Column:
    with about(key):
        return table.column(header)


def _column(table: Table, header: ColumnKey | None) -> Column | None:
    try:
        return None if header is None else table.column(header)
    except TableError:
        return None


def _columns(
    job: Job, table: Table, names: Sequence[str], optional: Sequence[str], others: Mapping[str, ColumnKey] | None = None
) -> dict[str, Column]:
    """Those of the model's table, or with `others` as headers those of another."""
    headers, found = (job.model.spec.columns or {}) if others is None else others, dict[str, Column]()
    for name in names:
        column = _column(table, headers.get(name, name)) or (None if others is None else _column(table, name))
        if column is None and name in optional and (name not in headers or others is not None):
            continue
        found[name] = column = column or _key(table, headers.get(name, name), "table")
        if twins := [other for other in found if found[other] is column and other != name]:
            raise invalid(f'{twins[0]} and {name} would both be the column "{column.name}".', "table")
        for note in unit_notes(table, column, name, job.model.units.get(name)):
            job.log.warn(note, caveat=f"the unit of {name} differs from its column's", converged=False)
    for note in table_notes(table):
        job.log.warn(note)
    return found


def _is_constant(job: Job, name: str) -> bool:
    return name in job.inputs.specs and job.inputs.specs[name].kind == "constant"


def _middle(job: Job, name: str, count: int) -> Array:
    variable = job.inputs.variable(name)
    return np.full(count, np.mean(variable.curve_ends(0.0, centre(variable.unknowns))))
