"""Bounds on the mean and the standard deviation, over all copulas and the unknowns.

Each is the mean of a cost under the plan that is worst for it. For a variance that cost is the squared distance from a
centre to the nearest or the farthest response of a draw, and the centre is the one that makes the result least.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from analyses.inputs.space import Draws
from analyses.inputs.variables import Focal
from analyses.numerics.arrays import Array
from analyses.outer.untied.chances import Found
from analyses.outer.untied.pair import REPLICATES, UntiedPair, reach_of
from analyses.outer.untied.transport import Plan, best_plan
from analyses.search.boxes import LOWER, UPPER
from analyses.search.unknowns import UnknownSearch

Nodes = Sequence[tuple[Array, Array]]
"""For each input, scores and their masses."""

_SIGNS = np.array([1, -1, 1, -1])  # of the lower and upper mean, and of the lower and upper std
_REACH, _FAR, _MOST_FOCAL = 7.0, 5.9, 100


def moment_bounds(pair: UntiedPair) -> list[Found]:
    """The lower and upper mean, then the lower and upper standard deviation."""
    count = 32 if pair.is_dear else 128
    rough = [(ndtri((np.arange(24) + 0.5) / 24), np.full(24, 1 / 24))] * 2
    few = pair.others(count // 4)
    search = UnknownSearch(lambda t: _SIGNS * _Responses(pair, rough, few, t).rough_bounds(), pair.space.centre.size)
    search.explore(range(4), [*pair.hints(LOWER), *pair.hints(UPPER)])
    found, tables = [], {}
    for which in range(4):
        if (key := tuple(t := search.best(which))) not in tables:
            tables[key] = [_Responses(pair, _nodes(pair, size), pair.others(count), t) for size in (41, 85)]
        coarse, fine = tables[key]
        centre = coarse.centre(which) if which > 1 else 0.0
        (rougher, _), (value, reach) = (table.judged(which, centre) for table in (coarse, fine))
        reach += abs(value - rougher)
        found.append(Found(value, (value - reach if which < 2 else max(value - reach, 0), value + reach), t))
    return found


def _nodes(pair: UntiedPair, size: int) -> Nodes:
    """The trapezoidal rule in scores, which is nearly exact for a smooth response. Few intervals are taken whole."""
    z = np.linspace(-_REACH, _REACH, size)
    masses, nodes = np.exp(-(z**2) / 2), []
    for variable in (pair.space.variables[name] for name in pair.names):
        whole = isinstance(variable, Focal) and variable.masses.size <= _MOST_FOCAL
        nodes.append(variable.quadrature() if whole else (z, masses / masses.sum()))
    return nodes


class _Responses:
    def __init__(self, pair: UntiedPair, nodes: Nodes, others: Draws, t: Array) -> None:
        self._pair, self._others, self._t = pair, others, t
        self._scores, self._masses = zip(*nodes, strict=True)
        self._ends = self._at(self._scores[0][:, None], self._scores[1], others)

    def rough_bounds(self) -> Array:
        means = [self._worst(which, 0.0)[0] for which in (0, 1)]
        variances = [min(self._worst(which, c)[0] for c in np.linspace(means[0], means[1], 7)) for which in (2, 3)]
        return np.array([*means, *np.sqrt(variances)])

    def centre(self, which: int) -> float:
        from scipy.optimize import minimize_scalar  # slow to import

        def variance(centre: float) -> float:
            return self._worst(which, centre)[0]

        low, high = sorted(self._worst(mean, 0.0)[0] for mean in (0, 1))
        if (width := high - low) <= 1e-4 * variance(low) ** 0.5:
            return (low + high) / 2
        start = min(np.linspace(low, high, 5), key=variance)
        around = max(low, start - width / 4), min(high, start + width / 4)
        return float(minimize_scalar(variance, bounds=around, options={"xatol": 2e-3 * width, "maxiter": 10}).x)

    def judged(self, which: int, centre: float) -> tuple[float, float]:
        """The worst plan's statistic on fresh draws of the other inputs, and the reach of its sampling error."""
        pair, plan = self._pair, self._worst(which, centre)[1]
        scores, parts = (self._scores[0][plan.rows], self._scores[1][plan.columns]), []
        for _ in range(REPLICATES if pair.has_others else 1):
            others = pair.others(pair.fresh_count)
            costs = _costs(*self._at(*scores, others), which, centre)
            masses = plan.masses[:, None] * others.weights * ~np.isnan(costs)
            terms = np.nan_to_num(costs) * masses / masses.sum()
            parts.append(terms.sum())
        if which == 3 and terms[np.abs(scores).max(axis=0) > _FAR].sum() > 0.01 * terms.sum():
            pair.job.log.warn(
                "Much of the output's variance lies in very rare draws, so its mean and standard deviation are "
                "unreliable and may not exist. Rely on the quantiles, or truncate the inputs.",
                caveat="the mean and standard deviation are unreliable",
                converged=False,
            )
        value, reach = float(np.mean(parts)), reach_of(np.array(parts))
        return (value, reach) if which < 2 else (value**0.5, value**0.5 - max(value - reach, 0) ** 0.5)

    def _at(self, first: Array, second: Array, others: Draws) -> tuple[Array, Array]:
        extreme = partial(self._pair.extreme, first, second, others, self._t)
        low = extreme(LOWER).value
        return low, extreme(UPPER).value if self._pair.has_boxes else low

    def _worst(self, which: int, centre: float) -> tuple[float, Plan]:
        """Points without a value are left out: they take the average cost."""
        costs, (rows, columns) = _costs(*self._ends, which, centre), self._masses
        known = ~np.isnan(costs)
        table, shares = np.where(known, costs, 0) @ self._others.weights, known @ self._others.weights
        table = table + (1 - shares) * (rows @ table @ columns) / (rows @ shares @ columns or 1)
        # What a row or a column adds alone is the same in every plan, and would drown the rest.
        joint = table - (table @ columns)[:, None] - rows @ table + rows @ table @ columns
        plan = best_plan(-_SIGNS[which] * joint, rows, columns)
        return plan.total(table), plan


def _costs(low: Array, high: Array, which: int, centre: float) -> Array:
    if which < 2:
        return (low, high)[which]
    if which == 2:
        return np.asarray((centre - np.clip(centre, low, high)) ** 2)
    return np.asarray(np.maximum(centre - low, high - centre) ** 2)
