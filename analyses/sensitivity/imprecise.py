"""Bounds on Sobol' indices: each is minimised and maximised over the unknowns on its own (Schöbi 2019, Eq. 8.31)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.search.problem import Problem
from analyses.sensitivity.extremes import extreme_points, refined
from analyses.sensitivity.indices import REPLICATES, Draw, surrogate_reach

TOLERANCE = 3e-4
"""A change of an index that no search pursues."""

_SEARCH_DRAWS, _FINE = 2**8, 4


@dataclass(frozen=True, slots=True)
class Bounds:
    """Of one input's first and total index."""

    values: Array
    """Of shape (first and total, lower and upper)."""
    errors: Array
    """A 95 % interval for each of them."""

    @classmethod
    def over(cls, values: Array, reach: Array) -> "Bounds":
        """From the two indices at each of some θ, and their errors. Where nothing varies they are NaN, and left out."""
        ends = np.stack([values, values - reach, values + reach], axis=-1)
        outermost = np.nan_to_num(np.stack([np.fmin.reduce(ends), np.fmax.reduce(ends)], axis=1))
        return cls(outermost[..., 0], outermost[..., 1:])


def search_bounds(
    problem: Problem, draw: Draw, size: int, doubt: Callable[[Array], float]
) -> tuple[dict[str, Bounds], float]:
    """The bounds of each random input, and the widest sampling error among them.

    A rough search and a finer one each have their own draws. What is reported comes from fresh ones, `size` in each
    replicate, since an optimised estimate is biased outwards. What the finer search still changed counts as error.
    `doubt` is a surrogate's error at a θ, as a share of the variance there.
    """
    space, bounds, widest = problem.space, {}, 0.0
    count = _SEARCH_DRAWS * (1 if problem.response.black_box else _FINE)
    rough, fine = (_Pairs(problem, draw, space.affordable(number)) for number in (count, _FINE * count))
    fresh = _Pairs(problem, draw, size, REPLICATES)
    for done, name in enumerate(space.random):
        problem.job.report(f"Bounding the indices of {name}", done / len(space.random))
        starts = extreme_points(partial(rough.indices, name), len(space.unknowns), TOLERANCE)
        ends = refined(partial(fine.indices, name), starts, TOLERANCE)
        pool, place = np.unique([*starts, *ends], axis=0, return_inverse=True)
        values, reach = np.swapaxes([fresh.estimate(name, t) for t in pool], 0, 1)
        widest = max(widest, np.nan_to_num(reach).max())
        reach += surrogate_reach(values, np.array([[doubt(t)] for t in pool]))
        before, after = (Bounds.over(values[rows], reach[rows]) for rows in np.split(place.ravel(), [len(starts)]))
        found = Bounds.over(values, reach)
        outwards = np.abs(after.values - before.values)[..., None] * np.diag([-1, 1])
        bounds[name] = Bounds(found.values, found.errors + outwards)
    return bounds, widest


class _Pairs:
    """Two samples that swap one input. For an additive model, its first and its total index come out equal."""

    def __init__(self, problem: Problem, draw: Draw, size: int, replicates: int = 1) -> None:
        scores = np.hstack([draw(size, 2 * problem.space.dimension) for _ in range(replicates)])
        self._problem, self._draws = problem, Draws(np.hstack([scores[::2], scores[1::2]]))
        self._shape = (2, 2, replicates, size)

    @np.errstate(all="ignore")
    def indices(self, name: str, t: Array) -> Array:
        parts, variances, _ = self._variances(name, t)
        return np.asarray(parts.sum(axis=1) / variances.sum())

    @np.errstate(all="ignore")
    def estimate(self, name: str, t: Array) -> Sequence[Array]:
        """The two indices, and half the width of their 95 % intervals."""
        parts, variances, lost = self._variances(name, t)
        values = parts.sum(axis=1) / variances.sum()
        scatter = (parts - values[:, None] * variances).std(axis=1, ddof=1) / variances.mean()
        # Leaving draws out ties the inputs together.
        return values, stdtrit(variances.size - 1, 0.975) * scatter / np.sqrt(variances.size) + lost

    def _variances(self, name: str, t: Array) -> tuple[Array, Array, float]:
        """For each replicate the first and the total part, then the whole; and the share of draws without a value."""
        count, response = self._draws.count, self._problem.response
        columns = {other: ends[0] for other, ends in self._problem.space.boxes(self._draws, t).items()}
        swapped = columns | {name: np.roll(columns[name], count // 2, axis=0)}
        y = np.reshape([response(columns, count), response(swapped, count)], self._shape)
        kept = np.isfinite(y).all(axis=(0, 1))
        y = np.where(kept, y - y[0, 0].flat[kept.argmax()], 0)  # so that a constant has no scatter
        y = kept * (y - y.mean() / kept.mean()) / np.abs(y).max()
        one, other = y[1] - y[0]
        parts = np.array([-one * other / 2, (one**2 + other**2) / 4])
        return parts.sum(axis=-1), (y**2).mean(axis=(0, 1)).sum(axis=-1), 1 - kept.mean()
