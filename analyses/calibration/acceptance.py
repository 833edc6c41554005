"""The Kolmogorov-Smirnov test of the observations at each θ, and the search for the ends of what it accepts.

One sample serves every θ. The test is written with its quantiles, which are continuous in θ, so that linear
programmes can follow its limits.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from analyses.numerics.arrays import Array

_DIFFERENCE = 0.02
_FINEST = 5e-4
_MOST_LIMITS = 300
_MARGIN = 2e-4  # in the observations' scatter


class Test:
    """`simulate` gives a row of draws for each output at a point of the unit cube. A draw without a value counts both
    ways."""

    def __init__(self, simulate: Callable[[Array], Array], observed: list[Array], critical: Array) -> None:
        self._simulate, self.observed, self.critical = simulate, observed, critical
        self._sorted = lru_cache(maxsize=48)(lambda t: np.sort(simulate(np.array(t)), axis=1))
        self._scales = [float(y.std() or np.abs(y).max() or 1) for y in observed]
        self.tested: dict[tuple[float, ...], tuple[float, Array]] = {}
        """For each point, by how much it passes its worst limit, and the distance of each output."""

    def draws(self, t: Array) -> Array:
        return np.asarray(self._sorted(tuple(t.tolist())))

    def limits(self, t: Array, share: float = 1.0) -> Array:
        """None is above 0 where the distances are within this share of the critical ones."""
        draws, key = self.draws(t), tuple(t.tolist())
        if key not in self.tested:
            distances = np.array([_distance(*pair) for pair in zip(draws, self.observed, strict=True)])
            self.tested[key] = float(self._limits(draws, 1.0).max()), distances
        return self._limits(draws, share)

    def excess(self, t: Array) -> float:
        if (key := tuple(t.tolist())) not in self.tested:
            self.limits(t)
        return self.tested[key][0]

    def ratio(self, t: Array) -> float:
        """The worst distance, as a share of its critical one."""
        self.excess(t)
        return float((self.tested[tuple(t.tolist())][1] / self.critical).max())

    @property
    def accepted(self) -> list[Array]:
        return [np.array(t) for t, (excess, _) in self.tested.items() if excess <= 0]

    def _limits(self, draws: Array, share: float) -> Array:
        parts = [np.array([-1e6])]
        for x, y, reach, scale in zip(draws, self.observed, share * self.critical, self._scales, strict=True):
            failed, steps = np.count_nonzero(np.isnan(x)), np.arange(y.size + 1) / y.size
            for way, levels, shift in ((1, steps[1:] - reach, failed), (-1, steps[:-1] + reach, 0)):
                used = (levels > 0) & (levels < 1)
                places = levels[used] * x.size - 0.5 - shift
                known = x[: x.size - failed] if failed < x.size else np.zeros(1)
                gaps = way * (np.interp(places, np.arange(known.size), known) - y[used]) / scale
                free = (places < -0.5) if way > 0 else (places > x.size - failed - 0.5)
                parts.append(np.where(free, -1.0, gaps))
        return np.concatenate(parts).clip(-1e6, 1e6)


def _distance(x: Array, y: Array) -> float:
    failed, steps = np.count_nonzero(np.isnan(x)), np.arange(y.size + 1) / y.size
    below, through = (np.searchsorted(x, y, side) / x.size for side in ("left", "right"))
    return float(max((steps[1:] - through - failed / x.size).max(), (below - steps[:-1]).max(), 0))


def slopes(test: Test, t: Array, share: float = 1.0, size: float = _DIFFERENCE) -> Array:
    steps = np.where(t + size > 1, -size, size)
    here = test.limits(t, share)
    moved = [test.limits(t + step * axis, share) for step, axis in zip(steps, np.eye(t.size), strict=True)]
    return np.asarray((np.array(moved) - here).T / steps)


def programme(t: Array, limits: Array, jacobian: Array, radius: float, aim: Array | None) -> Array | None:
    """The point that goes furthest along `aim` within the linearised limits, moving no more than it must.

    Without an aim, the one that lies deepest within them.
    """
    from scipy.optimize import linprog  # slow to import

    near = np.argsort(-limits - radius * np.abs(jacobian).sum(axis=1))[:_MOST_LIMITS]
    matrix = np.column_stack([jacobian[near], -jacobian[near], -np.ones(near.size)])
    gain = np.zeros(t.size) if aim is None else aim
    bounds: list[tuple[float | None, float | None]] = [(0, min(radius, room)) for room in (*(1 - t), *t)]
    bounds.append((None, None) if aim is None else (-_MARGIN, -_MARGIN))
    found = linprog([*(1e-3 - gain), *(1e-3 + gain), 1], matrix, -limits[near], bounds=bounds)
    if not found.success:
        return None
    moved = t + found.x[: t.size] - found.x[t.size : -1]
    return np.where(moved < 1e-9, 0.0, np.where(moved > 1 - 1e-9, 1.0, moved))


def descend(test: Test, t: Array, *, until_accepted: bool) -> Array:
    """Towards the least distance."""
    radius = 0.25
    for _ in range(20 if t.size else 0):
        if until_accepted and test.excess(t) <= 0:
            break
        share = 1.0 if until_accepted else 0.9 * min(test.ratio(t), 0.9 / test.critical.max())
        merit = test.excess if until_accepted else test.ratio
        limits, jacobian = test.limits(t, share), slopes(test, t, share, min(_DIFFERENCE, radius))
        while radius > _FINEST:
            moved = programme(t, limits, jacobian, radius, None)
            if moved is not None and merit(moved) < merit(t) - 1e-3 * abs(merit(t)):
                t, radius = moved, min(1.5 * radius, 0.5)
                break
            radius /= 3
        else:
            break
    return t


def push(test: Test, t: Array, aim: Array) -> tuple[Array, bool]:
    """From an accepted point as far as it goes along `aim`, and whether the search came to rest."""
    radius = 0.25
    for _ in range(40):
        if aim @ t >= aim.clip(0).sum():
            return t, True
        limits, jacobian = test.limits(t), slopes(test, t, size=np.clip(radius, _DIFFERENCE / 8, _DIFFERENCE))
        while (moved := _step(test, t, limits, jacobian, radius, aim)) is None:
            if (radius := radius / 3) < _FINEST:
                return t, True
        t, radius = moved, min(2 * radius, 0.5)
    return t, False


def _step(test: Test, t: Array, limits: Array, jacobian: Array, radius: float, aim: Array) -> Array | None:
    """One step in the trust region, pulled back onto the limits where they curve."""
    moved = programme(t, limits, jacobian, radius, aim)
    for _ in range(4):
        if moved is None or aim @ (moved - t) < _FINEST / 10:
            return None
        if test.excess(moved) <= 0:
            return moved
        moved = programme(t, test.limits(moved) - jacobian @ (moved - t), jacobian, radius, aim)
    return None
