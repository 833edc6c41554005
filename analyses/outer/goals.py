"""The two statistics that are bounded, each read off weighted values of the response."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analyses.numerics.arrays import Array

_ROUNDING = 1e-10  # of a sum of masses


@dataclass(frozen=True, slots=True)
class Chance:
    """The probability of a response at or below `limit`."""

    limit: float
    negligible: float = 1e-6
    SENSE: ClassVar[int] = -1
    """Whether it rises or falls with the response."""

    def read(self, values: Array, masses: Array, side: int = 0) -> float:
        """With a `side`, rounded the way that the least (+1) or the greatest responses push it."""
        below = values <= self.limit
        return 1.0 if below.all() else min(1.0, float(masses[below].sum() * (1 + side * _ROUNDING)))

    def threshold(self, value: float) -> float:
        """The response that decides the statistic."""
        return self.limit

    def tolerance(self, value: float) -> float:
        return max(0.02 * min(value, 1 - value), self.negligible)


@dataclass(frozen=True, slots=True)
class Quantile:
    """The least response at which the probability is reached."""

    probability: float
    scatter: float = 0.0
    SENSE: ClassVar[int] = 1

    def read(self, values: Array, masses: Array, side: int = 0) -> float:
        order, slack = np.argsort(values), side * _ROUNDING or 1e-12
        if self.probability <= 0.5:
            index = np.searchsorted(np.cumsum(masses[order]), self.probability * (1 - slack))
        else:  # summed from above, which keeps the digits of that tail
            beyond = np.cumsum(masses[order[::-1]])
            index = values.size - 1 - np.searchsorted(beyond, (1 - self.probability) * (1 + slack), side="right")
        return float(values[order[np.clip(index, 0, values.size - 1)]])

    def threshold(self, value: float) -> float:
        return value

    def tolerance(self, value: float) -> float:
        return 0.005 * self.scatter


Goal = Chance | Quantile
