"""Copulas as maps from independent normal scores to dependent ones (inverse Rosenblatt), exact in both tails."""

from collections.abc import Callable

import numpy as np
from scipy import special as sp

from analyses.inputs.laws import STUDENT
from analyses.numerics.arrays import Array, bisect
from analyses.numerics.scores import from_tails

_NEARLY_ONE = 1 - 1e-9


@np.errstate(all="ignore")
def couple(copula: str, u: Array, tau: Array, dof: float | None = None) -> Array:
    """Scores of shape (d, n) with the matrix `tau` of Kendall's τ, from independent ones."""
    if copula in _ARCHIMEDEAN:
        strength = float(np.clip(tau[0, 1], -_NEARLY_ONE, _NEARLY_ONE))
        return u if abs(strength) < 1e-9 else _ARCHIMEDEAN[copula](u, strength)
    factor = np.linalg.cholesky(correlation(tau) * _NEARLY_ONE + (1 - _NEARLY_ONE) * np.eye(len(tau)))
    if dof is None:
        return np.asarray(factor @ u)
    spherical, total = [], np.full(u.shape[1], dof, dtype=float)
    for k, row in enumerate(u):
        spherical.append(STUDENT.value(row, dof + k) * np.sqrt(total / (dof + k)))
        total = total + spherical[-1] ** 2
    return np.asarray(STUDENT.score(factor @ np.array(spherical), dof))


def log_density(copula: str, uniforms: Array, tau: float, dof: float | None = None) -> Array:
    """Of a copula of two inputs, at columns of probabilities."""
    (u, v), tau = uniforms, float(np.clip(tau, -0.99, 0.99))
    if copula in ("gaussian", "student_t"):
        rho, (x, y) = np.sin(np.pi / 2 * tau), STUDENT.value(sp.ndtri(uniforms), dof) if dof else sp.ndtri(uniforms)
        distance = (x**2 - 2 * rho * x * y + y**2) / (1 - rho**2)
        if dof is None:
            return np.asarray((x**2 + y**2 - distance - np.log1p(-(rho**2))) / 2)
        joint = -(dof / 2 + 1) * np.log1p(distance / dof) - np.log(2 * np.pi) - np.log1p(-(rho**2)) / 2
        return np.asarray(joint - STUDENT.log_density(x, dof) - STUDENT.log_density(y, dof))
    if abs(tau) < 1e-9:
        return np.zeros_like(u)
    x, y = -np.log(uniforms)
    if copula == "clayton":
        theta = 2 * tau / (1 - tau)
        total = np.logaddexp(theta * x, theta * y + np.log(-np.expm1(-theta * y)))
        return np.asarray(np.log1p(theta) + (1 + theta) * (x + y) - (2 + 1 / theta) * total)
    if copula == "gumbel":
        theta = 1 / (1 - tau)
        log_norm = np.logaddexp(theta * np.log(x), theta * np.log(y)) / theta
        shape = (theta - 1) * np.log(x * y) + (1 - 2 * theta) * log_norm + np.log(np.exp(log_norm) + theta - 1)
        return np.asarray(x + y - np.exp(log_norm) + shape)
    theta, u = frank_parameter(abs(tau)), u if tau > 0 else 1 - u
    gap = np.logaddexp(np.log(-np.expm1(-theta * v)) - theta * u, np.log(-np.expm1(-theta * (1 - v))) - theta * v)
    return np.asarray(np.log(-theta * np.expm1(-theta)) - theta * (u + v) - 2 * gap)


def correlation(tau: Array) -> Array:
    """The parameter of the Gaussian and of Student's copula."""
    return np.asarray(np.sin(np.pi / 2 * tau))


def _clayton(u: Array, tau: float) -> Array:
    theta = 2 * tau / (1 - tau)
    scores, log_total = [], np.zeros(u.shape[1])  # of 1 + Σ (vᵢ^−θ − 1)
    for k, row in enumerate(u):
        growth = -theta / (1 + k * theta) * sp.log_ndtr(row)
        log_term = log_total + growth + np.log(-np.expm1(-growth))
        scores.append(sp.ndtri_exp(-np.logaddexp(0, log_term) / theta))
        log_total += growth
    return np.array(scores)


def _gumbel(u: Array, tau: float) -> Array:
    """With x = −log v₁, y = −log v₂ and (x^θ + y^θ)^(1/θ) = x eʳ, the conditional CDF is convex in r: use Newton."""
    theta = 1 / (1 - tau)
    x, target = -sp.log_ndtr(u)
    r = np.minimum(np.log1p(target / x), target / (theta - 1))
    for _ in range(12):
        r = r - (x * np.expm1(r) + (theta - 1) * r - target) / (x * np.exp(r) + theta - 1)
    return np.array([u[0], sp.ndtri_exp(-x * np.exp(r) * (-np.expm1(-theta * r)) ** (1 / theta))])


def frank_parameter(tau: float) -> float:
    def excess(theta: Array) -> Array:
        integral = np.pi**2 / 6 + theta * np.log(-np.expm1(-theta)) - sp.spence(-np.expm1(-theta))  # θ D₁(θ)
        return np.asarray(1 - 4 / theta * (1 - integral / theta) - abs(tau))

    if abs(tau) < 1e-3:
        return 9 * tau
    return float(np.copysign(bisect(excess, 8 * abs(tau), 4 / (1 - abs(tau)), 50), tau))


def _frank(u: Array, tau: float) -> Array:
    theta, first = frank_parameter(abs(tau)), np.sign(tau) * u[0]

    def lower_tail(first: Array, second: Array) -> Array:
        log_rest, log_w = sp.log_ndtr(-second) - theta * sp.ndtr(first), sp.log_ndtr(second)
        odds = log_w + np.log(-np.expm1(-theta)) - np.logaddexp(log_rest, log_w - theta)
        return np.asarray(np.logaddexp(0, odds) / theta)

    return np.array([u[0], from_tails(lower_tail(first, u[1]), lower_tail(-first, -u[1]))])  # radially symmetric


_ARCHIMEDEAN: dict[str, Callable[[Array, float], Array]] = {"clayton": _clayton, "gumbel": _gumbel, "frank": _frank}
