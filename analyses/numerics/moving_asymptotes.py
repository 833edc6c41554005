"""The method of moving asymptotes (Svanberg 1987), for many variables within bounds and one constraint.

Each function is replaced by a convex sum of terms p / (upper − x) + q / (x − lower), with the same value and slope.
A variable's two asymptotes close in while it oscillates, and open while it keeps its direction.
"""

import numpy as np

from analyses.numerics.arrays import Array, bisect

_FIRST, _CLOSING, _OPENING = 0.5, 0.7, 1.2
_NEAREST, _FARTHEST = 1e-5, 10.0
_LONGEST_MOVE = 0.2


class MovingAsymptotes:
    """Scale both functions so that their slopes, over the range of a variable, are about 1."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high, self._span = low, high, high - low
        self._earlier: list[Array] = []
        self._reach = np.array(_FIRST * self._span)
        """From each variable to its asymptotes."""

    def step(self, x: Array, slope: Array, excess: float, excess_slope: Array) -> Array:
        """The next point, from the objective's slope, and the value and slope of what must stay at or below 0."""
        reach = self._moved_asymptotes(x)
        move = np.minimum(0.9 * reach, _LONGEST_MOVE * self._span)
        least, most = np.maximum(self._low - x, -move), np.minimum(self._high - x, move)
        (p, q), (excess_p, excess_q) = self._numerators(slope), self._numerators(excess_slope)

        def best_move(log_multiplier: Array) -> Array:
            multiplier = np.exp(log_multiplier)
            up, down = np.sqrt(p + multiplier * excess_p), np.sqrt(q + multiplier * excess_q)
            return np.asarray(np.clip(reach * (down - up) / (down + up), least, most))

        def slack(log_multiplier: Array) -> Array:
            d = best_move(log_multiplier)
            return np.asarray(-excess - (reach * d) @ (excess_p / (reach - d) - excess_q / (reach + d)))

        return x + best_move(bisect(slack, -30.0, 30.0, 36))  # the dual problem has one variable

    def _moved_asymptotes(self, x: Array) -> Array:
        if len(self._earlier) == 2:
            before, last = self._earlier
            turn = (x - last) * (last - before)
            factor = np.select([turn < 0, turn > 0], [_CLOSING, _OPENING], 1.0)
            self._reach = np.clip(factor * self._reach, _NEAREST * self._span, _FARTHEST * self._span)
        self._earlier = [*self._earlier[-1:], x]
        return self._reach

    def _numerators(self, slope: Array) -> tuple[Array, Array]:
        """p and q over the squared reach. A little of each in the other keeps the sum strictly convex."""
        curvature = 1e-3 * np.abs(slope) + 1e-6 / self._span
        return np.maximum(slope, 0) + curvature, np.maximum(-slope, 0) + curvature
