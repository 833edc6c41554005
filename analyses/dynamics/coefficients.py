"""Polynomial chaos for the coefficients of an autoregression, over the scalar inputs ξ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from analyses.dynamics.regression import Regression
from analyses.inputs.families import Member
from analyses.numerics.arrays import Array
from analyses.surrogates.base import Training
from analyses.surrogates.paths import follow
from analyses.surrogates.polynomials import Polynomials, Terms, hyperbolic

_DEGREE = 5
_MOST_CANDIDATES = 600
_SIZES = (1, 2, 3, 4, 6, 8, 11, 15, 21, 28, 40)
_MOST_UNKNOWNS, _MOST_NUMBERS = 600, 2**23  # of one joint regression


@dataclass(frozen=True, slots=True)
class Basis:
    """Polynomials of the inputs that vary, the constant first."""

    used: Array
    polynomials: Polynomials | None
    terms: Terms

    @classmethod
    def of(cls, xi: Array, laws: Sequence[Member | None]) -> "Basis":
        used = np.flatnonzero(np.ptp(xi, axis=0) > 0)
        if not used.size:
            return cls(used, None, Terms(np.zeros((1, 1), int), np.zeros((1, 1), int)))
        training = Training(xi[:, used], xi[:, 0], [laws[at] for at in used.tolist()], 0, False)
        shapes = ((_DEGREE, 1.0), (_DEGREE, 0.75), (3, 1.0), (3, 0.75), (2, 1.0), (2, 0.5), (1, 1.0))
        highest = max(1, len(xi) // 3)
        sets = [terms for degree, q_norm in shapes if (terms := hyperbolic(used.size, min(degree, highest), q_norm))]
        terms = next((terms for terms in sets if len(terms) <= _MOST_CANDIDATES), sets[-1])
        return cls(used, Polynomials.of(training, _DEGREE, by_scores=True), terms)

    def __call__(self, xi: Array) -> Array:
        """With a row for each run."""
        if not self.polynomials:
            return np.ones((len(xi), 1))
        return self.terms.values(self.polynomials.table(xi[:, self.used], self.terms.degree)).T

    def part(self, chosen: Array) -> "Basis":
        return Basis(self.used, self.polynomials, self.terms[chosen])


@dataclass(frozen=True, slots=True)
class Expansion:
    basis: Basis
    weights: Array
    """Of shape (polynomials, terms)."""
    left_out: Array
    """The coefficients of each run, from a fit without it."""
    is_joint: bool


def expansions(regression: Regression, basis: Basis, xi: Array) -> Iterator[Expansion]:
    """A sparse chaos for each coefficient; then, since collinear terms make those erratic, joint fits of all."""
    values, coefficients, factors = basis(xi), regression.coefficients, regression.factors[:, :-1]
    runs, count = coefficients.shape
    degrees = basis.terms.degrees.sum(axis=1)
    yield _sparse(basis, values, degrees, coefficients)
    # In these coordinates a unit of each coefficient moves the prediction alike.
    pooled = np.linalg.qr(factors[:, :, :-1].reshape(-1, count), mode="r")
    blocks = factors[:, :, :-1] @ (inverse := solve_triangular(pooled, np.eye(count)))
    most = min(_SIZES[-1], max(1, 3 * runs // 4), _MOST_UNKNOWNS // count, max(1, _MOST_NUMBERS // (runs * count**2)))
    order = _ranked(blocks, factors[:, :, -1], values, degrees, most)
    design = np.einsum("rp,rij->ripj", values[:, order], blocks).reshape(runs * count, -1)
    q, r = np.linalg.qr(design)
    projections = q.T @ factors[:, :, -1].ravel()
    for size in sorted({min(size, order.size) for size in _SIZES}):
        n = size * count
        rows = q[:, :n].reshape(runs, count, n)
        hat, residuals = rows @ rows.transpose(0, 2, 1), factors[:, :, -1] - rows @ projections[:n]
        unseen = np.linalg.solve((1 + 1e-13) * np.eye(count) - hat, residuals[:, :, None])
        moved = projections[:n] - np.sum(rows * unseen, axis=1)
        weights = solve_triangular(r[:n, :n], np.vstack([projections[:n], moved]).T).T.reshape(-1, size, count)
        weights = weights @ inverse.T
        left_out = np.einsum("rp,rpj->rj", values[:, order[:size]], weights[1:])
        yield Expansion(basis.part(order[:size]), weights[0], left_out, True)


def _sparse(basis: Basis, values: Array, degrees: Array, coefficients: Array) -> Expansion:
    weights, left_out = np.zeros((values.shape[1], coefficients.shape[1])), coefficients.copy()
    candidates = [np.flatnonzero(degrees <= degree) for degree in np.unique(degrees)[-4:].tolist()]
    for at, column in enumerate(coefficients.T):
        centre, spread = column.mean(), column.std() or 1
        paths = [(follow(values.T[some], (column - centre) / spread, "lars"), some) for some in candidates]
        path, some = min(paths, key=lambda pair: pair[0].score)
        weights[some[path.order[: path.size]], at] = spread * path.coefficients
        weights[0, at] += centre
        left_out[:, at] -= spread * path.residuals
    used = np.union1d([0], np.flatnonzero(weights.any(axis=1)))
    return Expansion(basis.part(used), weights[used], left_out, False)


def _ranked(blocks: Array, targets: Array, values: Array, degrees: Array, most: int) -> Array:
    """Polynomials in the order in which they explain all coefficients at once. A degree waits for the one below,
    or among few runs a high one would win by chance."""
    runs, count = targets.shape
    order, residuals, free = [0], targets.ravel().copy(), values.copy()
    q, lengths = np.empty((runs * count, 0)), np.sum(values**2, axis=0)
    while len(order) < most:
        new = (values[:, order[-1], None, None] * blocks).reshape(-1, count)
        new = np.linalg.qr(new - q @ (q.T @ new))[0]
        q, residuals = np.hstack([q, new]), residuals - new @ (new.T @ residuals)
        last = free[:, order[-1]] / np.linalg.norm(free[:, order[-1]])
        free -= np.outer(last, last @ free)
        left, slopes = np.sum(free**2, axis=0), np.einsum("rij,ri->rj", blocks, residuals.reshape(runs, count))
        gains = np.sum((free.T @ slopes) ** 2, axis=1) / np.maximum(left, 1e-300) / 1.5**degrees
        usable = (left > 1e-8 * lengths) & (degrees <= degrees[order].max() + 1)
        if not usable.any():
            break
        order.append(int(np.where(usable, gains, -1).argmax()))
    return np.array(order)
