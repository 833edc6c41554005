"""The joint posterior of calibrated unknowns, as a smooth map from independent normal scores."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np

from analyses.inputs.parameters import centre
from analyses.inputs.variables import Focal, Key, Theta, Unknown, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.gaussians import Gaussians, fit_gaussians

Weighed = Callable[[Theta], tuple[Array, Array]]
"""Under the priors at θ: the normal scores of a sample, with a row for each unknown, and its weights."""


class Joint:
    """A mixture of Gaussians in the normal scores of the priors, so that it keeps to where those can lie.

    With a p-box prior, each component keeps its points, and takes their moments under the weights of each θ.
    """

    def __init__(self, priors: Mapping[Key, Variable], unknowns: tuple[Unknown, ...], weighed: Weighed) -> None:
        self.priors, self.unknowns, self._weighed = priors, unknowns, weighed
        self._at = lru_cache(maxsize=1024)(self._fit)
        self._marginal = lru_cache(maxsize=64)(lambda axes, theta: self._at(theta).marginal(list(axes)))

    def with_tails(self, share: float, stretch: float) -> "Joint":
        """With that share of the posterior so many times as wide."""
        joint = Joint(self.priors, self.unknowns, self._weighed)
        joint._at = lru_cache(maxsize=1024)(lambda theta: self._at(theta).with_tails(share, stretch))
        return joint

    def mixture(self, keys: list[Key], theta: Theta) -> Gaussians:
        axes = tuple(list(self.priors).index(key) for key in keys)
        return self._marginal(axes, tuple(float(theta[unknown]) for unknown in self.unknowns))

    def draw(self, latent: Mapping[Key, Values], theta: Theta) -> dict[Key, Array]:
        """The values of some of the unknowns. The others are averaged over."""
        keys = [key for key in self.priors if key in latent]

        def values(z: Array, theta: Theta) -> Array:
            scores = np.where(np.isinf(z), z, self.mixture(keys, theta).from_scores(z))
            return np.array([self.priors[key].ends(row, theta)[0] for key, row in zip(keys, scores, strict=True)])

        return dict(zip(keys, self._for_each_theta(values, [latent[key] for key in keys], theta), strict=True))

    def score(self, key: Key, x: Values, theta: Theta) -> Array:
        """Φ⁻¹ of one unknown's posterior CDF."""

        def scores(x: Array, theta: Theta) -> Array:
            return self.mixture([key], theta).first_score(self.priors[key].scores(x[0], theta)[0])

        return np.asarray(self._for_each_theta(scores, [x], theta)[0])

    def _for_each_theta(self, function: Callable[[Array, Theta], Array], rows: list[Values], theta: Theta) -> Array:
        """Where nearly every point has a θ of its own, as in a design, the nearest end or middle stands in."""
        given = [theta[unknown] for unknown in self.unknowns]
        shape = np.broadcast_shapes(*map(np.shape, [*rows, *given]))
        flat = np.array([np.broadcast_to(row, shape).ravel() for row in [*rows, *given]], dtype=float)
        points, thetas = flat[: len(rows)], flat[len(rows) :].T
        if not any(map(np.ndim, given)):
            return function(points, theta).reshape(len(rows), *shape)
        distinct, which = np.unique(thetas, axis=0, return_inverse=True)
        if len(distinct) > max(400, len(thetas) // 16):
            low, high = np.array([(unknown.low, unknown.high) for unknown in self.unknowns]).T
            snapped = low + np.round(2 * (thetas - low) / (high - low)) / 2 * (high - low)
            distinct, which = np.unique(snapped, axis=0, return_inverse=True)
        for index, one in enumerate(distinct):
            chosen = which.ravel() == index
            points[:, chosen] = function(points[:, chosen], dict(zip(self.unknowns, one, strict=True)))
        return points.reshape(len(rows), *shape)

    def _sample(self, theta: Theta) -> tuple[Array, Array]:
        """The scores of each step of a discrete prior are drawn together, or the mixture would blur its edges."""
        scores, weights = self._weighed(theta)
        scores = scores.copy()
        for row, prior in enumerate(self.priors.values()):
            if isinstance(prior, Focal):
                middles = prior.quadrature()[0][np.searchsorted(prior.low, prior.ends(scores[row], theta)[0])]
                scores[row] = middles + 0.1 * (scores[row] - middles)
        return scores, weights

    def _fit(self, theta: tuple[float, ...]) -> Gaussians:
        scores, weights = self._sample(dict(zip(self.unknowns, theta, strict=True)))
        if not self.unknowns:
            return fit_gaussians(scores, weights, penalty=0.5)
        return Gaussians.of_shares(scores, self._memberships * weights)

    @cached_property
    def _memberships(self) -> Array:
        """The components are those of the central prior's posterior, whose shape the others share."""
        scores, weights = self._sample(centre(self.unknowns))
        return fit_gaussians(scores, weights, penalty=4).memberships(scores)
