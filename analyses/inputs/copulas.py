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
