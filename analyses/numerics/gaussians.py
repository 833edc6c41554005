"""Mixtures of Gaussians with full covariances: fitted to weighted points, and as smooth maps from normal scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.numerics.arrays import Array
from analyses.numerics.scores import from_tails

_SIZES = (2, 3, 4, 6, 9, 14, 20, 30, 45)
_REACH = 30.0
_BLOCK = 2**13
_TABULATED_FROM = 512


@dataclass(frozen=True)
class Gaussians:
    """Points are columns."""

    weights: Array
    means: Array
    covariances: Array

    @classmethod
    def of_shares(cls, points: Array, shares: Array) -> "Gaussians":
        """The moments of the points under each row of weights."""
        shares = shares[shares.sum(axis=1) > 1e-200]
        weights = shares.sum(axis=1)
        shares = shares / weights[:, None]
        means = shares @ points.T
        covariances = np.array([(gap := points - m[:, None]) * w @ gap.T for m, w in zip(means, shares, strict=True)])
        floor = 1e-10 * np.einsum("kii->ki", covariances) + 1e-24
        return cls(weights / weights.sum(), means, covariances + floor[:, None] * np.eye(len(points)))

    @cached_property
    def _factors(self) -> Array:
        return np.linalg.cholesky(self.covariances)

    def marginal(self, axes: list[int]) -> "Gaussians":
        return Gaussians(self.weights, self.means[:, axes], self.covariances[:, axes][:, :, axes])

    def with_tails(self, share: float, stretch: float) -> "Gaussians":
        """With that share of each component so many times as wide."""
        covariances = np.vstack([self.covariances, stretch**2 * self.covariances])
        return Gaussians(np.outer([1 - share, share], self.weights).ravel(), np.tile(self.means, (2, 1)), covariances)

    def _log_parts(self, points: Array) -> Array:
        inverses, points = np.linalg.inv(self._factors), np.ascontiguousarray(points)
        gaps = (inverse @ (points - mean[:, None]) for inverse, mean in zip(inverses, self.means, strict=True))
        heights = np.log(self.weights) + np.log(np.einsum("kii->ki", inverses) / np.sqrt(2 * np.pi)).sum(axis=1)
        return np.asarray(heights[:, None] - np.array([np.einsum("in,in->n", gap, gap) for gap in gaps]) / 2)

    def log_density(self, points: Array) -> Array:
        peaks = (logs := self._log_parts(points)).max(axis=0)
        return np.asarray(peaks + np.log(np.exp(logs - peaks).sum(axis=0)))

    def memberships(self, points: Array) -> Array:
        return _normalised(self._log_parts(points))

    def draw(self, choice: Array, scores: Array) -> Array:
        """`choice`, within (0, 1), picks each point's component."""
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], choice)
        return np.asarray(self.means[chosen].T + np.einsum("nij,jn->in", self._factors[chosen], scores))

    def from_scores(self, scores: Array) -> Array:
        """Rosenblatt's map: each axis is the quantile at its score, given the axes before it."""
        if scores.shape[1] > 1 and (scores == scores[:, :1]).all():  # as in many draws at given parameters
            return np.repeat(self.from_scores(scores[:, :1]), scores.shape[1], axis=1)
        blocks = np.array_split(np.clip(scores, -_REACH, _REACH), max(1, scores.shape[1] // _BLOCK), axis=1)
        return np.hstack([self._from_scores(block) for block in blocks])

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Scores and quantiles of the first axis, so that a large sample needs no solving there."""
        steps = np.sinh(np.linspace(-1, 1, 200 + 4000 // len(self.weights)) * np.arcsinh(_REACH + 1))
        x = np.sort((self.means[:, :1] + self._factors[:, :1, 0] * steps).ravel())
        return np.maximum.accumulate(self.first_score(x)), x

    def first_score(self, x: Array) -> Array:
        """Φ⁻¹ of the CDF of the first axis."""
        gaps = (x[..., None] - self.means[:, 0]) / self._factors[:, 0, 0]
        return from_tails(ndtr(gaps) @ self.weights, ndtr(-gaps) @ self.weights)

    def _from_scores(self, scores: Array) -> Array:
        points, gaps = np.empty(scores.shape), np.empty((len(self.weights), *scores.shape))
        logs = np.log(self.weights)[:, None] + np.zeros(scores.shape[1])
        for axis, z in enumerate(scores):
            means = self.means[:, axis, None] + np.einsum("kj,kjn->kn", self._factors[:, axis, :axis], gaps[:, :axis])
            stds = self._factors[:, axis, axis, None]
            tabulated = not axis and len(self.weights) > 1 and z.size >= _TABULATED_FROM
            points[axis] = np.interp(z, *self._table) if tabulated else _quantile(_normalised(logs), means, stds, z)
            if axis == len(scores) - 1:
                break
            gaps[:, axis] = (points[axis] - means) / stds
            logs = logs - gaps[:, axis] ** 2 / 2 - np.log(stds)
        return points


def _normalised(logs: Array) -> Array:
    shares = np.exp(logs - logs.max(axis=0))
    return np.asarray(shares / shares.sum(axis=0))


@np.errstate(all="ignore")
def _quantile(weights: Array, means: Array, stds: Array, z: Array) -> Array:
    """Newton's method on the scale of scores, within a bracket. An upper tail is mirrored, to keep its digits."""
    sign = np.where(z > 0, -1.0, 1.0)
    z, means = sign * z, sign * means
    each = means + stds * z
    low, high, x, left = each.min(axis=0), each.max(axis=0), (weights * each).sum(axis=0), np.arange(z.size)
    for step in range(100 if len(weights) > 1 else 0):
        gaps, shares = (x[left] - means[:, left]) / stds, weights[:, left]
        score = ndtri((shares * ndtr(gaps)).sum(axis=0).clip(0, 1))
        slope = (shares / stds * np.exp(-(gaps**2) / 2)).sum(axis=0) * np.exp(score**2 / 2)
        miss = score - z[left]
        low[left], high[left] = np.where(miss < 0, x[left], low[left]), np.where(miss < 0, high[left], x[left])
        newton, done = x[left] - miss / slope, np.abs(miss) < 1e-6
        inside = (newton >= low[left]) & (newton <= high[left]) & (done | (step < 8) | (step % 2 == 0))
        x[left] = np.where(inside, newton, np.where(done, x[left], (low[left] + high[left]) / 2))
        if not (left := left[~done]).size:
            break
    return np.asarray(sign * x)


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def fit_gaussians(points: Array, weights: Array, penalty: float = 1.0) -> Gaussians:
    """Expectation-maximisation with ever more components, while they gain more than `penalty` a parameter."""
    points, which = np.unique(points[:, weights > 0], axis=1, return_inverse=True)
    weights = np.bincount(which.ravel(), weights[weights > 0]) / weights.sum()
    size, dimension, points = effective_size(weights), len(points), np.ascontiguousarray(points)
    each = (dimension + 1) * (dimension + 2) / 2

    def merit(mixture: Gaussians) -> float:
        return float(size * weights @ mixture.log_density(points) - penalty * each * mixture.weights.size)

    best = mixture = Gaussians.of_shares(points, weights[None])
    most, misses = merit(best), 0
    for count in _SIZES:
        if misses == 2 or count * (each + 10) > size:
            break
        mixture, before = _split(mixture, count), -np.inf
        for _ in range(20):
            logs = mixture._log_parts(points)
            shares = np.exp(np.maximum(logs - (peaks := logs.max(axis=0)), -100))  # subnormal numbers are slow
            totals = shares.sum(axis=0)
            if (height := size * weights @ (peaks + np.log(totals))) < before + 0.05 * each * count:
                break
            shares, before = shares * (weights / totals), height
            supported = shares.sum(axis=1) ** 2 > (2 * dimension + 6) * (shares**2).sum(axis=1)
            mixture = Gaussians.of_shares(points, shares[supported] if supported.any() else weights[None])
        misses += 1
        if (value := merit(mixture)) > most:
            best, most, misses = mixture, value, 0
    return best


def _split(mixture: Gaussians, count: int) -> Gaussians:
    """The components that cover most are halved along their longest axes."""
    weights, means, covariances = list(mixture.weights), list(mixture.means), list(mixture.covariances)
    while len(weights) < count:
        chosen = int(np.argmax(np.sqrt(weights) * np.trace(np.array(covariances), axis1=1, axis2=2)))
        variances, directions = np.linalg.eigh(covariances[chosen])
        step = 0.8 * np.sqrt(variances[-1]) * directions[:, -1]
        weights[chosen], covariances[chosen] = weights[chosen] / 2, covariances[chosen] - np.outer(step, step)
        weights.append(weights[chosen])
        covariances.append(covariances[chosen])
        means.append(means[chosen] + step)
        means[chosen] = means[chosen] - step
    return Gaussians(np.array(weights), np.array(means), np.array(covariances))
