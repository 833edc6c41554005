"""One bound of a failure probability, as the surrogates see it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from analyses.active.fit import Fit
from analyses.active.region import corners, points
from analyses.inputs.space import Draws, Space
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, minimise
from analyses.search.unknowns import UnknownSearch

_WITNESS = Effort(points=2, starts=1, steps=6)
_FOR_UNKNOWNS = 512


@dataclass(frozen=True)
class Aim:
    space: Space
    sign: int
    """Which extreme of the margin decides: `LOWER` for the upper bound."""
    t: Array | None = None
    """Holds θ there, where it would else move to the worst."""

    def witnesses(self, fit: Fit, u: Array, t: Array) -> Array:
        """The point of each draw's box that decides whether it fails."""
        low, high = corners(self.space, Draws(u), t)
        if np.array_equal(low, high):
            return np.asarray(low)
        return minimise(lambda _, x: self.sign * fit.mean(x), low, high, _WITNESS).point

    def moved(self, fit: Fit, draws: Draws, x: Array, t: Array, limit: float) -> Array:
        """θ after one sweep towards the bound, with the doubt taken that way too, so that unknown parts of the θ box
        get visited. The witnesses `x` keep their places in their boxes."""
        assert draws.weights is not None
        stride = slice(_FOR_UNKNOWNS) if draws.count < 8 * _FOR_UNKNOWNS else np.flatnonzero(draws.weights)[::7][:2048]
        some, logs = Draws(draws.u[:, stride]), np.log(draws.weights[stride] + 1e-300)
        low, high = corners(self.space, some, t)
        shares = (x[:, stride] - low) / np.where(high > low, high - low, 1)

        def margins(t: Array) -> Array:
            mean, std = fit.mean_and_std(points(self.space, some, t, shares))
            return np.asarray(mean - 2 * self.sign * std - limit)

        width = 0.3 * np.median(np.abs(margins(t))) or 1

        def shortfall(t: Array) -> Array:
            return np.asarray(-self.sign * logsumexp(logs + log_ndtr(-np.clip(margins(t) / width, -1e6, 1e6))))

        search = UnknownSearch(shortfall, t.size, tolerance=0.01)
        t = search.step(t)
        if np.any((t > 0) & (t < 1)) and t.size <= 6:  # a peak, such as a resonance, may be narrower than the grid
            search.refine(0)
        return search.best()
