"""Gauss-Newton steps on the free-run error of each run."""

from collections.abc import Callable

import numpy as np

from analyses.dynamics.free_run import free_run, run_errors
from analyses.dynamics.narx import Narx
from analyses.dynamics.regression import Regression
from analyses.numerics.arrays import Array

_NUDGE = 1e-8  # of the state's scatter
_SHARES = np.array([0, 1, 0.5, 0.2, 0.05])  # of a step
_AT_ONCE = 2**22  # numbers


@np.errstate(all="ignore")
def descended(model: Narx, xi: Array, x: Array, true: Array, one_step: Regression, steps: int) -> Regression:
    """The regression on how each prediction moves with its coefficients, after so many steps from the model's."""
    (coefficients, start), factors, count = model.parameters(xi, x), [], len(model.terms)
    for rows in np.array_split(np.arange(len(true)), min(len(true), 1 + true.size * count // _AT_ONCE)):

        def predict(tried: Array, rows: Array = rows) -> Array:
            starts = np.broadcast_to(start[rows], (len(tried), rows.size, model.lags))
            return model.output(free_run(model.terms, tried, x[:, rows], starts))

        now = coefficients[rows]
        regression = _linearised(predict, now, true[rows], one_step.factors[rows])
        for _ in range(steps):
            tried = now + _SHARES[:, None, None] * (regression.coefficients - now)
            best = np.nan_to_num(run_errors(true[rows], predict(tried)), nan=np.inf).argmin(axis=0)
            now = tried[best, np.arange(rows.size)]
            regression = _linearised(predict, now, true[rows], one_step.factors[rows])
        factors.append(regression.factors)
    return Regression(np.concatenate(factors))


def _linearised(predict: Callable[[Array], Array], coefficients: Array, true: Array, one_step: Array) -> Regression:
    """A run whose prediction is far off keeps its one-step factor."""
    count, factors = coefficients.shape[1], one_step.copy()
    nudges = _NUDGE / np.linalg.norm(one_step[:, :, :-1], axis=1)
    found = predict(coefficients + np.eye(count + 1, count)[:, None] * nudges)
    for run, predicted in enumerate(found[-1]):
        slopes, missed = (found[:-1, run] - predicted) / nudges[run, :, None], true[run] - predicted
        if np.isfinite(slopes).all() and np.mean(missed**2) < 2 * true[run].var() and missed.size > count:
            columns = np.vstack([slopes, missed + coefficients[run] @ slopes]).T / true[run].std()
            factors[run] = np.linalg.qr(columns, mode="r")
    return Regression(factors).part(range(count))
