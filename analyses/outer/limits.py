"""Proven limits of a formula over boxes. All values here are enclosures, so rounding is accounted for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analyses.formula import Program
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Minimum, screening_points
from analyses.results import Pair
from analyses.search.boxes import LOWER, UPPER
from analyses.search.deep import Cells, bisect_cells

_ROUNDS = 10


class Limits:
    """Of sign × formula. A box in which it may be undefined has the limit minus infinity."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.spent = cells, 0
        """How many boxes it has looked at."""

    @np.errstate(all="ignore")
    def least(self, sides: Array) -> tuple[Array, Array]:
        """For cells of boxes, a limit below every value, and one that each box reaches at some point.

        Only the first is proven. `sides` are as `Enclosure.sides` gives them.
        """
        (low, inner_low), (inner_high, high) = sides
        limit, start, end = self.cells.limits(low, high)
        finite = np.isfinite(end - start).all(axis=0)
        points = np.where(np.isfinite(end - start), (start + end) / 2, np.clip(0, low, high))
        values = self.at(points)
        limit = np.where(finite & (start == end).all(axis=0), np.maximum(limit, values), limit)
        self.spent += limit.size

        def reached(rows: Array | slice) -> Array:
            ends = np.minimum(points, inner_high)[:, rows], np.maximum(points, inner_low)[:, rows]
            return self._greatest(*ends, np.isinf(values[rows]))

        reach = reached(slice(None))
        # Halving a cell of draws does not narrow its boxes, so those are halved here.
        rows = np.flatnonzero(finite & (inner_low < high).any(axis=0) & (start < end).any(axis=0) & (limit < values))
        if rows.size:
            best = Minimum(values[rows], points[:, rows], np.zeros(rows.size, dtype=bool))
            moves = np.maximum(inner_low - low, high - inner_high)[:, rows]
            slack = np.abs(self.at(np.minimum(best.point + moves, high[:, rows])) - best.value)
            tolerance = np.nan_to_num(np.maximum(slack, np.minimum(reach[rows] - best.value, 4 * slack)), posinf=0)
            proven = self.bisected(start[:, rows], end[:, rows], best, tolerance / 2, _ROUNDS)
            limit[rows], values[rows], points[:, rows] = np.maximum(limit[rows], proven), best.value, best.point
            reach[rows] = np.minimum(reach[rows], reached(rows))
        return limit, np.maximum(reach, limit)

    def at(self, points: Array) -> Array:
        span = self.cells.formula.enclose(dict(zip(self.cells.names, map(iv.point, points), strict=True)))
        value = span.low if self.cells.sign == LOWER else -span.high
        return np.where(span.is_defined & np.isfinite(value), value, np.full(points.shape[1], -np.inf))

    def bisected(self, low: Array, high: Array, best: Minimum, tolerance: Array, rounds: int = 0) -> Array:
        def signed(rows: Array, points: Array) -> Array:
            self.spent += (rows.size + 500) // 2
            return self.at(points)

        return bisect_cells(self.cells, signed, low, high, best, tolerance, rounds=rounds)

    def _greatest(self, low: Array, high: Array, undefined: Array) -> Array:
        """A box that seems undefined throughout is as low as can be."""
        greatest = -replace(self.cells, sign=-self.cells.sign).limits(low, high)[0]
        rows = np.flatnonzero(undefined & np.isfinite(high - low).all(axis=0))
        for shares in screening_points(len(low), 4).T if rows.size else ():
            rows = rows[np.isinf(self.at(low[:, rows] + shares[:, None] * (high - low)[:, rows]))]
        greatest[rows] = -np.inf
        return greatest


@np.errstate(all="ignore")
def outer_range(formula: Program, box: Mapping[str, Pair], found: Pair) -> Pair:
    """An interval that surely holds every value in the box. `found` is the range that a search has reached."""
    low, high = np.reshape(list(box.values()), (-1, 2, 1)).astype(float).swapaxes(0, 1)
    tolerance, ends = np.array([1e-4 * (found[1] - found[0]) + 1e-13 * max(map(abs, found))]), []
    for sign, value in zip((LOWER, UPPER), found, strict=True):
        limits = Limits(Cells(formula, list(box), sign))
        best = Minimum(np.minimum(sign * value, limits.at(low)), low.copy(), np.zeros(1, dtype=bool))
        ends.append(float(sign * limits.bisected(low, high, best, tolerance)[0]) + 0.0)
    return ends[0], ends[1]
