"""A response as a function of the scores of two inputs, whatever ties them."""

import copy
from functools import cache

import numpy as np
from scipy.special import logsumexp, stdtrit

from analyses.errors import invalid
from analyses.inputs.space import Draws
from analyses.log import UNDEFINED
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.search.boxes import LOWER, UPPER, Extreme
from analyses.search.problem import Problem

REACH = 8.5
REPLICATES = 8
_STRETCH = 2.0


class UntiedPair:
    def __init__(self, problem: Problem, samples: int | None) -> None:
        """`samples` is how many draws judge the worst copula once it is found."""
        groups = problem.space.untied
        if len(groups) > 1 or len(groups[0]) > 2:
            raise invalid(
                f"Only one pair of inputs can have an unknown dependence, and this quantity reads "
                f"{', '.join(name for group in groups for name in group)}. Give the others a copula.",
                "dependence",
            )
        self.names, self.job = groups[0], problem.job
        self.problem = copy.copy(problem)
        self.space = self.problem.space = problem.space.independent()
        self._rows = [self.space.random.index(name) for name in self.names]
        self._other_rows = [row for row in range(self.space.dimension) if row not in self._rows]
        self.has_others, self.has_boxes = bool(self._other_rows), bool(self.space.box_inputs)

        probes = self.problem.random_draws(256)
        self.problem.audit(probes, self.space.centre, LOWER, UPPER)
        self.hints = cache(lambda side: self.problem.hints(probes, side))
        self.is_dear = bool(self.problem.search.searched or self.problem.thrift > 1)
        """Whether a draw costs so much that grids must be coarser."""
        self.fresh_count = max((samples or (2**16 if self.is_dear else 2**20)) // (256 * REPLICATES), 8)

    def others(self, count: int, shift: Array | None = None) -> Draws:
        """Weighted draws of the other inputs. With a `shift`, half lie around it and a quarter are spread widely."""
        if not (size := len(self._other_rows)):
            return Draws(np.empty((0, 1)), np.ones(1))
        if shift is None:
            return Draws(sobol_scores(count, size, self.job.rng), np.full(count, 1 / count))
        centres, widths = np.outer([1, 1, 0, 0], shift)[..., None], np.array([1, 1, 1, 1 + 1.5 / size**0.5])
        parts = [sobol_scores(count // 4, size, self.job.rng) * width for width in widths]
        u = np.clip(np.hstack(list(centres + parts)), -REACH, REACH)
        densities = -(((u - centres) / widths[:, None, None]) ** 2).sum(axis=1) / 2 - size * np.log(widths)[:, None]
        weights = np.exp(-(u**2).sum(axis=0) / 2 - logsumexp(densities, axis=0))
        return Draws(u, weights / weights.sum())

    def draws(self, first: Array, second: Array, others: Draws) -> Draws:
        """Each pair of scores with each of the other draws."""
        u = np.empty((self.space.dimension, first.size, others.count))
        u[self._rows], u[self._other_rows] = np.stack([first, second])[..., None], others.u[:, None]
        return Draws(u.reshape(len(u), -1))

    def extreme(self, first: Array, second: Array, others: Draws, t: Array, side: int) -> Extreme:
        """The scores broadcast, and the other draws add a last axis."""
        first, second = np.broadcast_arrays(first, second)
        found = self.problem.extreme(self.draws(first.ravel(), second.ravel(), others), t, side)
        shape = (*first.shape, others.count)
        return Extreme(found.value.reshape(shape), found.failed.reshape(shape), side)

    def responses(self, first: Array, second: Array, others: Draws, t: Array, side: int) -> Array:
        return self.extreme(first, second, others, t, side).cautious

    def independent(self, t: Array, side: int) -> tuple[Array, Array]:
        """Responses if the two were independent, and their masses: a row for each replicate. Both tails are drawn."""
        rng, count = np.random.default_rng(self.job.seed), 2**10 if self.is_dear else 2**14
        u = np.hstack([sobol_scores(count, self.space.dimension, rng) for _ in range(REPLICATES)])
        masses = np.exp((1 - _STRETCH**2) / 2 * (u[self._rows] ** 2).sum(axis=0)).reshape(REPLICATES, count)
        u[self._rows] = np.clip(_STRETCH * u[self._rows], -REACH, REACH)
        values = self.problem.extreme(Draws(u), t, side).cautious
        return values.reshape(masses.shape), masses / masses.sum(axis=1, keepdims=True)

    def note_undefined(self) -> None:
        if self.job.log.failed_runs:
            self.job.log.add_caveat(UNDEFINED)


def reach_of(replicates: Array) -> float:
    """Half the width of the 95 % interval of their mean."""
    if np.all(replicates == replicates[0]):
        return 0.0
    if not np.isfinite(replicates).all():
        return np.inf
    return float(stdtrit(replicates.size - 1, 0.975) * replicates.std(ddof=1) / np.sqrt(replicates.size))
