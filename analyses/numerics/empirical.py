"""Statistics of weighted samples of numbers and of intervals."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from analyses.numerics.arrays import Array, Values, bisect
from analyses.results import Curve, Envelope, Pair

Z95 = float(ndtri(0.975))
_ROUNDING = 1e-12
_MOST_STEPS = 300


class Empirical:
    """The step CDF of some values, which may be infinite."""

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        if weights is None:
            self.values, self.cumulative = np.sort(values), np.arange(1, values.size + 1) / values.size
        else:
            order = np.argsort(values)
            total = np.cumsum(weights[order])
            self.values, self.cumulative = values[order], total / total[-1]

    def quantile(self, p: Values) -> Array:
        """The least value at which the CDF reaches p."""
        index = np.searchsorted(self.cumulative, np.asarray(p) * (1 - _ROUNDING))
        return np.asarray(self.values[np.minimum(index, self.values.size - 1)])

    def cdf(self, x: Values) -> Array:
        index = np.searchsorted(self.values, x, side="right")
        return np.where(index > 0, self.cumulative[index - 1], 0.0)

    def tilted_cdf(self, x: Array) -> Array:
        """The CDF with a faint slope that goes on beyond the sample, so that a search has no flat ground."""
        finite = self.values[np.isfinite(self.values)]
        if not finite.size or not x.size:
            return self.cdf(x)
        low, high = finite[[finite.size // 100, -1 - finite.size // 100]]
        beyond = np.where(x < (low + high) / 2, x - low, x - high) / ((high - low) or abs(high) or 1)
        return np.asarray(self.cdf(x) + np.arctan(beyond) / (10 * self.values.size))

    def curve(self, points: int = 200) -> Curve:
        """Every step while there are few, else points that are evenly spread in normal score."""
        last = np.flatnonzero(np.append(self.values[1:] != self.values[:-1], True))
        if last.size <= _MOST_STEPS:
            tops = self.cumulative[last]
            x, p = np.repeat(self.values[last], 2), np.column_stack([np.append(0, tops[:-1]), tops]).ravel()
        else:
            reach = -ndtri(min(0.001, 5 / self.values.size if self.values.size > 50_000 else 0.5 / self.values.size))
            p = ndtr(np.linspace(-reach, reach, points))
            x = self.quantile(p)
        return curve(x, p)


def between_steps(low: Empirical, high: Empirical) -> Envelope:
    """The envelope of intervals, from their lower and their upper ends."""
    return Envelope(lower=high.curve(), upper=low.curve())


def curve(x: Array, p: Array) -> Curve:
    finite = np.isfinite(x)
    return Curve(x=np.maximum.accumulate(x[finite]).tolist(), p=p[finite].tolist())


@np.errstate(all="ignore")
def std_bounds(low: Array, high: Array, weights: Array) -> tuple[Array, Array]:
    """The least and greatest standard deviation over any choice of a value in each interval, along the last axis.

    Both are the least over a centre c of a convex function: the mean squared distance from c to the interval's
    nearest point, or to its farthest.
    """

    def mean(values: Array) -> Array:
        return np.asarray((values * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))

    def root_mean_square(values: Array) -> Array:
        size = np.abs(values * np.sqrt(weights)).max(axis=-1, keepdims=True)  # squares of 1e200 would overflow
        return np.where(size > 0, size * np.sqrt(mean((values / size) ** 2)), size)[..., 0]

    if low is high:
        std = root_mean_square(low - mean(low))
        return std, std
    middle, ends = (low + high) / 2, (mean(low), mean(high))

    def least_over_centres(offsets: Callable[[Array], Array]) -> Array:
        return root_mean_square(offsets(bisect(lambda c: mean(offsets(c)), *ends, steps=30)))

    nearest = least_over_centres(lambda c: c - np.clip(c, low, high))
    return nearest, least_over_centres(lambda c: c - np.where(c > middle, low, high))


def central_end(values: Array, level: float, sign: int) -> Array:
    """The lower (sign +1) or upper (−1) end of the central interval that holds `level` of each column."""
    return np.asarray(np.nanquantile(values, (1 - sign * level) / 2, axis=0, method="inverted_cdf"))


def binomial_interval(hits: float, draws: float) -> Pair:
    """The exact (Clopper-Pearson) 95 % interval of a probability; it says something even without a hit."""
    low = betaincinv(hits, draws - hits + 1, 0.025) if hits > 0 else 0.0
    high = betaincinv(hits + 1, draws - hits, 0.975) if hits < draws else 1.0
    return float(low), float(high)
