"""Bayesian probit regression of "reached the next stage" on the design, by Laplace's approximation.

The weights have standard normal priors. The samples of a chain are alike, so the posterior is widened to what they
are worth as independent ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from analyses.design.maps.sampler import Population
from analyses.inputs.laws import NORMAL
from analyses.numerics.arrays import Array

_CENTRES, _MOST_SAMPLES = 100, 6000
_HEIGHT = 0.4  # of a kernel; at 1, so many overlap that the prior allows wild swings
_VAGUE = 4.0  # the standard deviation of a rival's priors
_SHARPNESS = 2.0 ** np.arange(-3, 8)  # λ of exp(−λ r²)

Features = Callable[[Array], Array]
"""A row for each weight."""


@dataclass(frozen=True, slots=True)
class Probit:
    features: Features
    weights: Array
    covariance: Array
    evidence: float
    """Its logarithm."""
    rival: "Probit | None" = None
    """A fit with vaguer priors or narrower kernels. Its distance counts as error, since both flatten a map."""

    def log_share(self, cube: Array) -> tuple[Array, Array]:
        """The logarithm of the probability of the label, and its variance."""
        features = self.features(cube)
        linear = self.weights @ features
        value, variance = log_ndtr(linear), _hazard(linear) ** 2 * ((self.covariance @ features) * features).sum(axis=0)
        return value, variance + ((self.rival.log_share(cube)[0] - value) ** 2 if self.rival else 0)


def linear(population: Population, labels: Array) -> Probit:
    """Its weights are the intercept, and then one for each side of the cube."""
    worth = _worth(population, labels)
    fit, cautious = (_fit(_plane, population.cube, labels, share) for share in (1.0, worth))
    vague = _fit(lambda cube: _VAGUE * _plane(cube), population.cube, labels, 1.0)
    return replace(cautious, weights=fit.weights, rival=vague)


def kernel(population: Population, labels: Array, rng: np.random.Generator, *, anisotropic: bool = False) -> Probit:
    """Gaussian kernels on some of the samples. λ is the likeliest under its prior, the density 1 / (1 + λ)²."""
    cube, worth = population.cube, _worth(population, labels)
    centres = _spread_out(cube.T)

    def at(sharpness: Array, rows: Array | slice = slice(None), worth: float = 1.0) -> Probit:
        counts = worth * labels.size / labels[rows].size
        fit = _fit(partial(_kernels, centres, sharpness, _HEIGHT), cube[:, rows], labels[rows], counts)
        return replace(fit, evidence=fit.evidence + float(np.sum(np.log(sharpness / (1 + sharpness) ** 2))))

    some = rng.permutation(labels.size)[:_MOST_SAMPLES]
    best = max(_SHARPNESS[:, None], key=lambda sharpness: at(sharpness, some).evidence)
    for axis in range(len(cube) if anisotropic else 0):
        offers = np.where(np.arange(len(cube)) == axis, _SHARPNESS[:, None], best)
        best = max(offers, key=lambda sharpness: at(sharpness, some).evidence)
    rival = _fit(partial(_kernels, centres, 4 * best, 1.0), cube, labels, 1.0)
    return replace(at(best, worth=worth), weights=at(best).weights, rival=rival)


def _spread_out(points: Array) -> Array:
    """Each next row is the farthest from those before, so that a lesser peak gets its kernels too."""
    chosen, room = [0], np.full(len(points), np.inf)
    while len(chosen) < _CENTRES:
        room = np.minimum(room, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(room.argmax()))
    return np.asarray(points[np.unique(chosen)])


def _plane(cube: Array) -> Array:
    return np.vstack([np.ones(cube.shape[1]), cube])


def _kernels(centres: Array, sharpness: Array, height: float, cube: Array) -> Array:
    return _plane(height * np.exp(-cdist(centres * sharpness**0.5, cube.T * sharpness**0.5, "sqeuclidean")))


def _hazard(z: Array) -> Array:
    return np.asarray(np.exp(NORMAL.log_density(z) - log_ndtr(z)))


def _worth(population: Population, labels: Array) -> float:
    """Of one sample, in independent ones: how the scores of a plane's fit scatter among samples, and among roots."""
    features, signs = _plane(population.cube), 2.0 * labels - 1
    fit = _fit(_plane, population.cube, labels, 1.0)
    scores = np.linalg.cholesky(fit.covariance).T @ features * signs * _hazard(signs * (fit.weights @ features))
    return float(np.clip((scores**2).sum() / ((population.by_root(scores) ** 2).sum() + 1e-300), 0.02, 1))


def _fit(features: Features, cube: Array, labels: Array, worth: float) -> Probit:
    """Newton's method. The prior keeps it finite even where the labels can be told apart exactly."""
    signed = features(cube) * (2.0 * labels - 1)
    weights = np.zeros(len(signed))
    for _ in range(50):
        hazard = _hazard(z := weights @ signed)
        precision = np.eye(weights.size) + (signed * (worth * hazard * (hazard + z))) @ signed.T
        step = np.linalg.solve(precision, slope := worth * signed @ hazard - weights)
        weights += step
        if step @ slope < 1e-3:
            break
    evidence = worth * log_ndtr(weights @ signed).sum() - weights @ weights / 2 - np.linalg.slogdet(precision)[1] / 2
    return Probit(features, weights, np.linalg.inv(precision), float(evidence))
