"""The response on a grid of cells over both inputs, and the copula on it that is worst for a statistic."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.scores import into_range, log_mass
from analyses.outer.goals import Chance, Goal
from analyses.outer.untied.pair import REACH, UntiedPair
from analyses.outer.untied.transport import Plan, best_plan
from analyses.search.boxes import LOWER

Grid = tuple[Array, Array]
"""For each input, the scores of the edges of its cells."""


def even(cells: int) -> Grid:
    edges = ndtri(np.linspace(0, 1, cells + 1))
    return edges, edges


def tailed(cells: int = 24) -> Grid:
    edges = np.concatenate([[-np.inf], np.linspace(-8, 8, cells + 1), [np.inf]])
    return edges, edges


class Table:
    """Of the least (`side` +1) or greatest responses at one θ. Arrays have the shape (rows, columns, other draws).

    With `above`, probabilities are those of exceeding a limit, which keeps the digits of an upper tail.
    """

    def __init__(self, pair: UntiedPair, grid: Grid, others: Draws, t: Array, side: int, above: bool = False) -> None:
        self.pair, self.grid, self.others, self.t, self.side, self.above = pair, grid, others, t, side, above
        self.masses = [np.exp(log_mass(edges[:-1], edges[1:])) for edges in grid]
        self.middles = [into_range(0.0, edges[:-1], edges[1:]) for edges in grid]

    @cached_property
    def centres(self) -> Array:
        return self.pair.responses(self.middles[0][:, None], self.middles[1], self.others, self.t, self.side)

    @cached_property
    @np.errstate(invalid="ignore")
    def ranges(self) -> tuple[Array, Array]:
        """The least and greatest of each cell, by its corners. Where the response turns, it may go as far again."""
        first, second = (np.clip(edges, -REACH, REACH) for edges in self.grid)
        nodes = self.pair.responses(first[:, None], second, self.others, self.t, self.side)
        corners = nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]
        low, high = np.minimum.reduce(corners), np.maximum.reduce(corners)
        dips, peaks = self.centres < low, self.centres > high
        for axis in (0, 1):
            steps = np.moveaxis(np.diff(nodes, axis=axis), axis, 0)[:, 1:]
            for turns, sign in ((dips, 1), (peaks, -1)):
                turning, along = (sign * steps[:-1] < 0) & (sign * steps[1:] > 0), np.moveaxis(turns, axis, 0)
                along[:-1] |= turning
                along[1:] |= turning
        low, high = np.minimum(low, self.centres), np.maximum(high, self.centres)
        width = np.nan_to_num(high - low, posinf=0)
        return low - dips * width, high + peaks * width

    def hits(self, values: Array, limit: float) -> Array:
        return np.asarray(values > limit if self.above else values <= limit)

    def worst(self, shares: Array) -> tuple[float, Plan]:
        """The outermost probability, given what share of each cell and other draw is a hit."""
        chances = shares @ self.others.weights
        plan = best_plan(chances * (-self.side if self.above else self.side), *self.masses)
        return min(plan.total(chances), 1.0), plan

    def solve(self, goal: Goal, values: Array, precision: float = 1e-4) -> tuple[float, Plan]:
        """A quantile is closed in on by limits, to a share of the scatter of the values."""
        if isinstance(goal, Chance):
            return self.worst(self.hits(values, goal.limit))
        limits, plans = values.ravel(), {}
        finite = limits[np.isfinite(limits)]
        tolerance = precision * np.ptp(np.quantile(finite, [0.25, 0.75])) if finite.size else 0
        needed = -(1 - goal.probability) * (1 + 1e-9) if self.above else goal.probability * (1 - 1e-9)
        below, reached = -np.inf, np.inf
        while limits.size and not reached - below <= tolerance:
            limit = float(np.partition(limits, limits.size // 2)[limits.size // 2])
            chance, plan = self.worst(self.hits(values, limit))
            if enough := (-chance if self.above else chance) >= needed:
                reached, limits = limit, limits[limits < limit]
            else:
                below, limits = limit, limits[limits > limit]
            plans[enough] = plan
        plan = plans.get(self.side == LOWER, plan)
        return goal.read(*self.sample(plan, values[plan.rows, plan.columns], self.others)), plan

    def smooth_chance(self, limit: float) -> float:
        """With the cells that the limit crosses counted in part, so that a search over θ sees every move."""
        low, high = self.ranges
        with np.errstate(all="ignore"):
            shares = np.clip((high - limit if self.above else limit - low) / (high - low), 0, 1)
        return self.worst(np.where(np.isnan(shares), self.hits(self.centres, limit), shares))[0]

    def sample(self, plan: Plan, values: Array, others: Draws) -> tuple[Array, Array]:
        """The responses in a plan's cells, and their masses."""
        assert others.weights is not None
        return values.ravel(), np.outer(plan.masses, others.weights).ravel()

    def quantiles(self, p: Array) -> Array:
        """A whole curve of an even grid, from a few limits. NaN where the cells are too coarse."""
        limits = np.unique(Empirical(self.centres.ravel()).quantile(ndtr(np.linspace(-4, 4, 65))))
        chances = np.maximum.accumulate([self.worst(self.hits(self.centres, limit))[0] for limit in limits])
        after = np.clip(np.searchsorted(chances, p - 1e-9), 0, limits.size - 1)
        values, before = limits[after], np.maximum(after - 1, 0)
        if limits.size > 48:  # else the response has steps
            with np.errstate(all="ignore"):
                back = (chances[after] - p) / (chances[after] - chances[before]) * (values - limits[before])
            values = values - np.where(np.isfinite(back), back, 0)
        return np.where(np.minimum(p, 1 - p) < self.masses[0][0], np.nan, values)

    def refined(self, plan: Plan, weights: Array, cells: int) -> Grid:
        """The tailed grid, with further edges that share out these weights of the plan's cells evenly."""
        grid = []
        for edges, masses, index in zip(self.grid, self.masses, (plan.rows, plan.columns), strict=True):
            own = np.bincount(index, weights, masses.size)
            density = own / masses
            spread = np.maximum(np.append(density[1:], 0), np.append(0, density[:-1]))  # the limit may lie next door
            total = np.cumsum(own := own + np.minimum(spread * masses, 0.25 * own.sum()) * (own == 0))
            marks = total[-1] * (np.arange(cells) + 0.5) / cells
            cell = np.searchsorted(total, marks)
            within = np.clip(1 - (total[cell] - marks) / own[cell], 1e-3, 1 - 1e-3)
            added = np.clip(into_range(ndtri(within), edges[cell], edges[cell + 1]), -8, 8)
            grid.append(np.unique(np.append(tailed()[0], added).round(6)))
        return grid[0], grid[1]
