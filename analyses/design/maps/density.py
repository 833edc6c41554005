"""The probability of a stage at each design, from where its samples lie: their density times its average."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax, stdtrit

from analyses.design.maps.sampler import Population
from analyses.design.maps.surface import score
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval


def band(log_value: Array, reach: Array) -> Array:
    """The scores of a probability, and of it multiplied and divided by exp(reach)."""
    return score(np.exp(np.clip([log_value, log_value - reach, log_value + reach], -40, -1e-9)))


def independent(samples: Population) -> float:
    """How many equally large families of samples these are worth."""
    sizes = samples.by_root(np.ones(samples.roots.size))[0]
    return float(sizes.sum() ** 2 / (sizes @ sizes)) if sizes.size else 0.0


@dataclass(frozen=True, slots=True)
class Exponential:
    """The density of most entropy that has the samples' means of some features, of which the first is 1.

    The error comes from the sums over the roots, so it holds what all earlier stages and the chains have added.
    """

    weights: Array
    """They give the logarithm of the density."""
    log_mean: float
    covariance: Array
    gain: float
    """In log-likelihood a sample, over the uniform density."""
    rival: Array | None = None
    """The weights of another fit. The error is widened by its distance."""

    @classmethod
    def of(cls, samples: Population, features: Array, even: Array) -> "Exponential":
        """`features` are those of the samples, and `even` those of points that fill the cube evenly."""
        means, weights = features.mean(axis=1), np.zeros(len(features))
        ridge = 0.02 / features.shape[1]

        def loss(weights: Array) -> float:
            return float(logsumexp(weights @ even) - weights @ means + ridge * weights @ weights / 2)

        for _ in range(50):
            shares = softmax(weights @ even)
            moments, own = (even * shares) @ even.T + ridge * np.eye(means.size), even @ shares
            step = np.linalg.solve(moments - np.outer(own, own), slope := means - own - ridge * weights)
            if step @ slope < 1e-7:
                break
            while loss(weights + step) > loss(weights) and np.abs(step).max() > 1e-9:
                step /= 2
            weights += step
        weights[0] -= logsumexp(weights @ even) - np.log(even.shape[1])
        pulls = np.linalg.solve(moments, samples.by_root(features)) / features.shape[1]
        factor = stdtrit(max(independent(samples) - 1, 3), 0.975)
        return cls(weights, float(np.log(samples.probability)), factor**2 * pulls @ pulls.T, float(weights @ means))

    def density(self, features: Array) -> Array:
        return np.asarray(np.exp(self.weights @ features[: self.weights.size]))

    def __call__(self, features: Array) -> Array:
        own = features[: self.weights.size]
        value, squares = self.weights @ own, ((self.covariance @ own) * own).sum(axis=0)
        if self.rival is not None:
            squares += (self.rival @ features[: self.rival.size] - value) ** 2
        return band(self.log_mean + value, np.sqrt(squares))


def average(samples: Population) -> Array:
    """The band of the stage's probability over the whole cube, as probabilities."""
    count = max(independent(samples), 1)
    reach = stdtrit(max(count - 1, 3), 0.975) * np.sqrt((1 - samples.probability) / count)
    return np.asarray(np.minimum(samples.probability * np.exp([0, -reach, reach]), 1))


def histogram(samples: Population, cube: Array) -> Array:
    """By equal bins, as many as hold about ten independent samples each."""
    count, sides = independent(samples), len(cube)
    bins = int(np.clip((count / 10) ** (1 / sides), 2, 20))
    cells = (np.minimum(points * bins, bins - 1).astype(int) for points in (samples.cube, cube))
    labels = np.unique(np.hstack(list(cells)), axis=1, return_inverse=True)[1].ravel()
    theirs, own = np.split(labels, [samples.roots.size])
    shares, which = np.unique(np.bincount(theirs, minlength=labels.max() + 1)[own] / theirs.size, return_inverse=True)
    bands = np.array([(share, *binomial_interval(share * count, count)) for share in shares]).T
    return score(bands[:, which] * average(samples)[:, None] * float(bins) ** sides)
