"""What the surrogates' doubt does to one bound of a measure at one design, and which runs would lessen it."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from analyses.active import learning
from analyses.active.aims import Aim
from analyses.active.fit import Fit, Quantity
from analyses.design.optimization.aim import node_of
from analyses.design.optimization.result import Measured
from analyses.design.optimization.tracks import Track
from analyses.emulation.error import worst_signs
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.numerics.arrays import Array

_POOL = 128
_LEAST_KINSHIP = 0.2


def fit_of(job: Job, fit: Fit, measure: Measured) -> Fit:
    """The same surrogates, as the output or the margin of this measure."""
    node = partial(node_of, measure, job.model)
    outputs = job.model.outputs_of(target := node(None))
    quantity = Quantity(outputs, node, worst_signs(job, target, outputs))
    return Fit(fit.region, quantity, fit.runs, {name: fit.learners[name] for name in outputs})


@dataclass(frozen=True)
class Probe:
    """The draws of a track, each at the point of its box that decides. Points are columns."""

    fit: Fit
    track: Track
    u: Array
    weights: Array
    points: Array
    mean: Array
    std: Array

    @classmethod
    def at(cls, fit: Fit, track: Track, draws: Draws, x: Array, theta: Array, count: int) -> "Probe":
        """`x` and θ may have a column for each of the first `count` draws, which are repeated if they are fewer."""
        rows = np.arange(count) % track.draws.count
        weights = np.full(count, 1 / count) if draws.weights is None else draws.weights[rows] * draws.count / count
        worst = Aim(track.problem.space, track.sign if track.measure.statistic == "probability" else -track.sign)
        points = worst.witnesses(fit, draws.u[:, rows], track.problem.t(x, theta))
        mean, std = fit.mean_and_std(points)
        defined = mean > -1e150
        mean = np.where(defined, mean, np.median(mean[defined]) if defined.any() else 0)
        return cls(fit, track, draws.u[:, rows], weights, points, mean, np.where(defined, std, 0))

    @cached_property
    def centre(self) -> float:
        return float(np.average(self.mean, weights=self.weights + 1e-300))

    @cached_property
    def scatter(self) -> float:
        return float(np.sqrt(np.average((self.mean - self.centre) ** 2, weights=self.weights + 1e-300)))

    @cached_property
    def doubt(self) -> float:
        """How far two standard deviations, all the same way, move what the optimiser steers by."""
        if self.track.level:
            return (self.threshold(2) - self.threshold(-2)) / 2
        return float(2 * np.exp(self.log_shares(self)).sum())

    def threshold(self, deviations: float = 0) -> float:
        """The quantile at the track's level."""
        assert self.track.level
        way = 1 if self.track.level <= 0.5 else -1
        order = np.argsort(values := way * (self.mean + deviations * self.std))
        reached = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return way * float(np.interp(self.track.tail, reached, values[order]))

    def band(self) -> Array:
        """The measure's own distances to the two ends of its doubt."""
        if self.track.measure.statistic != "probability":
            return np.array([-self.doubt, self.doubt])
        low, middle, high = (self.weights @ (self.mean + way * self.std <= 0) for way in (2, 0, -2))
        return np.array([low - middle, high - middle])

    def log_shares(self, optimum: "Probe") -> Array:
        """How much the doubt of each draw matters, if the measure is about that of the `optimum`."""
        logs = np.log(self.weights * self.std + 1e-300)
        if self.track.level:
            width = 2 * np.hypot(self.std, 0.05 * optimum.scatter) + 1e-300
            return np.asarray(logs + log_ndtr(-np.minimum(np.abs(self.mean - optimum.threshold()) / width, 1e6)))
        if self.track.measure.statistic == "std" and optimum.scatter:
            return np.asarray(logs + np.log(0.2 + np.abs(self.mean - optimum.centre) / optimum.scatter))
        return np.asarray(logs)

    def kinship(self, rng: np.random.Generator) -> float:
        """The share of the doubt that is left when the errors of different draws cancel."""
        some = self.points[:, np.argsort(-self.log_shares(self) - rng.gumbel(size=self.mean.size))[:_POOL]]
        return float(np.sqrt(np.clip(self.fit.correlation(some, some).mean(), _LEAST_KINSHIP**2, 1)))

    def best_runs(self, optimum: "Probe", count: int, rng: np.random.Generator) -> Array:
        """Not where the nearest run failed: the doubt there never shrinks."""
        fit, x, shares = self.fit, self.points, self.log_shares(optimum)
        scores = fit.region.scores(x)
        shares[fit.undefined[cdist(scores.T, fit.design.T).argmin(axis=1)]] -= 5
        pool = learning.Candidates(
            scores, self.weights, self.mean, self.std, fit.design, None, lambda a, b: fit.correlation(x[:, a], x[:, b])
        )
        return np.asarray(x[:, learning.most_telling(pool, shares, count, rng)])
