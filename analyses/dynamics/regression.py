"""Least squares for each run on its own. Lagged columns are nearly collinear, so it all rests on QR factors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyses.dynamics.terms import Term, values
from analyses.numerics.arrays import Array

_RIDGE = 1e-11  # of a column's length: it settles exactly collinear terms, and moves no others


@dataclass(frozen=True, slots=True)
class Regression:
    factors: Array
    """For each run, the triangular factor of its terms beside its state, all divided by the state's scatter."""

    @classmethod
    def of(cls, terms: Sequence[Term], x: Array, y: Array, lags: int) -> "Regression":
        factors = np.zeros((len(y), len(terms) + 1, len(terms) + 1))
        scatter = np.maximum(y.std(axis=1), 1e-3 * y.std()) if np.ptp(y) else np.ones(len(y))
        for run, factor in enumerate(factors):
            found = np.linalg.qr(np.vstack([values(terms, x[:, run], y[run]), y[run]]).T[lags:], mode="r")
            factor[: len(found)] = found / scatter[run]
        return cls(factors)

    def part(self, chosen: Sequence[int]) -> "Regression":
        """With only some of the terms."""
        factors, count = self.factors[:, :, [*chosen, -1]], len(chosen)
        lengths = np.linalg.norm(factors[:, :, :-1], axis=1)
        ridge = _RIDGE * np.where(lengths > 0, lengths, lengths.max(axis=0) + ~lengths.any(axis=0))
        stacked = np.hstack([factors, ridge[:, :, None] * np.eye(count, count + 1)])
        return Regression(np.asarray(np.linalg.qr(stacked, mode="r")))

    @property
    def coefficients(self) -> Array:
        """Of a `part`, with a row for each run."""
        return np.linalg.solve(self.factors[:, :-1, :-1], self.factors[:, :-1, -1:])[:, :, 0]

    @property
    def losses(self) -> Array:
        """Of a `part`: by how much the sum of squares grows without each term."""
        inverse = np.linalg.inv(self.factors[:, :-1, :-1])
        return np.asarray(np.sum(self.coefficients**2 / np.sum(inverse**2, axis=2), axis=0))
