"""A chaos over draws and unknowns, read as a chaos over the draws whose coefficients depend on θ (Eq. 8.38)."""

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.pce import Chaos
from analyses.surrogates.polynomials import Terms


class Regrouped:
    """The first `random` columns of the chaos are those of the draws, and the others those of θ."""

    def __init__(self, chaos: Chaos, random: int) -> None:
        self._chaos, self._random, terms = chaos, random, chaos.terms
        own = (terms.inputs < random) & (terms.degrees > 0)
        self._of_theta = Terms(terms.inputs, terms.degrees * ~own)
        distinct, group = np.unique(np.hstack([terms.inputs * own, terms.degrees * own]), axis=0, return_inverse=True)
        self.terms, self._group = Terms(*np.hsplit(distinct, 2)), group.ravel()
        """The distinct products over the draws, the constant first."""

    def coefficients(self, theta: Array) -> Array:
        point = np.append(self._chaos.polynomials.centre[: self._random], theta)[None]
        factors = self._of_theta.values(self._chaos.polynomials.table(point, self._of_theta.degree))[:, 0]
        return np.bincount(self._group, self._chaos.coefficients * factors)

    def basis(self, x: Array) -> Array:
        """The values of `terms` at the rows of x, which has the columns of the draws."""
        return Chaos(self._chaos.polynomials, self.terms, np.empty(0)).basis(self._padded(x))

    def predict(self, x: Array, theta: Array) -> Array:
        return Chaos(self._chaos.polynomials, self.terms, self.coefficients(theta)).predict(self._padded(x))

    def _padded(self, x: Array) -> Array:
        return np.hstack([x, np.tile(self._chaos.polynomials.centre[self._random :], (len(x), 1))])
