"""The safest and the cheapest design of a map."""

from collections.abc import Callable

import numpy as np

from analyses.design.maps.surface import HIGH, VALUE, Surface
from analyses.numerics.arrays import Array, bisect
from analyses.numerics.minimise import Effort, minimise

Function = Callable[[Array], Array]
"""A number at each of some designs."""

_TRIES = 6
_SPARE = 0.004  # in β


def safest(surface: Surface, size: int) -> Array:
    """Among designs that the map cannot tell apart, such as all that never fail, the surest."""

    def upper(_: Array, x: Array) -> Array:
        band = surface.scores(x)[1]
        return np.asarray(band[VALUE] + 1e-3 * band[HIGH])

    return minimise(upper, np.zeros((size, 1)), np.ones((size, 1)), Effort(points=512, starts=4)).point[:, 0]


def cheapest(surface: Surface, cost: Function, limit: float, row: int, offered: Array) -> Array | None:
    """Among the designs at which this row of the upper bound's band is at most `limit`. The last of the `offered`
    designs is the safest. The map only proposes: a design is taken when its own reading meets the limit."""
    drawn, costs = surface.scores(offered)[1, row], cost(offered)
    accepted, shift = [], 0.0
    for _ in range(_TRIES):
        meets = np.flatnonzero((drawn <= limit - shift - _SPARE) & np.isfinite(costs))
        x = offered[:, -1]
        if meets.size:

            def excess(x: Array, level: float = limit - shift - _SPARE) -> Array:
                return np.asarray(surface.scores(x)[1, row] - level)

            starts = offered[:, meets[np.argsort(costs[meets])[:3]]].T
            ends = np.transpose([*starts, *(_descended(cost, excess, start, np.ptp(costs[meets])) for start in starts)])
            x = ends[:, cost(ends).argmin()]
        own, there = surface.read(x).bands[1, row], surface.scores(x[:, None])[1, row, 0]
        if own <= limit and np.isfinite(cost(x[:, None])[0]):
            accepted.append(x)
        is_free = bool(meets.size) and there < limit - shift - 3 * _SPARE  # the target does not bind there
        if (own <= limit and (own >= limit - 3 * _SPARE or is_free)) or (own > limit and not meets.size):
            break
        shift = np.clip(own - there, shift - 0.5, np.inf) + (_SPARE if own > limit else 0)
    if not accepted and surface.read(offered[:, -1]).bands[1, row] <= limit and np.isfinite(costs[-1]):
        return offered[:, -1]
    return min(accepted, key=lambda x: cost(x[:, None])[0], default=None)


def _descended(cost: Function, excess: Function, start: Array, scale: float) -> Array:
    """From a feasible design. An end beyond the limit is taken back towards the start."""
    from scipy.optimize import minimize  # slow to import

    found = minimize(
        lambda x: min(cost(x[:, None])[0] / (scale or 1), 1e12),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * start.size,
        constraints={"type": "ineq", "fun": lambda x: -excess(x[:, None]) - 1e-4},
        options={"maxiter": 30, "eps": 1e-4, "ftol": 1e-5},
    )
    end = np.clip(np.nan_to_num(found.x), 0, 1)
    if excess(end[:, None])[0] <= 0:
        return np.asarray(end)
    share = bisect(lambda share: excess((start + share * (end - start))[:, None]), 0.0, 1.0, steps=12)
    return np.asarray(start + np.maximum(share - 2.0**-13, 0) * (end - start))
