"""The place and the shape of one peak of a log-density."""

from collections.abc import Callable

import numpy as np

from analyses.numerics.arrays import Array

LogDensity = Callable[[Array], Array]
"""From columns of coordinates to values."""


def downhill(function: Callable[[Array], float], start: Array, tolerance: float) -> Array:
    """Nelder-Mead, since some likelihoods have kinks and walls."""
    from scipy.optimize import minimize  # slow to import

    if not start.size:
        return start
    simplex = start + np.vstack([np.zeros(start.size), 0.1 * np.eye(start.size)])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": np.inf, "maxiter": 500 * start.size}
    return np.asarray(minimize(function, start, method="Nelder-Mead", options=options).x)


def lattice(axes: list[Array]) -> Array:
    """Every combination of the axes' values, as columns; the last axis runs fastest."""
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(axes), -1)


def frame(log_density: LogDensity, peak: Array) -> Array:
    """A matrix that maps a round peak of width about 1 onto this one. It needs no derivatives, and no smoothness."""
    stretched = lattice([np.linspace(-3, 3, 13)] * peak.size)
    offsets, volumes, axes = np.sinh(stretched), np.cosh(stretched).prod(axis=0), 0.1 * np.eye(peak.size)
    for _ in range(8):
        points = axes @ offsets
        heights = log_density(peak[:, None] + points)
        weights = volumes * np.exp(heights - heights.max()) * (heights > heights.max() - 4)
        variances, directions = np.linalg.eigh((points * weights) @ points.T / weights.sum() + 0.01 * axes @ axes.T)
        axes = np.linalg.cholesky((directions * np.clip(variances, 1e-14 * variances.max(), 4)) @ directions.T)
    return axes
