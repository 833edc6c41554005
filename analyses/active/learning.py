"""The third module: which candidates are most worth a run. A higher score is better."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr, owens_t

from analyses.inputs.laws import NORMAL
from analyses.numerics.arrays import Array
from analyses.reliability.mixture import clusters

NEEDS_VARIANCE = ("u", "eff", "ei", "ucb", "sur")
_SCORED, _INTEGRATED = 200, 400


@dataclass(frozen=True, slots=True)
class Candidates:
    """Columns of `u`, with the margin that the surrogates give them."""

    u: Array
    weights: Array
    mean: Array
    std: Array
    design: Array
    """The points that were run."""
    failing_share: Array | None
    """Of the bootstrap refits."""
    correlation: Callable[[Array, Array], Array] | None
    """The posterior correlations between two sets of candidates, by their numbers."""

    @property
    def distance(self) -> Array:
        """U: how many standard deviations the margin lies from 0."""
        return np.asarray(np.minimum(np.abs(self.mean) / self.std, 1e6))


def _pdf(z: Array) -> Array:
    return np.asarray(np.exp(NORMAL.log_density(z)))


def _feasibility(c: Candidates) -> Array:
    """The expected 2σ − |g| where that is positive."""
    z = c.distance
    value = -z * (2 * ndtr(z) - ndtr(z - 2) - ndtr(z + 2)) - (2 * _pdf(z) - _pdf(z - 2) - _pdf(z + 2))
    return _or_nearest(c, c.std * (value + 2 * (ndtr(2 - z) - ndtr(-2 - z))))


def _improvement(c: Candidates) -> Array:
    """The expected 4σ² − g² where that is positive: the improvement of a contour."""
    z = c.distance
    low, high = -2 - z, 2 - z
    mass, moment = ndtr(high) - ndtr(low), _pdf(low) - _pdf(high)
    return _or_nearest(c, c.std**2 * ((3 - z**2) * mass - 2 * z * moment + high * _pdf(high) - low * _pdf(low)))


def _or_nearest(c: Candidates, score: Array) -> Array:
    """Where the score has underflowed, U still orders the candidates."""
    return np.where(c.distance < 7, score, -c.distance)


def _confidence_bound(c: Candidates) -> Array:
    """Optimism about |g|, with the width that grows with the candidates and the runs (δ = 0.1)."""
    width = np.sqrt(2 * np.log(c.mean.size * c.design.shape[1] ** 2 * np.pi**2 / (6 * 0.1)))
    return np.asarray(width * c.std - np.abs(c.mean))


def _farthest_near_limit(c: Candidates) -> Array:
    near, score = np.argsort(np.abs(c.mean))[: max(1, c.mean.size // 100)], -np.abs(c.mean)
    score[near] = cdist(c.u[:, near].T, c.design.T).min(axis=1)
    return np.asarray(score)


def _bootstrap_disagreement(c: Candidates) -> Array:
    assert c.failing_share is not None
    return np.asarray(-np.abs(1 - 2 * c.failing_share) - 1e-6 * np.tanh(c.distance / 100))


def _uncertainty_reduction(c: Candidates) -> Array:
    """By how much a run lowers the expected Σ w p (1 − p), over the candidates that hold most of that sum."""
    assert c.correlation is not None
    p = ndtr(-c.distance)
    doubt = c.weights * p * (1 - p)
    order = np.argsort(-np.log(c.weights + 1e-300) - log_ndtr(-c.distance))
    cumulative = np.cumsum(doubt[order]) / (doubt.sum() or 1)
    points = order[
        np.minimum(np.searchsorted(cumulative, (np.arange(_INTEGRATED) + 0.5) / _INTEGRATED), order.size - 1)
    ]
    tried = np.unique(points[:: _INTEGRATED // _SCORED])
    squared, z = np.clip(c.correlation(tried, points) ** 2, 0, 1), np.minimum(c.distance[points], 30)
    # The expected p (1 − p) after a run is 2 T(z, √((1 − ρ²) / (1 + ρ²))), with Owen's T.
    left = 2 * owens_t(z, np.sqrt((1 - squared) / (1 + squared))) / (ndtr(-z) * ndtr(z))
    score = -c.distance
    score[tried] = 1 - left.mean(axis=1)
    return score


FUNCTIONS: dict[str, Callable[[Candidates], Array]] = {
    "u": lambda c: -c.distance,
    "eff": _feasibility,
    "ei": _improvement,
    "ucb": _confidence_bound,
    "fbr": _bootstrap_disagreement,
    "cmm": _farthest_near_limit,
    "sur": _uncertainty_reduction,
}


def choose(function: str, c: Candidates, count: int, rng: np.random.Generator) -> Array:
    """The numbers of the best candidates. For a batch of a named function, the doubtful ones are clustered (weighted
    by Φ(−U)), and each cluster gives its best. No point is picked twice."""
    if function == "auto":
        return most_telling(c, np.log(c.weights + 1e-300) + log_ndtr(-c.distance / 2), count, rng)
    score = np.nan_to_num(FUNCTIONS[function](c), nan=-np.inf)
    keys = log_ndtr(-c.distance) + rng.gumbel(size=score.size)
    pool = _fresh(c, np.union1d(np.argsort(-score)[:200], np.argsort(-keys)[: 50 * count if count > 1 else 0]))
    if not pool.size:
        return pool
    labels = clusters(c.u[:, pool], count, rng)
    return np.array([pool[labels == label][score[pool[labels == label]].argmax()] for label in np.unique(labels)])


def most_telling(c: Candidates, log_shares: Array, count: int, rng: np.random.Generator) -> Array:
    """Of candidates resampled by these shares, the one whose error is most correlated with the others' errors. The
    next of a batch is the best once that one is known."""
    assert c.correlation is not None
    keys = np.nan_to_num(log_shares, nan=-np.inf) + rng.gumbel(size=log_shares.size)
    if not (pool := _fresh(c, np.argsort(-keys)[: max(_SCORED, 4 * count)])).size:
        return pool
    matrix, chosen = np.clip(c.correlation(pool, pool), -1, 1), list[int]()
    for _ in range(min(count, pool.size)):
        left = np.maximum(np.diag(matrix), 1e-3)
        gains = (matrix**2).sum(axis=0) / left
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        matrix = np.clip(matrix - np.outer(matrix[best], matrix[best]) / left[best], -1, 1)
    return np.asarray(pool[chosen])


def _fresh(c: Candidates, pool: Array) -> Array:
    pool = pool[np.unique(c.u[:, pool], axis=1, return_index=True)[1]]
    return np.asarray(pool[cdist(c.u[:, pool].T, c.design.T).min(axis=1) > 0.01])
