"""Subset simulation: nested levels of the margin, each filled by Markov chains from the one before.

The chains use adaptive conditional sampling in standard normal space. The textbook formula for the error does not see
that a run can lose a whole failure region, so the error comes from independent repeats.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval
from analyses.reliability.estimate import RAREST, Margin, Probability

FEWEST_REPEATS = 10
_ACCEPTANCE = 0.44
_MOST_LEVELS, _MANY_SCORES = 200, 20


@dataclass(frozen=True, slots=True)
class Descent:
    pf: float
    limit: float
    """When no failure was found, how likely it can at most be."""
    points: Array
    """The failing points, or else those nearest to failure."""
    thresholds: list[float]
    shares: list[float]


def repeated(
    margin: Margin,
    dimension: int,
    size: int,
    level_probability: float,
    repeats: int,
    rng: np.random.Generator,
    first_levels: Callable[[Sequence[float], Sequence[float]], None],
) -> Iterator[Probability]:
    """The mean over the runs so far, from the tenth on."""
    runs = []
    for count in range(1, repeats + 1):
        runs.append(descend(margin, dimension, size, level_probability, rng))
        if count == 1:
            first_levels(runs[0].thresholds, runs[0].shares)
        values = np.array([run.pf for run in runs])
        if count >= FEWEST_REPEATS and not values.any():
            yield Probability.unseen(max(run.limit for run in runs))
            return
        if count >= FEWEST_REPEATS and values.min() == 1:
            yield Probability.counted(count * size, count * size)
        elif count >= FEWEST_REPEATS:
            yield Probability.averaged(values.mean(), values.std(ddof=1) / count**0.5, stdtrit(count - 1, 0.975))


@dataclass(frozen=True, slots=True)
class Level:
    """Points of a region of this probability, and the threshold that the next region lies at or below."""

    u: Array
    g: Array
    probability: float
    threshold: float


def levels(
    margin: Margin, dimension: int, size: int, level_probability: float, floor: float, rng: np.random.Generator
) -> Iterator[Level]:
    """Down to the threshold `floor`, until nothing moves, or until the probability is negligible."""
    u = rng.standard_normal((dimension, size))
    g, probability, step, flat_levels = margin(u, None), 1.0, 0.6, 0
    chains = max(2, round(size * level_probability))
    for _ in range(_MOST_LEVELS):
        threshold = max(next_threshold(g, chains), floor)
        yield Level(u, g, probability, threshold)
        inside = g <= threshold
        flat_levels = flat_levels + 1 if inside.all() else 0
        if threshold <= floor or flat_levels == 3 or probability < RAREST:
            return
        probability *= inside.mean()
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), chains)
        u, g, step = walk(margin, u[:, seeds], g[seeds], threshold, -(-size // chains), step, rng)


def descend(margin: Margin, dimension: int, size: int, level_probability: float, rng: np.random.Generator) -> Descent:
    thresholds, shares = [], []
    for last in levels(margin, dimension, size, level_probability, 0.0, rng):
        thresholds.append(last.threshold)
        shares.append(float(np.mean(last.g <= last.threshold)))
    if last.threshold <= 0:
        return Descent(last.probability * shares[-1], 0.0, last.u[:, last.g <= 0], thresholds, shares)
    chains = max(2, round(size * level_probability))
    limit = last.probability * binomial_interval(0, chains if last.probability < 1 else size)[1]
    return Descent(0.0, max(limit, RAREST), last.u[:, np.argsort(last.g)[:chains]], thresholds, shares)


def level_at(
    margin: Margin, dimension: int, size: int, level_probability: float, tail: float, rng: np.random.Generator
) -> float:
    """The margin's quantile at the probability `tail`."""
    for level in levels(margin, dimension, size, level_probability, -np.inf, rng):
        if level.probability * np.mean(level.g <= level.threshold) <= tail:
            break
    return float(np.quantile(level.g, min(1, tail / level.probability), method="inverted_cdf"))


def next_threshold(g: Array, chains: int) -> float:
    """The level that `chains` points reach. On a plateau that would not move, so whatever lies below it is taken."""
    threshold = np.partition(g, chains - 1)[chains - 1]
    if np.mean(g <= threshold) > 0.75 and np.any(g < threshold):
        threshold = g[g < threshold].max()
    return float(threshold)


def chain_spread(u: Array, least: float) -> Array:
    """The scale of each score's strides. Among many scores, the chance scatter of a few chains would pull those
    chains inwards, and make rare events look rarer."""
    if len(u) >= _MANY_SCORES and u.shape[1] <= 2 * len(u):
        return np.ones((len(u), 1))
    return np.asarray(np.clip(u.std(axis=1, keepdims=True), least, 1))


def walk(
    margin: Margin, u: Array, g: Array, threshold: float, length: int, step: float, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """All states of chains that keep the standard normal law within margin ≤ threshold, and the tuned step."""
    spread = chain_spread(u, 0.05)
    points, margins = [], []
    for _ in range(length):
        sigma = np.minimum(1, step * spread)
        proposed = np.sqrt(1 - sigma**2) * u + sigma * rng.standard_normal(u.shape)
        there = margin(proposed, None if threshold else 0.0)
        accepted = there <= threshold
        u, g = np.where(accepted, proposed, u), np.where(accepted, there, g)
        step = min(step * np.exp(accepted.mean() - _ACCEPTANCE), 20)
        points.append(u)
        margins.append(g)
    return np.hstack(points), np.concatenate(margins), step
