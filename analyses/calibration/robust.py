"""The posteriors of all the priors in a p-box, from one pooled sample.

One posterior cannot be reweighted into that of a prior which conflicts with the observations. So several anchors are
sampled, and the pool is weighted by the mixture of their posteriors, in which the likelihood cancels.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from analyses.calibration.prior import Prior
from analyses.calibration.sample import Sample
from analyses.calibration.tempering import ENOUGH
from analyses.inputs.parameters import theta_at
from analyses.inputs.variables import Theta
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points
from analyses.search.unknowns import UnknownSearch

MOST_ANCHORS = 24
_ALL_VERTICES_UP_TO = 3
_SEARCHED = 2**13  # points of the pool


class Posteriors:
    """`sample` gives the posterior at a θ. A precise prior is the case of no θ."""

    def __init__(self, prior: Prior, sample: Callable[[Theta], Sample]) -> None:
        self._prior, self._sample, self._anchors = prior, sample, list[tuple[Theta, Sample]]()
        size = len(prior.unknowns)
        self._screen = screening_points(size, 16)
        for t in self._screen.T[: 1 + 2**size if size <= _ALL_VERTICES_UP_TO else 1]:
            self._add(t)
        while size and self._cover(list(self._screen.T)):
            pass

    def at(self, t: Array, stride: int = 1) -> Sample:
        return self.under(theta_at(self._prior.unknowns, t), stride)

    def under(self, theta: Theta, stride: int = 1) -> Sample:
        if not theta:
            return self._anchors[0][1]
        pool = self._pool if stride == 1 else self._pool.part(self._rank < 1 / stride)
        scores = self._prior.rescored(pool.scores, pool.values, theta)
        logs = pool.log_weights + self._prior.log_density(scores, pool.values, theta) + np.log(stride)
        return replace(pool, scores=scores, log_weights=logs)

    def extremes(self, count: int, level: float) -> Array:
        """For each of `Sample.statistics`, the points of the unit cube at which it is least and greatest."""
        size, statistics = len(self._prior.unknowns), 4 * count + 1
        if not size:
            return np.empty((statistics, 2, 0))
        while True:
            stride = max(1, self._pool.batch.size // _SEARCHED)

            def signed(t: Array, stride: int = stride) -> Array:
                return np.outer(self.at(t, stride).statistics(count, level), [1, -1]).ravel()

            search = UnknownSearch(signed, size)
            for t in self._screen.T:
                search(t)
            search.improve(range(2 * statistics))
            best = [search.best(statistic) for statistic in range(2 * statistics)]
            if not self._cover(best):
                return np.reshape(best, (statistics, 2, size))

    @np.errstate(invalid="ignore")
    def _cover(self, points: list[Array]) -> bool:
        """Add an anchor at the point that the pool serves worst, if it serves it badly."""
        taken = [theta for theta, _ in self._anchors]
        points = [t for t in np.unique(points, axis=0) if theta_at(self._prior.unknowns, t) not in taken]
        sizes = [self.at(t).size for t in points]
        wanted = min(4 * ENOUGH, self._anchors[0][1].size / 2)
        if not points or min(sizes) >= wanted or len(self._anchors) >= MOST_ANCHORS:
            return False
        self._add(points[int(np.argmin(sizes))])
        return True

    def _add(self, t: Array) -> None:
        theta = theta_at(self._prior.unknowns, t)
        self._anchors.append((theta, self._sample(theta)))
        if not theta:
            return
        samples, prior = [sample for _, sample in self._anchors], self._prior
        scores, values = (np.hstack([getattr(one, key) for one in samples]) for key in ("scores", "values"))
        heights = [
            prior.log_density(prior.rescored(scores, values, at), values, at) - one.log_evidence
            for at, one in self._anchors
        ]
        mixture = logsumexp(heights, axis=0)
        logs = np.concatenate([one.log_weights - one.log_evidence for one in samples])
        facts = {key: min(one.facts[key] for one in samples) for key in samples[0].facts}
        batch = np.concatenate([one.batch for one in samples])
        self._pool = Sample(scores, values, np.where(np.isfinite(mixture), logs - mixture, -np.inf), batch, facts)
        self._rank = np.concatenate([_ranks(one.batch) for one in samples])


def _ranks(batch: Array) -> Array:
    """How far into its batch each point lies. The first points of a batch are evenly spread themselves."""
    return np.asarray((np.arange(batch.size) - np.searchsorted(batch, batch)) / np.bincount(batch)[batch])
