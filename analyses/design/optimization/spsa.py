"""Simultaneous perturbation stochastic approximation over the unit cube (Medina 2014, App. A), within limits.

Row 0 of every array is the objective. The other rows are limits, kept at or below 0 by an augmented Lagrangian.
Each row is divided by the running size of its slope, so that neither its unit nor its offset matters.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array

_LARGEST_STEP = 0.1
_NARROW, _WIDE = 0.0002, 0.03
_PULL = 0.3
"""The share of the way back to a broken limit that one step goes."""
_BINDING = 0.01
_FEWEST_AVERAGED = 10
_WALL = 8
"""So many times steeper than of late."""


@dataclass(frozen=True, slots=True)
class Rows:
    """Between two designs: each row's value, its 95 % error, and its rise from the first design to the second."""

    values: Array
    errors: Array
    rises: Array


class Walk:
    def __init__(self, start: Array, limits: int, rng: np.random.Generator) -> None:
        self.x, self._rng, self._steps = start, rng, 0
        self._multipliers = np.zeros(limits)
        self._slopes, self._scales = np.zeros((1 + limits, start.size)), np.zeros(1 + limits)
        self._reach, self._damping = _LARGEST_STEP, np.ones(start.size)
        self._trend, self._round, self._last_round = np.zeros((3, start.size))
        self._signs: list[Array] = []
        self._before, self._retreats = start, 0
        self._merit: tuple[Array, Rows] | None = None
        """The weights of the rows that the last step went by, and the rows before it."""
        self._late: list[tuple[Array, Array, Array]] = []

    def sides(self, *, wide: bool) -> Array:
        """The two designs to compare. `wide` is for a quantity with jumps, which close designs seldom straddle."""
        if not self._signs:
            self._begin_round()
        size = (_WIDE if wide else _NARROW) / (self._steps + 1) ** 0.101
        return np.asarray(np.clip(self.x, size, 1 - size) + np.outer([-size, size], self._signs.pop()))

    def step(self, sides: Array, rows: Rows, *, late: bool) -> None:
        """`late` steps are averaged in the end."""
        if self._has_overshot(sides[1] - sides[0], rows):
            self._signs.append(np.sign(sides[1] - sides[0]))  # or the steepest direction might never count
            self.retreat()
            return
        gradients = self._gradients(sides[1] - sides[0], rows.rises, 0.4 if late else 0.8)
        values = rows.values + self._slopes @ (self.x - sides.mean(axis=0))
        if late:
            self._late.append((self.x, values, gradients))
        scales = self._rescale(gradients, late=late)
        gain = _LARGEST_STEP * (10 / (self._steps + 10)) ** 0.602
        forces = np.maximum(self._multipliers + _PULL / gain * np.clip(values / scales, -1, 0.5)[1:], 0)
        rate = 0.1 * self._damping.mean() ** 0.5  # multipliers that outrun the design make it swing
        self._multipliers += rate * (np.minimum(forces, 100) - self._multipliers)
        weights = np.append(self.x.size**0.25, forces) / scales  # many inputs would each get a short step
        move = -gain * weights @ gradients
        self._trend, self._round = self._trend + 0.3 * (move - self._trend), self._round + move
        step = np.where(self._blocked(move), 0, self._damping * move)
        step *= self._reach / max(np.abs(step).max(), self._reach)
        self._before, self.x, self._merit = self.x, np.clip(self.x + step, 0, 1), (weights, rows)
        self._steps, self._retreats, self._reach = self._steps + 1, 0, min(1.3 * self._reach, _LARGEST_STEP)

    def retreat(self) -> bool:
        """Half of the way back, from a design that is far worse or has no numbers. False at the start."""
        self.x, self._retreats = (self.x + self._before) / 2, self._retreats + 1
        self._reach = max(float(np.abs(self.x - self._before).max()), 1e-6)
        return self._steps > 0

    def settle(self) -> bool:
        """Whether the walk has come to rest. If it did so late, the designs before that are not averaged."""
        if not self._is_at_rest():
            self._late = self._late[len(self._late) // 2 :]
        return self._is_at_rest()

    def _is_at_rest(self) -> bool:
        """Whether the late designs scatter about one point, with no steady drift, and at each limit that binds."""
        if len(self._late) < _FEWEST_AVERAGED:
            return False
        path, values, _ = map(np.array, zip(*self._late, strict=True))
        binds = np.append(False, self._multipliers > _BINDING)
        gaps = -values[:, binds] / self._scales[binds]
        if (gaps.mean(axis=0) > 0.005 + 2 * gaps.std(axis=0) / len(path) ** 0.5).any():
            return False
        means = np.array([block.mean(axis=0) for block in np.array_split(path, 4)])
        drift, moves = np.abs(means[2:].mean(axis=0) - means[:2].mean(axis=0)), np.diff(means, axis=0)
        steady = (np.abs(np.sign(moves).sum(axis=0)) == 3) & (drift > 1.6 * path.std(axis=0))
        return bool((drift < np.where(steady, 0.005, 0.03)).all() and path.std(axis=0).max() < 0.1)

    def probes(self, x: Array) -> tuple[list[Array], Array]:
        """Directions in which to doubt the end, and the weights of the rows by which to judge a step along them.

        They are the axes and the valley along which the late designs spread, each bent to keep the binding limits.
        """
        path, _, gradients = map(np.array, zip(*self._late, strict=True))
        slopes = gradients.mean(axis=0)
        slopes /= (sizes := np.maximum(_lengths(slopes), 1e-300))[:, None]
        binds, free = np.append(False, self._multipliers > _BINDING), (x > 0.005) & (x < 0.995)
        normals, bend = slopes[binds], np.linalg.pinv(slopes[binds] * free, rcond=0.05)
        valley = np.linalg.svd(path - path.mean(axis=0), full_matrices=False)[2][: min(x.size - 1, 1)]
        bent = [axis - bend @ (normals @ axis) for axis in (*np.eye(x.size), *valley)]
        kept = [one / size for one in bent if (size := np.abs(one).max()) > 0.05 and (abs(normals @ one) < 0.05).all()]
        weights = np.eye(len(slopes))[0]
        weights[binds] = np.maximum(-slopes[0] @ bend, 0) * sizes[0] / sizes[binds]
        return kept, weights

    def end(self, exact: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The mean of the late designs, moved inside the limits by their errors; and how far within each it lies.

        `exact` gives the limits at a design, with NaN for those that can only be sampled.
        """
        if not self._late:
            return self.x, np.empty(0)
        path, values, gradients = map(np.array, zip(*self._late, strict=True))
        x = centre = path.mean(axis=0)
        sizes = _lengths(gradients.mean(axis=0))[1:]
        sizes[sizes == 0] = np.maximum(np.abs(values[:, 1:]).max(axis=0), 1e-300)[sizes == 0]
        slopes = gradients.mean(axis=0)[1:] / sizes[:, None]
        at_centre = values[:, 1:] / sizes - (path - centre) @ slopes.T
        errors = 2 * at_centre.std(axis=0) / len(path) ** 0.5

        def excesses(x: Array) -> Array:
            known = exact(x) / sizes
            return np.where(np.isnan(known), at_centre.mean(axis=0) + errors + slopes @ (x - centre), known)

        first = excess = excesses(x)
        for attempt in range(5):
            if not 0 < excess.max(initial=0) < 0.05:
                break
            near = excess > -3 * excess.max()
            free = ~self._blocked(-np.maximum(excess, 0) @ slopes, x)
            wanted = np.where(excess > 0, excess * (1 + 0.2 * attempt) + 1e-7, 0)[near]
            move = np.linalg.lstsq(slopes[near] * free, wanted, rcond=0.01)[0]
            excess = excesses(x := np.clip(x - np.clip(move, -0.05, 0.05), 0, 1))
        if excess.max(initial=0) > max(first.max(initial=0), 0):
            x, excess = centre, first
        binds = (self._multipliers > _BINDING) & (excess > -0.005)
        return x, np.where(binds, np.minimum(-excess, 0), -excess) / _LARGEST_STEP

    def _begin_round(self) -> None:
        """An input that swings to and fro from round to round takes shorter steps."""
        swings = self._round * self._last_round < 0
        self._damping = np.clip(self._damping * np.where(swings, 0.7, 1.6), 1e-4, 1)
        self._round, self._last_round = np.zeros(self.x.size), self._round
        self._signs = _orthogonal_signs(self.x.size, self._rng)

    def _has_overshot(self, span: Array, rows: Rows) -> bool:
        """Whether the last step ran into a wall: a design that is surely worse, on a far steeper slope."""
        if self._merit is None or self._retreats >= 3:
            return False
        weights, before = self._merit
        is_worse = weights @ (rows.values - before.values) > weights @ (rows.errors + before.errors)
        is_steep = (np.abs(rows.rises) * _lengths(1 / span[None]) > _WALL * self._scales) & (weights > 0)
        return bool(is_worse and is_steep.any())

    def _gradients(self, span: Array, differences: Array, rate: float) -> Array:
        """Only what the running slopes miss is spread over all inputs, or a steep one would drown the rest."""
        surprise = np.outer(differences - self._slopes @ span, 1 / span)
        gradients = self._slopes + surprise
        self._slopes = self._slopes + rate * surprise / span.size
        return np.asarray(gradients)

    def _rescale(self, gradients: Array, *, late: bool) -> Array:
        """The scales from before this step, since one that knew it would belittle rare, steep slopes."""
        free = ~self._blocked(self._trend)
        sizes = np.maximum(_lengths(gradients * free), (1e-3 if free.any() else 1) * _lengths(gradients))
        scales = np.maximum(np.where(self._scales > 0, self._scales, sizes), 1e-3 * sizes)
        self._scales = scales + (0.05 if late else 0.3) * (sizes - scales)
        if late and scales.all():  # the balance that was found must not shift with them
            growth = self._scales / scales
            self._multipliers *= growth[1:] / growth[0]
        return np.where(scales > 0, scales, np.inf)

    def _blocked(self, move: Array, x: Array | None = None) -> Array:
        x = self.x if x is None else x
        return np.asarray(((x <= 0) & (move < 0)) | ((x >= 1) & (move > 0)))


def _lengths(rows: Array) -> Array:
    return np.asarray(np.hypot.reduce(rows, axis=1, initial=0))


def _orthogonal_signs(size: int, rng: np.random.Generator) -> list[Array]:
    """Random directions of ±1 whose errors cancel over the whole set: the rows of a shuffled Hadamard matrix."""
    matrix: Array = np.ones((1, 1))
    while len(matrix) < size:
        matrix = np.kron(matrix, [[1, 1], [1, -1]])
    return list(rng.permutation(matrix)[:, rng.permutation(len(matrix))[:size]] * rng.choice([-1, 1], size))
