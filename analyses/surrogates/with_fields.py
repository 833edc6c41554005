"""A surrogate of runs that may have fields. It is fitted to their coordinates, and tested through their choice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from analyses.errors import AnalysisError, invalid
from analyses.numerics.arrays import Array
from analyses.surrogates.base import FOLDS, mean_square
from analyses.surrogates.coordinates import Coordinates
from analyses.surrogates.fit import Report, Runs, fit, one_trial, relative_error, surrogate_of
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.reduction import MOST_RUNS, choose
from analyses.surrogates.surrogate import Surrogate

_LEAST_RUNS = 10


def fit_any(
    runs: Runs, output: str, method: str, options: SurrogateOptions, progress: Callable[[float], None]
) -> Report:
    if not runs.meshes:
        return fit(runs, output, method, options, progress)
    if options.lengths:
        raise invalid(
            "The coordinates of a field are not known beforehand, so lengths cannot be given.", "options", "lengths"
        )
    runs = runs.rows(np.random.default_rng(0).permutation(len(runs.x)))
    y, succeeded = runs.outputs[output], np.isfinite(runs.outputs[output])
    if succeeded.sum() < _LEAST_RUNS:
        raise AnalysisError(
            f"With a field, a surrogate of {output} needs at least {_LEAST_RUNS} runs that succeeded; "
            f"there are {succeeded.sum()}."
        )
    fields, reduced = _reduced(runs, output)
    report = fit(reduced, output, method, options, lambda share: progress(0.6 * share))
    best, predicted, fold = report.best, np.empty(y.size), _folds(runs, succeeded)
    for part in range(fold.max() + 1):
        progress(0.6 + 0.4 * part / FOLDS)
        others, rest = _reduced(runs.rows(fold != part), output)
        trial = one_trial(rest, output, best.method, best.options, best.scale.logarithmic)
        predicted[fold == part] = _reading(surrogate_of(trial, output), runs, others).predict(runs.x[fold == part])

    y, predicted, inner = y[succeeded], predicted[succeeded], report.surrogate._on_scale
    gaps = np.log(np.maximum(predicted, 1e-300) / y) if inner.logarithmic else predicted - y
    unseen = max(mean_square(gaps / (inner.spread or 1)) - inner.scatter**2, 0)
    error = max(relative_error(y, predicted), report.surrogate.loo_error)
    surrogate = replace(
        _reading(report.surrogate, runs, fields),
        loo_error=error,
        _doubt=max(error, report.surrogate._doubt),
        _on_scale=replace(inner, noise=float(np.sqrt(inner.noise**2 + unseen))),
    )
    return replace(report, surrogate=surrogate, tested=(y, predicted))


def quickly(runs: Runs, output: str) -> Surrogate:
    """Untested, so good only as a guide."""
    runs = runs.rows(np.random.default_rng(0).permutation(len(runs.x)))
    fields, reduced = _reduced(runs, output)
    trial = one_trial(reduced, output, "pce", SurrogateOptions(degree=(1, 2)))
    return _reading(surrogate_of(trial, output), runs, fields)


def _reduced(runs: Runs, output: str) -> tuple[list[Coordinates], Runs]:
    """To a surrogate of the coordinates, the rest of a field is noise."""
    y, columns = runs.outputs[output], runs.columns
    taken = np.flatnonzero(np.isfinite(y))[:MOST_RUNS]
    fields, at_runs = choose({name: x[taken] for name, x in columns.items()}, runs.meshes, y[taken])
    names, laws = {name: [name] for name in columns}, dict(zip(runs.inputs, runs.laws, strict=True))
    for one in fields:
        names[one.name], columns[one.name] = one.names, one(columns[one.name])
        columns[one.name][taken] = at_runs[one.name]
    inputs = [name for some in names.values() for name in some]
    x = np.column_stack(list(columns.values()))
    return fields, Runs(inputs, list(map(laws.get, inputs)), x, {output: y}, True, runs.units)


def _reading(surrogate: Surrogate, runs: Runs, fields: list[Coordinates]) -> Surrogate:
    units = {name: runs.units[name] for name in (*runs.inputs, surrogate.output) if name in runs.units}
    return replace(surrogate, inputs=list(runs.inputs), units=units, _fields=fields)


def _folds(runs: Runs, succeeded: Array) -> Array:
    """Runs that share a field stay together, or its other runs would vouch for it. Those that failed are in none."""
    fold = np.full(succeeded.size, -1)
    fold[succeeded] = np.arange(succeeded.sum())
    for name in runs.meshes:
        seen: dict[bytes, int] = {}
        group = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in runs.columns[name][succeeded]])
        if 1 < len(seen) <= fold.max() and np.bincount(group % FOLDS).max() <= group.size - 3:
            fold[succeeded] = group
    return np.where(succeeded, fold % FOLDS, -1)
