"""Local searches of one box, from its best stored points."""

from itertools import pairwise

import numpy as np

from analyses.numerics.arrays import Array
from analyses.ranges.store import Search

SAME = 1e-4
"""A share of the spread, within which two values are one optimum."""
_DIFFERENCE, _PROBE, _FINEST = 1e-6, 0.03, 1e-5
_APART, _MOST_STARTS, _MOST_RESTARTS = 0.2, 14, 20
_ON_THE_WAY = np.array([[0.04], [0.35], [0.7]])


def descend(search: Search, start: Array) -> tuple[Array, float]:
    """L-BFGS-B. A point and the neighbours that give its gradient are one batch."""
    from scipy.optimize import minimize  # slow to import

    level, scale = float(search(start[None])[0]), search.spread / 4
    path, reached = [start], [level]

    def value_and_slopes(x: Array) -> tuple[float, Array]:
        x = path[-1] if np.abs(x - path[-1]).max() < _DIFFERENCE else x  # so short a move is not worth runs
        x = search.box.unit(search.box.place(x[None]))[0]  # as it is stored, so that a restart here costs nothing
        steps = _differences(x)
        values = search(np.vstack([x, x + np.diag(steps)]))
        if np.isinf(values[0]):
            return 1.0, np.zeros(x.size)  # worse than the start, so the line search backs off
        if values[0] < reached[-1]:
            path.append(x)
            reached.append(float(values[0]))
        return (values[0] - level) / scale, np.nan_to_num((values[1:] - values[0]) / steps / scale, posinf=0, neginf=0)

    if np.isfinite(level):
        limits = {"ftol": 1e-10, "gtol": 1e-6, "maxls": 8, "maxfun": 60 + 20 * start.size, "maxcor": 20}
        minimize(value_and_slopes, start, method="L-BFGS-B", jac=True, bounds=[(0, 1)] * start.size, options=limits)
    return path[-1], reached[-1]


def polish(search: Search) -> tuple[Array, float]:
    """Descend from the best point, and try plain steps around the end: rounded outputs and kinks stall a gradient."""
    x, value = descend(search, search.best()[0])
    axes, step, stalled = np.vstack([np.eye(x.size), -np.eye(x.size)]), _PROBE, False
    for _ in range(_MOST_RESTARTS * x.size + 40):
        trials = np.clip(x + step * axes, 0, 1)
        values = search(trials)
        if values.min() < value - 1e-9 * search.spread:
            x, value, stalled = trials[values.argmin()], float(values.min()), True
        elif (stalled or np.isinf(values).any()) and step > _FINEST:
            step /= 3
        else:
            break
    x, value = descend(search, x) if stalled else (x, value)
    return _follow_ridge(search) if _is_kink(search, x, value) else (x, value)


def _is_kink(search: Search, x: Array, value: float) -> bool:
    """Whether a slope is left in an input that is not at an end. These runs were made for the gradient."""
    slopes = (search(x + np.diag(_differences(x))) - value)[(x > 0) & (x < 1)] / _DIFFERENCE
    return x.size > 1 and np.isfinite(value) and bool((np.abs(slopes) > 0.01 * search.spread).any())


def _follow_ridge(search: Search) -> tuple[Array, float]:
    """A simplex follows a crease that runs across the axes. It collapses there, so it starts afresh."""
    from scipy.optimize import minimize  # slow to import

    (x, value), enough = search.best(), SAME * search.spread
    for _ in range(_MOST_RESTARTS):
        simplex = x + np.vstack([np.zeros(x.size), np.diag(np.where(x > 0.5, -0.05, 0.05))])
        limits = {"initial_simplex": simplex, "xatol": np.inf, "fatol": enough, "maxfev": 100 * x.size}
        with np.errstate(invalid="ignore"):
            minimize(lambda y: search(y.clip(0, 1)[None])[0], x, method="Nelder-Mead", options=limits)
        before, (x, value) = value, search.best()
        if value >= before - enough:
            break
    return x, value


def _differences(x: Array) -> Array:
    return np.where(x > 0.5, -_DIFFERENCE, _DIFFERENCE)


def find_every_valley(search: Search) -> bool:
    """Descend from the best points that lie well apart, until most of them lead to optima that are known.

    A start from which the values fall all the way to a known optimum needs no descent. Returns False if new optima
    keep turning up, as they do on a rugged model.
    """
    optima, (points, values) = [search.best()], search.known()
    fresh = np.isfinite(values) & (np.abs(points - optima[0][0]).max(axis=1) > _APART)
    inner = ((points > 0) & (points < 1)).any(axis=1)
    for tried in range(_MOST_STARTS):
        inside = sum(bool(((x > 0) & (x < 1)).any()) for x, _ in optima)  # corners are compared directly
        if not fresh.any() or tried > 2 * max(inside, 1):
            break
        row = (fresh & inner if tried % 2 == 0 and (fresh & inner).any() else fresh).argmax()
        start = points[row]
        fresh &= np.abs(points - start).max(axis=1) > _APART
        nearest = min(optima, key=lambda optimum: float(np.abs(optimum[0] - start).sum()))
        way = [values[row], *search(start + _ON_THE_WAY * (nearest[0] - start)), nearest[1]]
        if way[1] < way[0] and all(a >= b for a, b in pairwise(way)):
            continue
        end, value = descend(search, start)
        if all(abs(value - other) > SAME * search.spread for _, other in optima):
            optima.append((end, value))
    else:
        return False
    if search.best()[1] < optima[0][1] - SAME * search.spread:
        polish(search)
    return True
