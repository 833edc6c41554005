"""Minimising statistics over the unit cube of the fixed unknowns.

The statistics come from one set of draws (common random numbers), so they are repeatable but rough, and the search
uses no derivatives. It scans each unknown over its whole range, which finds interior optima and jumps between
corners; then it closes in. One evaluation gives every statistic, and all of them share one store of evaluations.
"""

from collections.abc import Callable, Iterable

import numpy as np

from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points

_COARSE, _FINEST = 1 / 64, 1e-9


class UnknownSearch:
    def __init__(self, statistics: Callable[[Array], Array], dimension: int, tolerance: float | None = None) -> None:
        """`tolerance` is a difference that does not matter; by default a small share of each statistic's range."""
        self._statistics, self._dimension, self._given_tolerance = statistics, dimension, tolerance
        self._store: dict[tuple[float, ...], Array] = {}
        self._grid = np.linspace(0, 1, 33 if dimension == 1 else 9 if dimension <= 6 else 5)
        self.settled = True
        """False if a search with a fixed number of steps was still gaining at its end."""

    def __call__(self, t: Array) -> Array:
        key = tuple(t.tolist())
        if key not in self._store:
            values = np.atleast_1d(self._statistics(t))
            self._store[key] = np.where(np.isnan(values), np.inf, values)
        return self._store[key]

    @property
    def least_values(self) -> Array:
        return np.asarray(np.min(list(self._store.values()), axis=0))

    def best(self, statistic: int = 0) -> Array:
        return np.array(min(self._store, key=lambda key: self._store[key][statistic]))

    def explore(self, statistics: Iterable[int] = (0,), hints: Iterable[Array] = ()) -> None:
        """A global search for each of these statistics, from the centre and the best of a space-filling design."""
        design = [*screening_points(self._dimension, min(16 * self._dimension, 64)).T, *hints]
        values = np.array([self(t) for t in design])
        if not self._dimension:
            return
        for statistic in statistics:
            starts = [design[0]]
            for index in np.argsort(values[:, statistic], kind="stable"):
                if all(np.abs(design[index] - start).max() > 0.3 for start in starts):
                    starts.append(design[index])
                if len(starts) > (2 if self._dimension <= 8 else 1):
                    break
            ends = {tuple(self._sweep(start, statistic, self._grid)) for start in [*starts, self.best(statistic)]}
            for end in sorted(ends, key=lambda key: self._store[key][statistic])[:2]:
                self._close_in(np.array(end), statistic, _FINEST)
            self._follow_ridge(self.best(statistic), statistic)

    def improve(self, statistics: Iterable[int]) -> None:
        """A quick search for each of these, from the best point so far."""
        for statistic in statistics if self._dimension else ():
            self._close_in(self._sweep(self.best(statistic), statistic, self._grid), statistic, self._grid[1] / 2)

    def refine(self, statistic: int) -> None:
        """A local search to full resolution, from the best point so far."""
        self._close_in(self._sweep(self.best(statistic), statistic, np.array([0.0, 1.0])), statistic, _FINEST)
        self._follow_ridge(self.best(statistic), statistic)

    def step(self, t: Array, statistic: int = 0) -> Array:
        """One scan of each unknown over its whole range, then the best moves together."""
        return self._step(t, statistic, np.tile(self._grid, (self._dimension, 1))) if self._dimension else t

    def _sweep(self, t: Array, statistic: int, grid: Array) -> Array:
        for _ in range(6):
            moved = self._step(t, statistic, np.tile(grid, (self._dimension, 1)))
            if moved is t:
                break
            t = moved
        return t

    def _close_in(self, t: Array, statistic: int, finest: float) -> None:
        step, tolerance = self._grid[1] / 2, self._tolerance(statistic)
        while step >= finest:
            # An unknown at an end is tried just inside it only once, and again on a fine grid.
            tried = ((t > 0) & (t < 1)) | (step in (self._grid[1] / 2, _COARSE))
            positions = np.clip(t[:, None] + np.outer(tried, [-step, step]), 0, 1)
            if step < _COARSE and np.ptp(np.nan_to_num(self._scan(t, statistic, positions))) <= tolerance:
                break
            t = self._step(t, statistic, positions)
            step /= 2

    def _tolerance(self, statistic: int) -> float:
        values = np.array([values[statistic] for values in self._store.values()])
        finite = values[np.isfinite(values)]
        return self._given_tolerance or (2e-4 * float(np.ptp(finite)) if finite.size else 0.0)

    def _scan(self, t: Array, statistic: int, positions: Array) -> Array:
        axes = np.arange(self._dimension)
        return np.array([[self(np.where(axes == axis, x, t))[statistic] for x in positions[axis]] for axis in axes])

    def _step(self, t: Array, statistic: int, positions: Array) -> Array:
        """Try these positions of each unknown alone, then the best moves together: all, half of them, and so on."""
        here, axes = self(t)[statistic], np.arange(self._dimension)
        values = self._scan(t, statistic, positions)
        target, least = positions[axes, values.argmin(axis=1)], values.min(axis=1)
        gaining = np.argsort(least)[: np.count_nonzero(least < here - 1e-12 * np.nan_to_num(abs(here), posinf=0))]
        if not gaining.size:
            return t
        counts = {-(-gaining.size // 2**halvings) for halvings in range(gaining.size.bit_length() + 1)}
        trials = [np.where(np.isin(axes, gaining[:count]), target, t) for count in sorted(counts)]
        return min(trials, key=lambda trial: self(trial)[statistic])

    def _follow_ridge(self, t: Array, statistic: int) -> None:
        """Moves along the axes stall on a ridge that runs across them, such as a resonance. A simplex does not."""
        from scipy.optimize import minimize  # slow to import

        inside = (t > 0) & (t < 1)
        axes = np.flatnonzero(inside | (self._dimension <= 4))
        if not inside.any() or not 2 <= axes.size <= 8 or not np.isfinite(self(t)[statistic]):
            return

        def value(x: Array) -> float:
            moved = t.copy()
            moved[axes] = np.clip(x, 0, 1)
            return float(self(moved)[statistic])

        tolerance = self._tolerance(statistic)
        for size in (0.1, 0.03, 0.1, 0.01, 0.03):  # a simplex collapses on a sharp ridge, so it starts afresh
            before, x = self(t)[statistic], t[axes]
            simplex = x + np.vstack([np.zeros(axes.size), np.diag(np.where(x > 0.5, -size, size))])
            options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": tolerance, "maxfev": 100 * axes.size}
            with np.errstate(invalid="ignore"):
                minimize(value, x, method="Nelder-Mead", options=options)
            t = self.best(statistic)
            if self(t)[statistic] > before - 2 * tolerance:
                break
