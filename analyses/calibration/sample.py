"""A weighted sample of a posterior."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import logsumexp, stdtrit

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.gaussians import effective_size

BATCHES = 8


@dataclass(frozen=True)
class Sample:
    """Points are columns. Where the evidence is known, the weights sum to it."""

    scores: Array
    values: Array
    log_weights: Array
    batch: Array
    """Which of the independent batches each point belongs to."""
    facts: dict[str, float] = field(default_factory=dict)
    """Fields of the result that tell how the sampler fared."""
    traces: Array | None = None

    @property
    def weights(self) -> Array:
        weights = np.exp(self.log_weights - self.log_weights.max())
        return np.asarray(weights / weights.sum())

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_weights))

    @property
    def size(self) -> float:
        return effective_size(self.weights) if np.isfinite(self.log_weights.max()) else 0.0

    def part(self, chosen: Array) -> "Sample":
        parts = {key: getattr(self, key)[..., chosen] for key in ("scores", "values", "log_weights", "batch")}
        return replace(self, **parts)

    def resampled(self, count: int, rng: np.random.Generator) -> Array:
        """The values of equally weighted points, in no order."""
        return self.values[:, rng.permutation(resample(self.weights, count, rng))]

    @np.errstate(invalid="ignore")
    def statistics(self, count: int, level: float) -> Array:
        """For each of the first unknowns its mean, std and central interval; last, the logarithm of the evidence."""
        weights, rows = self.weights, []
        for x in self.values[:count]:
            mean = x[0] + weights @ (x - x[0])
            ends = Empirical(x, weights).quantile([(1 - level) / 2, (1 + level) / 2])
            rows += [mean, np.sqrt(weights @ (x - mean) ** 2), *ends]
        return np.array([*rows, self.log_evidence])

    def reach(self, count: int, level: float) -> Array:
        """Half the 95 % interval of each statistic, from its scatter between the batches."""
        parts = (self.part(self.batch == batch) for batch in np.unique(self.batch))
        each = np.array([part.statistics(count, level) for part in parts if part.size])
        if len(each) < 2:
            return np.full(4 * count + 1, np.inf)
        return np.asarray(stdtrit(len(each) - 1, 0.975) * each.std(axis=0, ddof=1) / np.sqrt(len(each)))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling."""
    cumulative = np.cumsum(weights)
    return np.asarray(np.searchsorted(cumulative / cumulative[-1], (np.arange(count) + 1 - rng.random()) / count))
