from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import ndtri

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval
from analyses.results import Pair

Margin = Callable[[Array, float | None], Array]
"""From columns of standard normal scores to margins that are at or below 0 on failure.

With a number as second argument, a margin need only be on the right side of it, which spares most of a box search.
"""

RAREST = 1e-15
"""A search for failure stops at this probability."""


@dataclass(frozen=True, slots=True)
class Probability:
    value: float
    error: Pair
    cov: float
    """The coefficient of variation; infinite when no failure was seen."""

    @classmethod
    def counted(cls, hits: int, draws: int) -> "Probability":
        cov = ((draws - hits) / (draws * hits)) ** 0.5 if hits else float("inf")
        return cls(hits / draws, binomial_interval(hits, draws), cov)

    @classmethod
    def averaged(cls, mean: float, standard_error: float, factor: float) -> "Probability":
        """The mean of skewed terms, whose interval leans upwards like that of a count."""
        cov = standard_error / mean
        shift = factor * cov / 2
        low, high = ((1 + shift**2) ** 0.5 - shift) ** 2, ((1 + shift**2) ** 0.5 + shift) ** 2
        return cls(min(mean, 1), (min(mean, 1) * low, min(mean * high, 1)), cov)

    @classmethod
    def unseen(cls, limit: float) -> "Probability":
        return cls(0.0, (0.0, min(limit, 1)), float("inf"))

    @classmethod
    def exact(cls, value: float) -> "Probability":
        return cls(value, (value, value), 0.0)


def beta_of(pf: Pair) -> Pair:
    """The upper probability gives the lower β."""
    return float(-ndtri(pf[1])) + 0.0, float(-ndtri(pf[0])) + 0.0
