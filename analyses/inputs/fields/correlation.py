"""The correlation of a unit Gaussian field between two points (Schöbi 2019, appendix C)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, kve

from analyses.numerics.arrays import Array

_FAR = 1e3  # lengths; every correlation is 0 by then


@dataclass(frozen=True, slots=True)
class Correlation:
    name: str
    smoothness: float | None = None
    combine: str = "separable"

    def between(self, a: Array, b: Array, lengths: Sequence[float]) -> Array:
        """A matrix, from points as rows. The lengths of white noise say which points are the same."""
        with np.errstate(all="ignore"):
            gaps = [np.nan_to_num(np.abs(a[:, None, i] - b[:, i]) / length) for i, length in enumerate(lengths)]
        gaps = [np.minimum(gap, _FAR) for gap in gaps]
        if self.name == "white":
            return 1.0 * (np.max(gaps, axis=0) <= 1)
        if len(gaps) == 1 or self.combine == "ellipsoidal":
            return self._at(gaps[0] if len(gaps) == 1 else np.hypot(*gaps))
        x, y = map(self._at, gaps)
        return x * y if self.combine == "separable" else (x + y) / 2

    def _at(self, h: Array) -> Array:
        match self.name:
            case "linear":
                return np.maximum(0, 1 - h)
            case "exponential":
                return np.exp(-h)
            case "gaussian":
                return np.exp(-(h**2))
            case "matern32":
                return np.asarray((1 + 3**0.5 * h) * np.exp(-(3**0.5) * h))
            case "matern52":
                return np.asarray((1 + 5**0.5 * h + 5 / 3 * h**2) * np.exp(-(5**0.5) * h))
        assert self.smoothness
        nu, s = self.smoothness, np.sqrt(2 * self.smoothness) * h
        with np.errstate(all="ignore"):  # the Bessel function overflows towards 0, where the correlation is 1
            value = np.exp((1 - nu) * np.log(2) - gammaln(nu) + nu * np.log(s) + np.log(kve(nu, s)) - s)
        return np.fmin(value, 1)
