"""Duels where a draw is a box. All candidates stand at the same shares of the way through their boxes.

Every candidate is run at a few shared points. Only a duel that those leave in doubt is searched on its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import permutations

import numpy as np

from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, minimise, screening_points

Score = Callable[[int, Array, Array], Array]
"""From a candidate, the numbers of some draws, and a column of shares for each, to what is better when less."""

EFFORTS = (Effort(4, 1, 8), Effort(16, 3, 20), Effort(128, 8, 40))


@dataclass(frozen=True, slots=True)
class Searched:
    worst: Array
    """By candidate, rival and draw, the largest gap. Where that is above 0, it need not be the very largest."""
    hopeless: Array
    """By candidate and draw, whether it is best of all nowhere in the box."""


@np.errstate(invalid="ignore")
def search_duels(score: Score, errors: Array, sides: int, effort: Effort, *, everywhere: bool = False) -> Searched:
    """`errors` holds the least and the greatest that is added to the score, by candidate and draw."""
    (size, count), (least, most) = errors.shape[1:], errors
    worst, hopeless = np.full((size, size, count), -np.inf), np.ones((size, count), dtype=bool)
    for shares in screening_points(sides, effort.points).T:
        scores = np.array([score(own, np.arange(count), shares[:, None]) for own in range(size)])
        ceilings = _or(scores + most, np.inf)
        floors = _or(scores + least, -np.inf)
        for own in range(size):
            np.maximum(worst[own], ceilings[own] - floors, out=worst[own])
        hopeless &= floors > ceilings.min(axis=0)

    def lead(own: int, rival: int, rows: Array, boxes: Array, shares: Array) -> Array:
        rows = rows[boxes]
        return score(rival, rows, shares) + least[rival, rows] - score(own, rows, shares) - most[own, rows]

    def lag(own: int, rows: Array, boxes: Array, shares: Array) -> Array:
        rows = rows[boxes]
        rivals = [score(rival, rows, shares) + most[rival, rows] for rival in range(size) if rival != own]
        return np.asarray(score(own, rows, shares) + least[own, rows] - np.min(rivals, axis=0))

    for own, rival in permutations(range(size), 2):
        gap, span = worst[own, rival], worst[own, rival] + worst[rival, own]
        if (rows := np.flatnonzero((gap <= 0) & (everywhere | (gap + span > 0)))).size:
            found = _least(partial(lead, own, rival, rows), sides, rows.size, effort, -np.finfo(float).tiny)
            gap[rows] = np.maximum(gap[rows], -found)
    for own in range(size):
        if (rows := np.flatnonzero(hopeless[own] & (np.delete(worst[:, own], own, axis=0) >= 0).all(axis=0))).size:
            hopeless[own, rows] = _least(partial(lag, own, rows), sides, rows.size, effort, 0.0) > 0
    return Searched(worst, hopeless)


def _least(function: Callable[[Array, Array], Array], sides: int, count: int, effort: Effort, enough: float) -> Array:
    found = minimise(function, np.zeros((sides, count)), np.ones((sides, count)), effort, enough)
    return np.where(found.failed, -np.inf, found.value)


def _or(values: Array, otherwise: float) -> Array:
    return np.where(np.isnan(values), otherwise, values)
