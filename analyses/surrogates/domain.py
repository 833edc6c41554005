"""Where the runs lie, and so where a surrogate extrapolates."""

from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.base import centre_and_spread

_MARGIN = 0.05  # of the runs' range
_THIN = 0.25  # standard deviations


@dataclass(frozen=True, slots=True)
class Domain:
    """The runs' range along each input, and across each direction in which collinear columns leave them flat."""

    low: Array
    high: Array
    centre: Array
    across: Array
    reach: Array

    @classmethod
    def of(cls, x: Array) -> "Domain":
        centre, spread = centre_and_spread(x)
        varying = np.ptp(x, axis=0) > 0
        scaled = ((x - centre) / spread)[:, varying]
        variances, directions = np.linalg.eigh(scaled.T @ scaled / len(x))
        flat = (variances < _THIN**2) & (len(x) > 3 * varying.sum())  # few runs are flat in some direction by chance
        across = np.zeros((x.shape[1], flat.sum()))
        across[varying] = directions[:, flat] / spread[varying, None]
        return cls(x.min(axis=0), x.max(axis=0), centre, across, np.abs((x - centre) @ across).max(axis=0))

    def outside(self, x: Array) -> Array:
        margin = _MARGIN * (self.high - self.low) + 1e-6 * np.abs(self.centre) * (self.high == self.low)
        beyond = ((x < self.low - margin) | (x > self.high + margin)).any(axis=1)
        return np.asarray(beyond | (np.abs((x - self.centre) @ self.across) > 1.5 * self.reach + _MARGIN).any(axis=1))
