"""The expansions: each gives a square root of the correlation matrix (Schöbi 2019, appendix F)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular

from analyses.numerics.arrays import Array

_NUGGET = 1e-10  # a smooth field's matrix is singular to round-off


@dataclass(frozen=True, slots=True)
class Root:
    """Values are `modes @ coefficients`, and independent standard normal coefficients are `inverse @ values`."""

    modes: Array
    inverse: Array
    variances: Array | None = None
    """The eigenvalues, falling."""
    vectors: Array | None = None
    """The orthonormal eigenvectors."""


def by_eigenvectors(matrix: Array, weights: Array) -> Root:
    """EOLE with equal weights. With those of a quadrature it solves Karhunen and Loève's integral equation."""
    scale = np.sqrt(weights / weights.mean())[:, None]
    variances, vectors = eigh(scale * matrix * scale.T, driver="evd")
    kept = np.flatnonzero(variances > variances[-1] * len(matrix) * np.finfo(float).eps)[::-1]
    variances, vectors = variances[kept], vectors[:, kept]
    vectors = vectors * np.copysign(1, np.sqrt(np.arange(1, len(matrix) + 1)) @ vectors)  # alike on every machine
    return Root(vectors * np.sqrt(variances) / scale, (vectors / np.sqrt(variances) * scale).T, variances, vectors)


def by_cholesky(matrix: Array) -> Root:
    identity = np.eye(len(matrix))
    lower = cholesky(matrix + _NUGGET * identity, lower=True)
    return Root(lower, solve_triangular(lower, identity, lower=True))


def point_by_point(matrix: Array) -> Root:
    """Each value is Kriged from those before it, and gets the scatter that is left. The path runs coarse to fine."""
    size = len(matrix)
    path = np.argsort([format(index, "032b")[::-1] for index in range(size)])
    matrix, modes, inverse = matrix[np.ix_(path, path)], np.zeros((size, size)), np.zeros((size, size))
    for point in range(size):
        earlier = inverse[:point, :point]
        explained = earlier @ matrix[:point, point]
        std = np.sqrt(np.maximum(1 + _NUGGET - explained @ explained, _NUGGET))
        modes[point, : point + 1] = *explained, std
        inverse[point, :point], inverse[point, point] = -(explained @ earlier) / std, 1 / std  # the Kriging weights
    back = np.argsort(path)
    return Root(modes[back], inverse[:, back])
