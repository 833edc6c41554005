"""The first runs, each of which must count: the corners that a plane predicts, then where Kriging expects a gain."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from analyses.numerics.arrays import Array
from analyses.ranges.store import Box, Search, Store
from analyses.search.evolution import latin_hypercube
from analyses.surrogates.base import Training
from analyses.surrogates.kriging import fit_kriging
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.process import Process

_MOST_RUNS, _MOST_INPUTS = 100, 20
_CANDIDATES, _APART = 200, 0.1
_WORTH_A_RUN = 2e-3  # in standard deviations of the runs


def follow_slopes(store: Store, whole: Box, searches: Sequence[Search], middle: Array) -> None:
    """One step in each input from `middle`, then each box's two corners along those slopes: exact if monotone."""
    origin, axes = whole.unit(middle), np.eye(whole.dimension, dtype=bool)
    steps = np.where(axes, origin <= 0.5, origin)[: int(np.clip(store.left - 2, 0, whole.dimension))]
    rises = np.nan_to_num(store(whole.place(steps)) - store(middle[None]))
    rising = np.ones(middle.size, dtype=bool)
    rising[whole.open[: rises.size]] = rises * (steps - origin).sum(axis=1) >= 0
    store(np.array([np.where(rising == (s.sign > 0), s.box.low, s.box.high) for s in searches]))


def follow_kriging(
    store: Store, whole: Box, searches: Sequence[Search], batch: int | None, rng: np.random.Generator
) -> None:
    """Each step runs the points with the greatest expected improvement of any bound."""
    if whole.dimension > _MOST_INPUTS:
        return
    count = min(max(3 * whole.dimension + 4, store.left // 12), store.left // 3, _MOST_RUNS // 2)
    store(whole.place(latin_hypercube(int(count), whole.dimension, rng)))
    while store.left and len(store) < _MOST_RUNS:
        defined = np.isfinite(store.values)
        x, y = whole.unit(store.points[defined]), store.values[defined]
        if y.size < 4 or not np.ptp(y) or not np.ptp(x, axis=0).all():
            return
        centre, scale = y.mean(), np.ptp(y) * (y / np.ptp(y)).std()
        training = Training(x, (y - centre) / scale, [None] * whole.dimension, centre / scale, may_be_noisy=False)
        process = fit_kriging(training, SurrogateOptions()).predictor
        assert isinstance(process, Process)
        offers = [_offers(search, whole, process, centre, scale, rng) for search in searches]
        points, gains = map(np.concatenate, zip(*offers, strict=True))
        size = batch or (1 if len(store) + store.left <= 40 else 4)
        before = len(store)
        store(points[_apart(whole.unit(points), gains * _defined_near(store, whole, points), size)])
        if len(store) == before:
            return


def _offers(
    search: Search, whole: Box, process: Process, centre: float, scale: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Candidates all over the box, on its faces and around the best of them, with their expected improvements."""
    box, (best, value) = search.box, search.best()
    goal, shape = np.minimum((value - search.sign * centre) / scale, 1e3), (_CANDIDATES, box.dimension)

    def gains(unit: Array) -> Array:
        mean, std = process.predict_with_std(whole.unit(box.place(unit)))
        ahead, std = goal - search.sign * mean, np.maximum(std, 1e-12)
        return np.asarray(ahead * ndtr(ahead / std) + std * np.exp(-0.5 * (ahead / std) ** 2) / np.sqrt(2 * np.pi))

    def around(point: Array) -> Array:
        return np.asarray(
            np.clip(point + rng.standard_normal(shape) * np.geomspace(0.01, 0.5, _CANDIDATES)[:, None], 0, 1)
        )

    unit = np.vstack([rng.uniform(-0.2, 1.2, shape).clip(0, 1), rng.integers(2, size=shape)[:64], around(best)])
    first = gains(unit)
    closer = around(unit[first.argmax()])
    return box.place(np.vstack([unit, closer])), np.append(first, gains(closer))


def _defined_near(store: Store, whole: Box, points: Array) -> Array:
    """Whether the nearest run had a value. Kriging never hears of the others, and would ask there for ever."""
    from scipy.spatial import KDTree  # slow to import

    distance, nearest = KDTree(whole.unit(store.points)).query(whole.unit(points))
    return np.asarray(np.isfinite(store.values[nearest]) & (distance > 1e-4))


def _apart(unit: Array, gains: Array, count: int) -> list[int]:
    chosen: list[int] = []
    while len(chosen) < count and gains.max() > _WORTH_A_RUN:
        chosen.append(int(gains.argmax()))
        gains = gains * (np.abs(unit - unit[chosen[-1]]).max(axis=1) > _APART)
    return chosen
