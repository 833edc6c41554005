"""The probability that a candidate beats a set of rivals, from its gaps to them. It wins where a gap is below 0."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.numerics.arrays import Array

Chance = Callable[[Array], Array]
"""From sets of rivals, a row each, to the probability of beating each whole set."""

_WORKING_SET = 2**21
_NUGGET = 2e-15  # of the largest eigenvalue; it parts twins evenly


def counted(gaps: Array) -> Chance:
    """`gaps` has a row for each rival and a column for each draw. Those who tie for the best share the win."""
    size = len(gaps)
    bits = 1 << np.arange(size, dtype=np.int64)
    patterns, counts = np.unique(bits @ (gaps > 0) | (bits @ (gaps == 0)) << size, return_counts=True)
    lost, tied = patterns & (2**size - 1), patterns >> size

    def chance(rivals: Array) -> Array:
        sets, wins = bits[rivals].sum(axis=1, keepdims=True), []
        for some in np.array_split(sets, -(-sets.size * counts.size // _WORKING_SET)):
            wins.append(((some & lost == 0) / (1.0 + np.bitwise_count(some & tied))) @ counts)
        return np.asarray(np.concatenate(wins) / gaps.shape[1])

    return chance


def integrated(gaps: Array, own: int, covariance: Array, cube: Array) -> Chance:
    """With normal errors added to all candidates: the mean over the draws of a multivariate normal CDF.

    The CDF is found by Genz's separation of variables, at the points `cube[:, :, draw]`.
    """
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, max(_NUGGET * values.max(), 1e-200)))

    def one(rivals: Array) -> float:
        factor = np.linalg.qr((root[own] - root[rivals]).T).R.T  # Cholesky's method fails for close designs
        factor *= np.sign(np.diag(factor))
        scores, chance = list[Array](), np.ones(1)
        for row, rival in enumerate(rivals):
            room = -gaps[rival] - sum(weight * score for weight, score in zip(factor[row], scores, strict=False))
            with np.errstate(over="ignore"):
                mass = ndtr(room / factor[row, row])
            chance = chance * mass
            if row + 1 < rivals.size:
                scores.append(ndtri(np.maximum(cube[row] * mass, 1e-300)))
        return float(chance.mean())

    return lambda rivals: np.array([one(some) for some in rivals])
