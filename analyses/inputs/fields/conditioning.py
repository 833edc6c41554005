"""A Gaussian field that passes through observations (Schöbi 2019, Eq. F.17).

A free draw is made at the points and at the observations together. Kriging then adds what it misses there.
"""

import numpy as np
from scipy.linalg import eigh, pinvh

from analyses.inputs.fields.series import Series
from analyses.numerics.arrays import Array

_SINGULAR = 1e-10


class Conditioned:
    """`places` has a row for each observation, and may be empty. `noise` is their error, as a normal score."""

    def __init__(self, series: Series, places: Array, noise: float) -> None:
        self.series, self.rows = series, series.rows + len(places)
        if not len(places):
            return
        correlation, mesh = series.recipe.correlation, series.recipe.mesh
        across = correlation.between(places, mesh.coordinates, series.lengths)
        self._among = correlation.between(places, places, series.lengths) + noise**2 * np.eye(len(places))
        self._precision = pinvh(self._among, rtol=_SINGULAR)
        self.nearness = across.max(axis=1)
        """Each observation's greatest correlation with a point."""
        self._weights, modes = self._precision @ across, series.modes_at(across)
        self._open = 1 - np.einsum("op,op->", self._weights, across) / mesh.size
        variances, vectors = eigh(self._among - modes @ modes.T)  # what the points do not tell of the observations
        self._modes, self._rest = modes * series.used, vectors * np.sqrt(variances.clip(0)) @ vectors.T

    def draw(self, u: Array, observed: Array) -> Array:
        """From `rows` independent normal scores in each row, and the observations' scores."""
        coefficients = self.series.coefficients(u[:, : self.series.rows])
        free = self.series.values(coefficients)
        if not observed.size:
            return free
        missed = observed - coefficients @ self._modes.T - u[:, self.series.rows :] @ self._rest
        return np.asarray(free + missed @ self._weights)

    def mean_and_std(self, observed: Array) -> tuple[Array, Array]:
        variances = self.series.variances()
        if not observed.size:
            return np.zeros(variances.size), np.sqrt(variances)
        there = self._modes @ self._modes.T + self._rest @ self._rest
        change = (self._weights * (there @ self._weights - 2 * self.series.values(self._modes))).sum(axis=0)
        return observed @ self._weights, np.sqrt((variances + change).clip(0))

    def share(self, observed: Array) -> float:
        """Of the variance that the observations leave. Most of that lies in the small terms, which a cut takes."""
        if not observed.size or self.series.share == 1 or self._open < _SINGULAR**0.5:
            return self.series.share
        return min(self.series.share, float(np.mean(self.mean_and_std(observed)[1] ** 2) / self._open))

    def misfits(self, observed: Array) -> Array:
        """By how much the field cannot meet each observation, since others close by say otherwise."""
        return np.asarray(np.abs(self._among @ (self._precision @ observed) - observed))

    def surprise(self, observed: Array) -> Array:
        """It has the chi-squared distribution, if the field was drawn as stated. Several rows give a matrix."""
        return np.asarray(observed @ self._precision @ observed.T)

    def departures(self, observed: Array) -> Array:
        """How many standard deviations each observation lies from what all the others let one expect."""
        return np.asarray(np.abs(self._precision @ observed) / np.sqrt(np.diag(self._precision)))
