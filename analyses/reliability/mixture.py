"""Gaussian mixtures in standard normal space, to draw from where failure lies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol

_MOST_CLUSTERS, _MOST_SHAPED = 16, 500


@dataclass(frozen=True, slots=True)
class Component:
    """A normal law with the standard deviations `stds` along the rows of `axes`, and `std` in all other directions."""

    mean: Array
    axes: Array
    stds: Array
    std: float

    @classmethod
    def round(cls, mean: Array, std: float) -> "Component":
        return cls(mean, np.empty((0, mean.size)), np.empty(0), std)

    def place(self, scores: Array) -> Array:
        stretch = self.axes.T @ ((self.stds - self.std)[:, None] * (self.axes @ scores))
        return np.asarray(self.mean[:, None] + self.std * scores + stretch)

    def log_density(self, u: Array, squares: Array) -> Array:
        """Up to the constant that all share. `squares` are the squared lengths of the points."""
        along = self.axes @ u - (self.axes @ self.mean)[:, None]
        distance = (squares - 2 * self.mean @ u + self.mean @ self.mean) / self.std**2
        distance += (self.stds**-2 - self.std**-2) @ along**2
        return np.asarray(-distance / 2 - np.log(self.stds / self.std).sum() - self.mean.size * np.log(self.std))

    def towards_origin(self, share: float) -> "Component":
        return Component(share * self.mean, self.axes, np.maximum(self.stds, 1) ** share, self.std**share)


@dataclass(frozen=True, slots=True)
class Mixture:
    components: Sequence[Component]
    shares: Array

    @classmethod
    def centred(cls, dimension: int, std: float = 1.0) -> "Mixture":
        return cls([Component.round(np.zeros(dimension), std)], np.ones(1))

    @classmethod
    def blend(cls, *parts: tuple[float, "Mixture"]) -> "Mixture":
        shares = np.concatenate([share * mixture.shares for share, mixture in parts])
        return cls([component for _, mixture in parts for component in mixture.components], shares / shares.sum())

    @classmethod
    def fit(cls, points: Array, independent: float, rng: np.random.Generator) -> "Mixture":
        """Two components for each cluster of the points, which are worth `independent` independent ones.

        One is as narrow as the cluster, for thin failure regions. The other is nowhere much narrower than the inputs'
        own law, which keeps the weights bounded. A wide one around the origin covers what the points have missed.
        """
        dimension, count = points.shape
        labels = clusters(points, int(np.clip(independent / (10 + 3 * dimension), 1, _MOST_CLUSTERS)), rng)
        components, shares = [], []
        for label, size in zip(*np.unique(labels, return_counts=True), strict=True):
            components += _around(points[:, labels == label], independent * size / count)
            shares += [0.3 * size / count, 0.65 * size / count]
        wide = Component.round(np.zeros(dimension), max(1.0, float(np.sqrt(np.mean(points**2)))))
        return cls([*components, wide], np.array([*shares, 0.05]))

    def bridge(self) -> "Mixture":
        """A mixture that covers the whole way from the inputs' own law out to this one."""
        stages = [Mixture([c.towards_origin(share) for c in self.components], self.shares) for share in (0.35, 0.7)]
        return Mixture.blend((2, Mixture.centred(self.components[0].mean.size)), *((1, m) for m in [*stages, self]))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        cube = sobol(count, self.components[0].mean.size + 1, rng)
        chosen = np.minimum(np.searchsorted(np.cumsum(self.shares), cube[0]), len(self.components) - 1)
        u = np.asarray(ndtri(cube[1:]))
        for index in np.unique(chosen):
            u[:, chosen == index] = self.components[index].place(u[:, chosen == index])
        return u

    def weights(self, u: Array) -> Array:
        """The standard normal density over this one."""
        squares, total = np.einsum("ij,ij->j", u, u), np.zeros(u.shape[1])
        with np.errstate(over="ignore", divide="ignore"):
            for share, component in zip(self.shares, self.components, strict=True):
                total += share * np.exp(component.log_density(u, squares) + squares / 2)
            return 1 / total

    def weighted_draws(self, count: int, rng: np.random.Generator) -> Draws:
        u = self.draw(count, rng)
        return Draws(u, self.weights(u) / count)


def clusters(points: Array, count: int, rng: np.random.Generator) -> Array:
    """k-means, from centres that lie far apart, so that a small separate region keeps one of its own."""
    centres = points[:, [rng.integers(points.shape[1])]]
    nearest = np.full(points.shape[1], np.inf)
    while centres.shape[1] < count:
        nearest = np.minimum(nearest, ((points - centres[:, [-1]]) ** 2).sum(axis=0))
        if not nearest.any():
            break
        centres = np.column_stack([centres, points[:, rng.choice(nearest.size, p=nearest / nearest.sum())]])
    for _ in range(8):
        labels = ((centres**2).sum(axis=0)[:, None] - 2 * centres.T @ points).argmin(axis=0)
        centres = np.column_stack([points[:, labels == label].mean(axis=1) for label in np.unique(labels)])
    return np.asarray(labels)


def _around(points: Array, independent: float) -> list[Component]:
    """The narrow and the safe component. Only axes whose variance stands out from sampling noise are kept."""
    dimension, mean = len(points), points.mean(axis=1)
    if independent < 5 or dimension > _MOST_SHAPED:
        return [Component.round(mean, 1.0)] * 2
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points, bias=True)))
    noise = np.sqrt(dimension / independent)  # the Marchenko-Pastur edges are (1 ± noise)²
    bulk = max(0.6, variances.mean()) if dimension >= 10 else 1.0
    wide, thin = variances > bulk * (1 + noise) ** 2, variances < 0.5 * bulk * max(0, 1 - noise) ** 2
    if dimension >= 10 and wide.any() and not wide.all():
        bulk = max(0.6, variances[~wide].mean())
    stds, std = (
        1.2 * np.sqrt(np.maximum(variances, 1e-12)),
        float(np.sqrt(bulk * (1 + 1 / dimension if dimension >= 10 else 1))),
    )
    return [Component(mean, axes.T[kept], stds[kept], std) for kept in (wide | thin, wide)]
