"""The statistics of the responses [y⁻, y⁺] of some draws, at one θ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95, Empirical, binomial_interval, std_bounds
from analyses.search.boxes import Extreme

REPLICATES = 16
"""A sample is this many independent parts of equal size; their scatter gives the error of a moment."""


@dataclass(frozen=True, slots=True)
class Asked:
    cdf_at: Array
    probabilities: Array

    @property
    def count(self) -> int:
        """Statistics stand in this order: mean, std, each CDF value, each quantile."""
        return int(2 + self.cdf_at.size + self.probabilities.size)


class Spread:
    """Probabilities take a failed point both ways. Moments use the points that have a value."""

    def __init__(self, low: Extreme, high: Extreme, weights: Array | None) -> None:
        precise = low.value is high.value
        self.left = Empirical(low.cautious, weights)
        self.right = self.left if precise and not low.failed.any() else Empirical(high.cautious, weights)
        self.saw_undefined = bool(low.failed.any())
        known = ~np.isnan(low.value)
        self._weights = known * (1.0 if weights is None else weights)
        self._low = np.where(known, low.value, 0)
        self._high = self._low if precise else np.where(known, high.value, 0)

    @np.errstate(invalid="ignore")
    def moments(self, parts: int = 1) -> Array:
        """Of shape (mean and std, lower and upper, parts)."""
        size = self._low.size // parts * parts
        low, high, weights = (a[:size].reshape(parts, -1) for a in (self._low, self._high, self._weights))
        origin = low[:, :1]  # so that a constant has exactly its own mean and no scatter
        low, high = (low - origin,) * 2 if self._high is self._low else (low - origin, high - origin)
        means = [origin[:, 0] + (end * weights).sum(axis=1) / weights.sum(axis=1) for end in (low, high)]
        return np.array([means, std_bounds(low, high, weights)])

    def statistics(self, asked: Asked, *, tilted: bool = False) -> Array:
        """The lower and the upper end of each, of shape (statistics, 2)."""
        cdf = [(end.tilted_cdf if tilted else end.cdf)(asked.cdf_at) for end in (self.right, self.left)]
        quantiles = [end.quantile(asked.probabilities) for end in (self.left, self.right)]
        return np.vstack([self.moments()[..., 0], np.transpose(cdf), np.transpose(quantiles)])

    def errors(self, asked: Asked) -> Array:
        """A 95 % interval for each end of each statistic of a random sample, of shape (statistics, 2, 2).

        Those of probabilities and quantiles are binomial, which overstates the error of a Sobol' sample.
        """
        n, ends = self._low.size, (self.left, self.right)
        parts = self.moments(REPLICATES)
        scatter = np.nan_to_num(std_bounds(parts, parts, np.ones(REPLICATES))[0], nan=np.inf)
        reach = stdtrit(REPLICATES - 1, 0.975) * scatter / np.sqrt(REPLICATES - 1)
        moments = self.moments() + reach[..., None] * [-1, 1]
        moments[1] = np.maximum(moments[1], 0)
        cdf = [[binomial_interval(round(n * float(end.cdf(x))), n) for end in ends[::-1]] for x in asked.cdf_at]
        quantiles = [[_quantile_interval(end.values, p) for end in ends] for p in asked.probabilities]
        return np.concatenate([moments, np.reshape(cdf, (-1, 2, 2)), np.reshape(quantiles, (-1, 2, 2))])


def _quantile_interval(ordered: Array, p: float) -> tuple[float, float]:
    reach = Z95 * np.sqrt(ordered.size * p * (1 - p)) + 1
    low, high = int(np.floor(ordered.size * p - reach)), int(np.ceil(ordered.size * p + reach)) - 1
    return ordered[low] if low >= 0 else -np.inf, ordered[high] if high < ordered.size else np.inf
