"""The search of a box with many local optima: differential evolution, scans along the axes, and a last polish."""

import numpy as np

from analyses.ranges.descents import SAME, polish
from analyses.ranges.store import Search
from analyses.search.evolution import latin_hypercube

_MEMBERS, _SCAN = 40, 200
_FEWEST_GENERATIONS, _MOST_GENERATIONS, _MOST_SCANS = 50, 400, 6


def search_widely(search: Search, rng: np.random.Generator) -> bool:
    """Within the runs that are left. Returns whether they paid for all of it, and its last scan gained nothing."""
    dimension, left = search.box.dimension, search.store.left
    points = int(min(_SCAN, left / 4 / dimension))
    generations = int(min(_MOST_GENERATIONS, 0.45 * left / _MEMBERS))
    if points < 8:
        return False
    _differential_evolution(search, generations, rng)
    polish(search)
    for _ in range(_MOST_SCANS):
        before = search.best()[1]
        _scan(search, points)
        if polish(search)[1] >= before - SAME * search.spread:
            return points == _SCAN and generations >= _FEWEST_GENERATIONS
    return False


def _differential_evolution(search: Search, generations: int, rng: np.random.Generator) -> None:
    """Most trials change few inputs, which suits a model that is nearly a sum; the others change nearly all."""
    if generations < 3:
        return
    dimension, enough = search.box.dimension, SAME * search.spread
    members = latin_hypercube(_MEMBERS, dimension, rng)
    values = search(members)
    for _ in range(generations - 1):
        a, b, c = members[rng.random((_MEMBERS, _MEMBERS)).argsort(axis=0)[:3]]
        crossed = rng.random(members.shape) < np.where(rng.random((_MEMBERS, 1)) < 2 / 3, 0.1, 0.9)
        crossed[np.arange(_MEMBERS), rng.integers(dimension, size=_MEMBERS)] = True
        trials = np.where(crossed, np.clip(a + rng.uniform(0.4, 0.9, (_MEMBERS, 1)) * (b - c), 0, 1), members)
        there = search(trials)
        better = there <= values
        members[better], values[better] = trials[better], there[better]
        if values.max() <= values.min() + enough:
            return


def _scan(search: Search, points: int) -> None:
    """Along each axis in turn. The deepest dips are looked at closely, since a grid can rank them wrongly."""
    x, grid = search.best()[0], np.linspace(0, 1, points)
    for axis in np.eye(x.size, dtype=bool):
        values = search(np.where(axis, grid[:, None], x))
        padded = np.pad(values, 1, constant_values=np.inf)
        dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
        deepest = grid[dips[np.argsort(values[dips], kind="stable")[:3]]]
        closer = np.clip(deepest[:, None] + grid[1] * np.array([-0.4, -0.2, 0.2, 0.4]), 0, 1)
        search(np.where(axis, closer.reshape(-1, 1), x))
        x = search.best()[0]
