"""Standard laws, with location 0 and scale 1, as maps between values and normal scores.

SciPy's distribution objects go through probabilities, which lose a tail, and check their arguments on every call.
Here the shapes may be arrays, and an invalid one gives NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special as sp

from analyses.numerics.arrays import Values
from analyses.numerics.scores import from_tails

Function = Callable[..., Values]
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, slots=True)
class Law:
    value: Function  # (score, *shapes)
    score: Function  # (value, *shapes), infinite outside the support
    log_density: Function  # (value, *shapes), inside the support
    mean: Function  # (*shapes), infinite or NaN where there is none
    std: Function


def _hazard(z: Values) -> Values:
    """−log P(Z > z): the standard exponential's value, from which the extreme value laws follow."""
    return -sp.log_ndtr(-z)


def _score_of_hazard(hazard: Values) -> Values:
    return -sp.ndtri_exp(-np.maximum(hazard, 0))


def _log(x: Values) -> Values:
    return np.log(np.maximum(x, 0))


def _nearer_tail(z: Values, from_cdf: Function, from_survival: Function, *shapes: Values) -> Values:
    """A quantile by the inverse of the smaller tail; these inverses are slow, so each gets only its own points."""
    z, *spread = np.broadcast_arrays(z, *shapes)
    value, left = np.empty(z.shape), z <= 0
    for side, inverse in ((left, from_cdf), (~left, from_survival)):
        value[side] = inverse(*(shape[side] for shape in spread), sp.ndtr(-np.abs(z[side])))
    return value


def _power_mean(power: Values) -> Values:
    """The mean of a standard exponential to a power."""
    return np.where(power > -1, sp.gamma(1 + power), np.inf)


def power_cov(power: Values) -> Values:
    """Its coefficient of variation. Near 0 the two log-gammas cancel, so their series takes over."""
    series = power**2 * (sp.zeta(2) - power * (2 * sp.zeta(3) - 3.5 * sp.zeta(4) * power))
    exact = sp.gammaln(1 + 2 * power) - 2 * sp.gammaln(1 + power)
    return np.where(power > -0.5, np.sqrt(np.expm1(np.where(np.abs(power) < 1e-4, series, exact))), np.inf)


def _student_value(z: Values, dof: Values) -> Values:
    tail = sp.ndtr(-np.abs(z))
    return np.sign(z) * np.where(tail > 0, np.abs(sp.stdtrit(dof, tail)), np.inf)


def _gamma_log_density(x: Values, k: Values) -> Values:
    """For a large shape the three plain terms cancel to nothing, so Stirling's series takes over."""
    excess = (x - k) / k
    stirling = k * (np.log1p(excess) - excess) - np.log1p(excess) - np.log(k) / 2 - LOG_ROOT_2PI - 1 / (12 * k)
    return np.where(k > 1e4, stirling, sp.xlogy(k - 1, x) - x - sp.gammaln(k))


def _triangular_value(z: Values, mode: Values) -> Values:
    p, q = sp.ndtr(z), sp.ndtr(-z)
    return np.where(p < mode, np.sqrt(p * mode), 1 - np.sqrt(q * (1 - mode)))


def _triangular_score(x: Values, mode: Values) -> Values:
    x = np.clip(x, 0, 1)
    left = (x < mode) | (mode == 1)
    tail = np.where(left, x**2 / mode, (1 - x) ** 2 / (1 - mode))
    return np.where(left, sp.ndtri(tail), -sp.ndtri(tail))


def _gev_log_hazard(x: Values, shape: Values) -> Values:
    return -np.where(shape == 0, x, np.log1p(np.maximum(shape * x, -1)) / shape)


def _gev_mean(shape: Values) -> Values:
    return np.where(np.abs(shape) < 1e-7, np.euler_gamma, (_power_mean(-shape) - 1) / shape)


def _gev_std(shape: Values) -> Values:
    return np.where(shape == 0, np.pi / np.sqrt(6), _power_mean(-shape) * power_cov(-shape) / np.abs(shape))


NORMAL = Law(lambda z: z, lambda x: x, lambda x: -(x**2) / 2 - LOG_ROOT_2PI, lambda: 0.0, lambda: 1.0)
LOGNORMAL = Law(
    value=lambda z, s: np.exp(s * z),
    score=lambda x, s: _log(x) / s,
    log_density=lambda x, s: -((np.log(x) / s) ** 2) / 2 - np.log(x * s) - LOG_ROOT_2PI,
    mean=lambda s: np.exp(s**2 / 2),
    std=lambda s: np.exp(s**2 / 2) * np.sqrt(np.expm1(s**2)),
)
UNIFORM = Law(sp.ndtr, lambda x: sp.ndtri(np.clip(x, 0, 1)), np.zeros_like, lambda: 0.5, lambda: 12**-0.5)
GUMBEL = Law(
    value=lambda z: -np.log(_hazard(-z)),
    score=lambda x: -_score_of_hazard(np.exp(-x)),
    log_density=lambda x: -x - np.exp(-x),
    mean=lambda: np.euler_gamma,
    std=lambda: np.pi / np.sqrt(6),
)
GUMBEL_MIN = Law(
    value=lambda z: -GUMBEL.value(-z),
    score=lambda x: -GUMBEL.score(-x),
    log_density=lambda x: GUMBEL.log_density(-x),
    mean=lambda: -np.euler_gamma,
    std=GUMBEL.std,
)
LOGISTIC = Law(
    value=lambda z: sp.log_ndtr(z) - sp.log_ndtr(-z),
    score=lambda x: from_tails(sp.expit(x), sp.expit(-x)),
    log_density=lambda x: sp.log_expit(x) + sp.log_expit(-x),
    mean=lambda: 0.0,
    std=lambda: np.pi / np.sqrt(3),
)
LAPLACE = Law(
    value=lambda z: np.sign(z) * (_hazard(np.abs(z)) - np.log(2)),
    score=lambda x: np.sign(x) * _score_of_hazard(np.abs(x) + np.log(2)),
    log_density=lambda x: -np.abs(x) - np.log(2),
    mean=lambda: 0.0,
    std=lambda: np.sqrt(2),
)
EXPONENTIAL = Law(_hazard, _score_of_hazard, np.negative, lambda: 1.0, lambda: 1.0)
RAYLEIGH = Law(
    value=lambda z: np.sqrt(2 * _hazard(z)),
    score=lambda x: _score_of_hazard(np.maximum(x, 0) ** 2 / 2),
    log_density=lambda x: np.log(x) - x**2 / 2,
    mean=lambda: np.sqrt(np.pi / 2),
    std=lambda: np.sqrt(2 - np.pi / 2),
)
WEIBULL = Law(
    value=lambda z, k: _hazard(z) ** (1 / k),
    score=lambda x, k: _score_of_hazard(np.maximum(x, 0) ** k),
    log_density=lambda x, k: np.log(k) + sp.xlogy(k - 1, x) - x**k,
    mean=lambda k: _power_mean(1 / k),
    std=lambda k: _power_mean(1 / k) * power_cov(1 / k),
)
FRECHET = Law(
    value=lambda z, k: np.abs(_hazard(-z)) ** (-1 / k),
    score=lambda x, k: -_score_of_hazard(np.exp(-k * _log(x))),
    log_density=lambda x, k: np.log(k) - (k + 1) * np.log(x) - x**-k,
    mean=lambda k: _power_mean(-1 / k),
    std=lambda k: _power_mean(-1 / k) * power_cov(-1 / k),
)
GAMMA = Law(
    value=lambda z, k: _nearer_tail(z, sp.gammaincinv, sp.gammainccinv, k),
    score=lambda x, k: from_tails(sp.gammainc(k, np.maximum(x, 0)), sp.gammaincc(k, np.maximum(x, 0))),
    log_density=_gamma_log_density,
    mean=lambda k: k,
    std=np.sqrt,
)
BETA = Law(
    value=lambda z, a, b: _nearer_tail(z, sp.betaincinv, sp.betainccinv, a, b),
    score=lambda x, a, b: from_tails(sp.betainc(a, b, np.clip(x, 0, 1)), sp.betainc(b, a, np.clip(1 - x, 0, 1))),
    log_density=lambda x, a, b: sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b),
    mean=lambda a, b: a / (a + b),
    std=lambda a, b: np.sqrt(a * b / (a + b + 1)) / (a + b),
)
TRIANGULAR = Law(
    value=_triangular_value,
    score=_triangular_score,
    log_density=lambda x, mode: np.log(2 * np.where((x < mode) | (mode == 1), x / mode, (1 - x) / (1 - mode))),
    mean=lambda mode: (1 + mode) / 3,
    std=lambda mode: np.sqrt((1 - mode + mode**2) / 18),
)
GEV = Law(
    value=lambda z, k: np.where(k == 0, GUMBEL.value(z), np.expm1(k * GUMBEL.value(z)) / k),
    score=lambda x, k: GUMBEL.score(-_gev_log_hazard(x, k)),
    log_density=lambda x, k: (k + 1) * _gev_log_hazard(x, k) - np.exp(_gev_log_hazard(x, k)),
    mean=_gev_mean,
    std=_gev_std,
)
STUDENT = Law(
    value=_student_value,
    score=lambda x, dof: -np.sign(x) * sp.ndtri(sp.stdtr(dof, -np.abs(x))),
    log_density=lambda x, dof: -(dof + 1) / 2 * np.log1p(x**2 / dof) - np.log(dof) / 2 - sp.betaln(0.5, dof / 2),
    mean=lambda dof: np.where(dof > 1, 0.0, np.nan),
    std=lambda dof: np.where(dof > 2, np.sqrt(dof / (dof - 2)), np.inf),
)
