"""A Gaussian process around a polynomial trend, at given lengths: its fit, the fit's merit, and its predictions."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack, qr, solve_triangular

from analyses.numerics.arrays import Array
from analyses.surrogates.base import Scaling, Training
from analyses.surrogates.kernels import Kernel
from analyses.surrogates.pce import Chaos

JITTER = 1e-10
_BLOCK = 2**16  # correlations at a time, which stay in the cache
_LEAST_VARIANCE = 1e-30  # an exact trend leaves none


@dataclass(frozen=True, slots=True)
class KernelSum:
    """Σ weights × kernel(x, point) + constant."""

    scaling: Scaling
    kernel: Kernel
    lengths: Array
    points: Array
    weights: Array
    constant: float

    def correlations(self, x: Array) -> Array:
        return self.kernel(self.scaling(x) / self.lengths, self.points)

    def predict(self, x: Array) -> Array:
        y, size = np.empty(len(x)), max(32, _BLOCK // max(1, len(self.points)))
        for at in range(0, len(x), size):
            y[at : at + size] = self.correlations(x[at : at + size]) @ self.weights
        return y + self.constant


@dataclass(frozen=True, slots=True)
class Process:
    """With R = L Lᵀ the runs' correlations, F the trend's values there, and L⁻¹ F = Q G."""

    deviation: KernelSum
    trend: Chaos
    variance: float
    nugget: float
    inverse_l: Array
    q: Array
    inverse_g: Array
    calibration: float
    """The runs' leave-one-out errors over what the process itself expects of them."""

    def predict(self, x: Array) -> Array:
        return self.deviation.predict(x) + self.trend.predict(x)

    def predict_with_std(self, x: Array) -> tuple[Array, Array]:
        mean, variance, size = np.empty(len(x)), np.empty(len(x)), max(256, _BLOCK // len(self.q))
        inverse_l, basis = np.asfortranarray(self.inverse_l), self.trend.basis(x)
        for at in range(0, len(x), size):
            rows = slice(at, at + size)
            r = self.deviation.correlations(x[rows])
            mean[rows] = r @ self.deviation.weights
            whitened = blas.dtrmm(1.0, inverse_l, r.T, lower=1, overwrite_b=1)
            of_trend = self.q.T @ whitened - self.inverse_g.T @ basis[:, rows]
            variance[rows] = 1 - np.einsum("ij,ij->j", whitened, whitened) + np.einsum("ij,ij->j", of_trend, of_trend)
        mean += self.trend.coefficients @ basis + self.deviation.constant
        return mean, np.sqrt(self.variance * np.maximum(variance, 0))

    def correlation(self, a: Array, b: Array) -> Array:
        """Between the prediction's errors at two sets of points."""
        both, deviation = np.vstack([a, b]), self.deviation
        scaled, whitened = deviation.scaling(both) / deviation.lengths, self.inverse_l @ deviation.correlations(both).T
        of_trend = self.q.T @ whitened - self.inverse_g.T @ self.trend.basis(both)
        covariance = deviation.kernel(scaled, scaled) - whitened.T @ whitened + of_trend.T @ of_trend
        std = np.sqrt(np.maximum(np.diag(covariance), 1e-16))
        return np.asarray(covariance / np.outer(std, std))[: len(a), len(a) :]


class Conditioning:
    """`settings` are the logarithms of the lengths, and last that of the nugget."""

    def __init__(self, training: Training, scaling: Scaling, kernel: Kernel, trend: Chaos, constant: float = 0) -> None:
        self._scaling, self._kernel, self._constant = scaling, kernel, constant
        self._x, self._y, basis = scaling(training.x), training.y - constant, trend.basis(training.x).T
        if basis.size:  # collinear inputs make some terms repeat others
            r, order = qr(basis / np.maximum(np.linalg.norm(basis, axis=0), 1e-300), mode="r", pivoting=True)
            kept = np.sort(order[: min(np.count_nonzero(np.abs(np.diag(r)) > 1e-8), len(basis) - 2)])
            trend, basis = replace(trend, terms=trend.terms[kept]), basis[:, kept]
        self._trend, self._basis = trend, basis

    def merit(self, settings: Array, fit: str, *, with_gradient: bool = True) -> tuple[float, Array]:
        """The negative restricted log-likelihood, or on its scale the leave-one-out error, and the gradient."""
        points, matrix, nugget, factor = self._factorised(settings)
        q, g = np.linalg.qr(solve_triangular(factor, self._basis, lower=True, check_finite=False))
        whitened = solve_triangular(factor, self._y, lower=True, check_finite=False)
        whitened -= q @ (q.T @ whitened)
        freedom = len(q) - q.shape[1]
        variance = whitened @ whitened / freedom + _LEAST_VARIANCE
        value = freedom / 2 * np.log(variance) + np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(g))).sum()
        if not with_gradient and fit == "likelihood":
            return value, settings
        solved = solve_triangular(factor, np.column_stack([whitened, q]), lower=True, trans="T", check_finite=False)
        alpha, inverse = solved[:, 0], lapack.dpotri(factor, lower=1)[0]
        b = inverse + np.tril(inverse, -1).T - solved[:, 1:] @ solved[:, 1:].T
        if fit == "likelihood":
            weights = (b - np.outer(alpha, alpha / variance)) / 2
        else:
            diagonal = np.maximum(np.diag(b), 1e-12)
            errors = alpha / diagonal
            total, pull = errors @ errors + _LEAST_VARIANCE, np.outer(b @ (errors / diagonal), alpha)
            value = freedom / 2 * np.log(total)
            weights = freedom / total * ((b * (errors**2 / diagonal)) @ b - (pull + pull.T) / 2)
        return value, np.append(self._kernel.gradient(points, matrix, weights), nugget * np.trace(weights))

    def process(self, settings: Array) -> tuple[Process, Array]:
        """The process, and each run's residual when it is left out."""
        points, _, nugget, factor = self._factorised(settings)
        inverse_l = lapack.dtrtri(factor, lower=1)[0]
        q, g = np.linalg.qr(solve_triangular(factor, self._basis, lower=True, check_finite=False))
        inverse_g, whitened = np.linalg.inv(g), solve_triangular(factor, self._y, lower=True, check_finite=False)
        coefficients = inverse_g @ (q.T @ whitened)
        whitened = solve_triangular(factor, self._y - self._basis @ coefficients, lower=True, check_finite=False)
        alpha = solve_triangular(factor, whitened, lower=True, trans="T", check_finite=False)
        diagonal = np.maximum(((inverse_l - q @ (q.T @ inverse_l)) ** 2).sum(axis=0), 1e-300)
        variance = float(whitened @ whitened / (len(q) - q.shape[1]) + _LEAST_VARIANCE)
        deviation = KernelSum(self._scaling, self._kernel, np.exp(settings[:-1]), points, alpha, self._constant)
        trend = replace(self._trend, coefficients=coefficients)
        calibration = float(np.sqrt(np.mean(alpha**2 / diagonal) / variance))
        return Process(deviation, trend, variance, nugget, inverse_l, q, inverse_g, calibration), alpha / diagonal

    def _factorised(self, settings: Array) -> tuple[Array, Array, float, Array]:
        points, nugget = self._x / np.exp(settings[:-1]), float(np.exp(settings[-1]))
        matrix = self._kernel(points, points)
        while True:
            np.fill_diagonal(matrix, 1 + nugget)
            factor, failed = lapack.dpotrf(matrix, lower=1)
            if not failed or nugget > 1e6:
                return points, matrix, nugget, factor
            nugget *= 10
