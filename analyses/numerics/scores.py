"""Normal scores z = Φ⁻¹(p). They keep their digits in both tails, where p or 1 − p would round to 1."""

import warnings

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from analyses.numerics.arrays import Array, Values

FARTHEST = 37.0
"""The largest score whose tail probability is still a normal floating-point number."""

_BALANCED = 256


def from_tails(cdf: Values, survival: Values) -> Array:
    """The score of a point, from whichever of its two tail probabilities is smaller."""
    score = ndtri(np.minimum(cdf, survival))
    return np.where(cdf <= survival, score, -score)


def log_mass(low: Values, high: Values) -> Array:
    """log(Φ(high) − Φ(low)), through the nearer tail."""
    flip = low > -high
    near, far = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(low < high, near + np.log(-np.expm1(far - near)), -np.inf)


def into_range(z: Values, low: Values, high: Values) -> Array:
    """The quantile at score `z` of a standard normal that is truncated to [low, high]."""
    mass = log_mass(low, high)
    log_cdf = np.logaddexp(log_ndtr(low), log_ndtr(z) + mass)
    log_survival = np.logaddexp(log_ndtr(-high), log_ndtr(-z) + mass)
    return _from_log_tails(log_cdf, log_survival)


def out_of_range(z: Values, low: Values, high: Values) -> Array:
    """The inverse of `into_range`."""
    z, mass = np.clip(z, low, high), log_mass(low, high)
    return _from_log_tails(log_mass(low, z) - mass, log_mass(z, high) - mass)


def _from_log_tails(log_cdf: Array, log_survival: Array) -> Array:
    score = ndtri_exp(np.minimum(log_cdf, log_survival))
    return np.where(log_cdf <= log_survival, score, -score)


def powered(z: Values, exponent: Values) -> Array:
    """The score of Φ(z) to a power."""
    return np.asarray(ndtri_exp(exponent * log_ndtr(z)))


def sobol(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol' points strictly inside the unit cube, of shape (dimension, count).

    Far down the rows they are no better than random points, which take their place.
    """
    from scipy.stats import qmc  # slow to import, and `describe` does without

    if dimension == 0:
        return np.empty((0, count))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        points = np.empty((dimension, count))
        points[:_BALANCED] = qmc.Sobol(min(dimension, _BALANCED), bits=30, rng=rng).random(count).T + 2.0**-31
    rng.random(out=points[_BALANCED:])
    return points.clip(2.0**-53, out=points)


def sobol_scores(count: int, dimension: int, rng: np.random.Generator) -> Array:
    points = sobol(count, dimension, rng)
    return np.asarray(ndtri(points, out=points))
