"""What every input kind reduces to: fixed unknowns, and a map from them and normal draws to an interval."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from analyses.numerics.arrays import Array, Values, bisect
from analyses.numerics.empirical import Empirical, std_bounds
from analyses.numerics.scores import FARTHEST, from_tails

Key = tuple[str, str | None]
"""An input, or one of its parameters."""
Remember = Callable[[Hashable, list[Values], Callable[[], Any]], Any]


@dataclass(frozen=True, slots=True)
class Unknown:
    """One fixed number that is known only within bounds: an interval input, or a parameter of its owner."""

    owner: str
    parameter: str | None
    low: float
    high: float

    @property
    def key(self) -> Key:
        return self.owner, self.parameter


Theta = Mapping[Unknown, Values]
Ends = tuple[Values, Values]
"""The lower and the upper end. They are one object where the variable is a number, which spares a search."""


class Variable(ABC):
    unknowns: tuple[Unknown, ...] = ()
    is_random = True
    latents = 0
    """How many further normal draws choose its random parameters."""
    joint_keys: tuple[Key, ...] = ()
    """If those draws belong to a posterior that inputs share, the unknown of each."""

    def given_jointly(self, latent: Mapping[Key, Array], remember: Remember) -> "Variable":
        """As `given`, from the draws of all such unknowns in a space."""
        return self

    def given(self, latent: Array) -> "Variable":
        """This variable at the parameters that these draws choose, of shape (latents, n)."""
        return self

    @abstractmethod
    def ends(self, z: Values, theta: Theta) -> Ends:
        """The interval that the draws with normal scores z give. Scores and unknowns may be arrays that broadcast."""

    def curve_ends(self, z: Values, theta: Theta) -> Ends:
        """The quantiles at Φ(z) of the upper and of the lower CDF."""
        return self.ends(z, theta)

    def scores(self, x: Values, theta: Theta) -> Ends:
        """Φ⁻¹ of the lower and of the upper CDF at x."""

        def invert(side: int) -> Array:
            z = bisect(lambda z: 1.0 * (self.curve_ends(z, theta)[side] > x), -FARTHEST - 1, FARTHEST + 1)
            return np.where(np.abs(z) > FARTHEST, np.copysign(np.inf, z), z)

        return invert(1), invert(0)

    def quadrature(self) -> tuple[Array, Array]:
        """Scores and weights that integrate over the draw."""
        z = np.linspace(-25, 25, 2501)
        weights = np.exp(-(z**2) / 2)
        return z, weights / weights.sum()

    @np.errstate(all="ignore")
    def moments(self, theta: Theta) -> tuple[Ends, Ends]:
        """Bounds on the mean and on the standard deviation. A sum that has not died out far in a tail is infinite."""
        z, weights = self.quadrature()
        low, high = self.ends(z, {unknown: np.asarray(value)[..., None] for unknown, value in theta.items()})
        means = []
        for end, infinity in ((low, -np.inf), (high, np.inf)):
            means.append(np.where(self._diverges(np.abs(end), weights), infinity, (end * weights).sum(axis=-1)))
        cap = 1e100  # keeps an open end out of the least variance, which does not depend on it
        capped = np.clip(low, -cap, cap)
        least, greatest = std_bounds(capped, capped if low is high else np.clip(high, -cap, cap), weights)
        unbounded = self._diverges(low**2 + high**2, weights)
        least = np.where(np.isfinite(means[0]) & np.isfinite(means[1]), least, 0)
        return (means[0], means[1]), (least, np.where(unbounded, np.inf, greatest))

    def _diverges(self, values: Array, weights: Array) -> Array:
        terms = values * weights
        return np.asarray(~(np.maximum(terms[..., 0], terms[..., -1]) <= 1e-9 * terms.sum(axis=-1))) | np.isinf(
            terms.sum(axis=-1)
        )


class Fixed(Variable):
    """A constant, or an interval input."""

    is_random = False

    def __init__(self, name: str, low: float, high: float) -> None:
        self.low, self.high = low, high
        self.unknowns = (Unknown(name, None, low, high),) if low < high else ()

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = theta[self.unknowns[0]] if self.unknowns else np.float64(self.low)
        return value, value

    def scores(self, x: Values, theta: Theta) -> Ends:
        score = np.where(self.ends(0, theta)[0] <= x, np.inf, -np.inf)
        return score, score

    def moments(self, theta: Theta) -> tuple[Ends, Ends]:
        return self.ends(0, theta), (0.0, 0.0)


class Focal(Variable):
    """Intervals with masses. They stand in the order of their midpoints, which is what a copula sees."""

    def __init__(self, low: Array, high: Array, masses: Array) -> None:
        distinct, which = np.unique(np.stack([low, high])[:, masses > 0], axis=1, return_inverse=True)
        order = np.argsort(np.nan_to_num(distinct).mean(axis=0), kind="stable")
        self.low, self.high = distinct[:, order]
        self.masses = np.bincount(which.ravel(), masses[masses > 0])[order] / masses.sum()
        if np.array_equal(self.low, self.high):
            self.high = self.low
        self._below, self._above = np.cumsum(self.masses), np.cumsum(self.masses[::-1])[::-1]
        self._edges = from_tails(self._below[:-1], self._above[1:])
        self.curves = Empirical(self.low, self.masses), Empirical(self.high, self.masses)

    def ends(self, z: Values, theta: Theta) -> Ends:
        index = np.searchsorted(self._edges, z)
        low = self.low[index]
        return low, low if self.high is self.low else self.high[index]

    def curve_ends(self, z: Values, theta: Theta) -> Ends:
        return self.curves[0].quantile(ndtr(z)), self.curves[1].quantile(ndtr(z))

    def scores(self, x: Values, theta: Theta) -> Ends:
        lower, upper = (from_tails(cdf := curve.cdf(x), 1 - cdf) for curve in self.curves[::-1])
        return lower, upper

    def quadrature(self) -> tuple[Array, Array]:
        return from_tails(self._below - self.masses / 2, self._above - self.masses / 2), self.masses

    def _diverges(self, values: Array, weights: Array) -> Array:
        return np.asarray(np.isinf(values).any(axis=-1))
