"""The few θ that give the bounds, and the envelope of their results."""

from collections.abc import Sequence

import numpy as np

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.propagation.spread import Asked, Spread
from analyses.question import SamplingOptions
from analyses.results import Curve, Envelope
from analyses.search.boxes import LOWER, UPPER
from analyses.search.evolution import unknown_search, warn_if_unsettled
from analyses.search.problem import Problem

_CURVE = np.array([0.002, 0.02, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.98, 0.998])
_SIGNS = np.array([1, -1])
_GRID = 2**17


def search_pool(
    problem: Problem, draws: Draws, asked: Asked, options: SamplingOptions | None = None
) -> tuple[list[Array], list[Array]]:
    """The θ of each bound of each statistic that was asked for, and further ones that only shape the envelope."""
    if not problem.space.unknowns:
        return [problem.space.centre], []
    wider = Asked(asked.cdf_at, np.append(asked.probabilities, _CURVE))

    def statistics(t: Array) -> Array:
        spread = Spread(*problem.extremes(draws, t), draws.weights)
        return np.asarray(spread.statistics(wider, tilted=True) * _SIGNS).ravel()

    search = unknown_search(statistics, len(problem.space.unknowns), options, problem.job.rng)
    hints = problem.hints(draws, LOWER, UPPER)
    # Among many unknowns of a learnt surrogate, the search for the moments gives the rest their starts.
    explored = 0 if problem.is_sketch else 2 if problem.thrift > 1 and len(problem.space.unknowns) > 8 else asked.count
    for index in range(asked.count):
        problem.job.report("Searching the unknowns", 0.05 + 0.5 * index / asked.count)
        search.explore([2 * index, 2 * index + 1] if index < explored else [], hints)
    search.improve(range(2 * explored, 2 * (asked if problem.is_sketch else wider).count))
    warn_if_unsettled(search, problem.job.log)

    least, pool = search.least_values, list[Array]()
    with np.errstate(invalid="ignore"):
        negligible = np.nan_to_num(2e-4 * np.abs(least.reshape(-1, 2).sum(axis=1)).repeat(2), posinf=0)
    negligible[4 : 4 + 2 * asked.cdf_at.size] = 0  # a probability may be tiny beside its pair's width
    for index in range(least.size):
        if index == 2 * asked.count:
            needed = len(pool)
        if not any(search(t)[index] <= least[index] + negligible[index] for t in pool):
            pool.append(search.best(index))
    return pool[:needed], [] if problem.is_sketch else pool[needed:]


class Outermost:
    """Keeps, over the θ added so far, each statistic's extremes with their errors, and the outermost quantiles."""

    def __init__(self, asked: Asked, draws: Draws) -> None:
        self._asked, self._sampled = asked, draws.weights is None
        size = draws.count if self._sampled else _GRID
        self._grid = (np.arange(size) + 0.5) / size
        self.bounds = np.tile(_SIGNS * np.inf, (asked.count, 1))
        self.errors = np.stack([self.bounds, self.bounds], axis=-1)
        self.moments_at: dict[tuple[int, ...], Array] = {}
        self.saw_undefined = False
        self._curves: Sequence[Array] = ()
        self._members: list[Curve] = []

    def add(self, t: Array, spread: Spread) -> None:
        values = spread.statistics(self._asked)
        better = values * _SIGNS <= self.bounds * _SIGNS
        self.bounds[better] = values[better]
        if better.any():
            self.errors[better] = (spread.errors(self._asked) if self._sampled else np.stack([values] * 2, axis=-1))[
                better
            ]
        self.moments_at |= {key: t for key in np.ndindex(2, 2) if better[key] or key not in self.moments_at}
        self.saw_undefined |= spread.saw_undefined
        self.widen(spread)

    def widen(self, spread: Spread) -> None:
        left, right = spread.left.quantile(self._grid), spread.right.quantile(self._grid)
        if self._curves:
            left, right = np.minimum(left, self._curves[0]), np.maximum(right, self._curves[1])
        self._curves = left, right
        if spread.left is spread.right and len(self._members) < 6:
            self._members.append(spread.left.curve(80))

    @property
    def responses(self) -> Array:
        """The finite responses of both curves, in order."""
        values = np.sort(np.concatenate(self._curves))
        return values[np.isfinite(values)]

    @property
    def area(self) -> float:
        """Between the two curves, where both are finite."""
        left, right = self._curves
        finite = np.isfinite(left) & np.isfinite(right)
        return float(np.mean(right[finite] - left[finite])) if finite.any() else np.inf

    @property
    def envelope(self) -> Envelope:
        upper, lower = (Empirical(values).curve() for values in self._curves)
        return Envelope(lower=lower, upper=upper, members=self._members if len(self._members) > 1 else [])
