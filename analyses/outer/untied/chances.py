"""One bound of a probability or a quantile, over all copulas and the unknowns."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.outer.goals import Chance, Goal
from analyses.outer.untied.makarov import Makarov
from analyses.outer.untied.pair import REPLICATES, UntiedPair, reach_of
from analyses.outer.untied.table import Table, even, tailed
from analyses.outer.untied.transport import Plan
from analyses.results import Pair
from analyses.search.boxes import LOWER
from analyses.search.unknowns import UnknownSearch

_RARE, _RAREST = 0.05, 1e-15
_ROUNDS = 3


@dataclass(frozen=True, slots=True)
class Found:
    value: float
    error: Pair
    t: Array
    is_refuted: bool = False
    """The grid has missed a part of the model, so nothing is known of the other bound either."""


class Chances:
    """The bounds that the least responses give (`side` +1), or the greatest."""

    def __init__(self, pair: UntiedPair, side: int) -> None:
        self._pair, self._side = pair, side
        self._cells = (48 if pair.is_dear else 100) if pair.has_others else 100 if pair.is_dear else 400
        self._count = 64 if pair.is_dear else 256
        self._no_shift = np.zeros(pair.space.dimension - 2)
        self._others = pair.others(self._count)
        self._few = {False: pair.others(self._count // 8), True: pair.others(self._count // 4, self._no_shift)}
        self._makarov = lru_cache(maxsize=None)(lambda key: Makarov.of(pair, np.array(key), side))
        self._even = lru_cache(maxsize=2)(lambda key: Table(pair, even(self._cells), self._others, np.array(key), side))
        self._independent = lru_cache(maxsize=2)(lambda key: pair.independent(np.array(key), side))
        self._rough = lru_cache(maxsize=128)(self._rough_table)

    def bound(self, goal: Goal) -> Found:
        is_chance = isinstance(goal, Chance)
        rare = not isinstance(goal, Chance) and min(goal.probability, 1 - goal.probability) < _RARE
        found = self._at(goal, self.worst_theta(goal, rare), rare)
        if is_chance and found.value < _RARE:
            found = self._at(goal, self.worst_theta(goal, True), True)
        return found if self._pair.problem.is_sketch else self._audited(goal, found)

    def _audited(self, goal: Goal, found: Found) -> Found:
        """Independence is one of the copulas. If it passes the bound, the grid has stepped over something."""
        values, masses = self._independent(tuple(found.t))
        is_least = self._side == LOWER
        if isinstance(goal, Chance):
            beyond = values <= goal.limit if is_least else values > goal.limit
            allowed, anything = found.error[1] if is_least else 1 - found.error[0], (0.0, 1.0)
        else:
            beyond = values < found.error[0] if is_least else values > found.error[1]
            allowed, anything = goal.probability if is_least else 1 - goal.probability, (-np.inf, np.inf)
        shares = (masses * beyond).sum(axis=1)
        if shares.mean() - 2 * reach_of(shares) <= 1.02 * allowed:
            return found
        self._pair.job.log.warn(
            f"The model has a peak or a band too narrow for the grid over {' and '.join(self._pair.names)}, so a "
            "bound is that of independence, and the true one may lie much further out. Choose a copula, with an "
            "interval for kendall.",
            caveat="the true bounds may be wider",
            converged=False,
        )
        return Found(goal.read(values.ravel(), masses.ravel() / REPLICATES), anything, found.t, is_refuted=True)

    def quantiles(self, thetas: list[Array], z: Array) -> Array:
        """The outermost quantiles at Φ(z) of these θ; NaN where a table is too coarse."""
        curves = []
        for key in dict.fromkeys(map(tuple, thetas)):
            if makarov := self._makarov(key):
                curves.append(makarov.quantiles(z, splits=257))
            else:
                others, cells = self._pair.others(self._count // 4), min(self._cells, 200)
                curves.append(Table(self._pair, even(cells), others, np.array(key), self._side).quantiles(ndtr(z)))
        return np.asarray(self._side * np.min(self._side * np.array(curves), axis=0))

    def worst_theta(self, goal: Goal, rare: bool = False) -> Array:
        """By rough tables. A quantile's θ is that of the probability at its last value."""
        t, above = self._pair.space.centre, rare and not isinstance(goal, Chance) and goal.probability > 0.5
        for _ in range(0 if not t.size else 1 if isinstance(goal, Chance) else 2):
            table = self._rough(tuple(t), rare, above)
            limit = goal.threshold(table.solve(goal, table.centres, 0.01)[0])
            search = UnknownSearch(partial(self._shortfall, limit, rare, above), t.size, tolerance=1e-3)
            search(t)
            search.explore(hints=self._pair.hints(self._side))
            t = search.best()
        return t

    def _rough_table(self, key: tuple[float, ...], rare: bool, above: bool) -> Table:
        grid = tailed() if rare else even(16 if self._pair.is_dear else 32)
        return Table(self._pair, grid, self._few[rare], np.array(key), self._side, above)

    @np.errstate(invalid="ignore")
    def _shortfall(self, limit: float, rare: bool, above: bool, t: Array) -> Array:
        """Falls as the probability moves outwards. Where that is 0 or 1, how near the limit the responses come."""
        table = self._rough(tuple(t), rare, above)
        nearest = np.min(self._side * (table.centres - limit))
        if (chance := table.smooth_chance(limit)) and chance < 1 - 1e-9:
            return np.asarray((self._side if above else -self._side) * np.log(chance))
        is_outermost = (chance > 0.5) == ((self._side == LOWER) != above)
        return np.asarray((-2000 if is_outermost else 2000) + np.arcsinh(np.clip(nearest, -1e300, 1e300)))

    def _at(self, goal: Goal, t: Array, rare: bool) -> Found:
        if makarov := self._makarov(tuple(t)):
            if isinstance(goal, Chance):
                value, inner = makarov.chance(goal.limit), makarov.chance(goal.limit, inner=True)
            else:
                value, inner = (float(makarov.quantiles(ndtri([goal.probability]), inner=i)[0]) for i in (False, True))
            ends = [value, inner]
            if self._pair.problem.response.black_box:
                self._check_domain(goal, *self._table(goal, t, rare)[:3])
        else:
            table, estimate, plan, shift = self._table(goal, t, rare)
            self._check_domain(goal, table, estimate, plan)
            value, ends = self._with_error(goal, table, estimate, plan, shift)
        low, high = min(ends), max(ends)
        if isinstance(goal, Chance):
            unseen = 3 / (REPLICATES * self._pair.fresh_count) if self._pair.has_others and not value else _RAREST
            low, high = max(low, 0), min(max(high, unseen), 1)
        return Found(value, (low, high), t)

    def _table(self, goal: Goal, t: Array, rare: bool) -> tuple[Table, float, Plan, Array | None]:
        """For a rare event the cells, and the draws of the other inputs, close in on where it lies."""
        pair = self._pair
        if not rare:
            table = self._even(tuple(t))
            return table, *table.solve(goal, table.centres), None
        grid, shift, above = tailed(), self._no_shift, not isinstance(goal, Chance) and goal.probability > 0.5
        # The greatest chance of a rare event is decided in the tails, but the least one anywhere.
        is_greatest = (self._side == LOWER) != above
        for done in range(_ROUNDS if is_greatest or pair.has_others else 0):
            table = Table(pair, grid, pair.others(self._count, shift), t, self._side, above)
            limit = goal.limit if isinstance(goal, Chance) else table.solve(goal, table.centres, 0.01)[0]
            # The cells that may hold a hit lead, so that a region between the centres is not lost.
            hopeful = table.hits(table.ranges[above], limit)
            leading = table.worst(hopeful)[1]
            weights = leading.masses[:, None] * table.others.weights * hopeful[leading.rows, leading.columns]
            if weights.any():
                cells = 24 * (done + 1) // (1 + pair.is_dear)
                grid = table.refined(leading, weights.sum(axis=1), cells) if is_greatest else grid
                shift = table.others.u @ weights.sum(axis=0) / weights.sum()
            elif pair.has_others:
                nearest = np.argsort((-1 if above else 1) * np.median(table.centres, axis=(0, 1)))
                shift = table.others.u[:, nearest[: self._count // 16]].mean(axis=1)
        grid = grid if is_greatest else tailed(48 if pair.is_dear else 96)
        table = Table(pair, grid, pair.others(self._count, shift), t, self._side, above)
        return table, *table.solve(goal, table.centres, 1e-3), shift

    def _with_error(
        self, goal: Goal, table: Table, estimate: float, plan: Plan, shift: Array | None
    ) -> tuple[float, list[float]]:
        """The cells' ranges bracket the estimate. Fresh draws of the other inputs judge the plan without bias."""
        pair, precision = self._pair, 1e-4 if shift is None else 1e-3
        ends = [estimate, *(table.solve(goal, values, precision)[0] for values in table.ranges)]
        if not pair.has_others:
            return estimate, ends
        scores, samples = (table.middles[0][plan.rows], table.middles[1][plan.columns]), []
        for _ in range(REPLICATES):
            others = pair.others(pair.fresh_count, shift)
            samples.append(table.sample(plan, pair.responses(*scores, others, table.t, self._side), others))
        values, masses = np.hstack(samples)
        value = goal.read(values, masses / REPLICATES)
        reach = reach_of(np.array([goal.read(*sample) for sample in samples]))
        if np.isfinite([value, estimate]).all():
            ends += [value + min(ends) - estimate - reach, value + max(ends) - estimate + reach]
        return value, [value, *ends]

    def _check_domain(self, goal: Goal, table: Table, estimate: float, plan: Plan) -> None:
        """Of a surrogate, in the cells that decide the bound."""
        if not (black_box := self._pair.problem.response.black_box) or not black_box.outside:
            return
        values, masses = table.sample(plan, table.centres[plan.rows, plan.columns], table.others)
        hits = table.hits(values, goal.threshold(estimate))
        deciding = masses * (hits if masses @ hits <= 0.5 else ~hits)
        if deciding.any():
            u = self._pair.draws(table.middles[0][plan.rows], table.middles[1][plan.columns], table.others).u
            self._pair.problem.check_domain(Draws(u, deciding), table.t, 0.1 + black_box.natural_outside)


def in_order(lower: Found, upper: Found) -> tuple[Found, Found]:
    """Neither of two bounds can lie beyond the other."""
    if lower.value > upper.value or lower.is_refuted or upper.is_refuted:
        error = min(lower.error[0], upper.error[0]), max(lower.error[1], upper.error[1])
        lower, upper = sorted((lower, upper), key=lambda found: found.value)
        return replace(lower, error=error), replace(upper, error=error)
    return (
        replace(lower, error=(lower.error[0], min(lower.error[1], upper.error[1]))),
        replace(upper, error=(max(lower.error[0], upper.error[0]), upper.error[1])),
    )


def check_resolution(pair: UntiedPair, bounds: list[Found], scale: float) -> None:
    """Warn if the error of a bound is as large as `scale`."""
    if any(np.isfinite(found.value) and found.error[1] - found.error[0] > scale for found in bounds):
        pair.job.log.warn(
            f"The grid over {' and '.join(pair.names)} is too coarse for this model, so a bound has a wide error. "
            "Rely on its error range, or choose a copula with an interval for kendall.",
            caveat="a bound has a wide error",
            converged=False,
        )
