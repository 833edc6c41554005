"""Simultaneous perturbation stochastic approximation over the unit cube (Medina 2014, App. A), within limits.

Row 0 of every array is the objective. The other rows are limits, kept at or below 0 by an augmented Lagrangian.
Each row is divided by the running size of its slope, so that neither its unit nor its offset matters.
"""

from collections.abc import Callable

import numpy as np

from analyses.numerics.arrays import Array

_LARGEST_STEP = 0.1
_NARROW, _WIDE = 0.0002, 0.03
_PULL = 0.3
"""The share of the way back to a broken limit that one step goes."""
_FEWEST_AVERAGED = 10


class Walk:
    def __init__(self, start: Array, limits: int, rng: np.random.Generator) -> None:
        self.x, self._rng, self._steps = start, rng, 0
        self.multipliers = np.zeros(limits)
        self._slopes, self._scales = np.zeros((1 + limits, start.size)), np.zeros(1 + limits)
        self._damping, self._move, self._trend = np.ones(start.size), np.zeros(start.size), np.zeros(start.size)
        self._before, self._signs = start, list[Array]()
        self._late: list[tuple[Array, Array, Array]] = []

    def sides(self, *, wide: bool) -> Array:
        """The two designs to compare. `wide` is for a quantity with jumps, which close designs seldom straddle."""
        size = (_WIDE if wide else _NARROW) / (self._steps + 1) ** 0.101
        self._signs = self._signs or _orthogonal_signs(self.x.size, self._rng)
        return np.asarray(np.clip(self.x, size, 1 - size) + np.outer([-size, size], self._signs.pop()))

    def step(self, sides: Array, values: Array, differences: Array, *, late: bool) -> None:
        """From each row's value between the sides, and its rise from one to the other. `late` steps are averaged."""
        gradients = self._gradients(sides[1] - sides[0], differences, 0.2 if late else 0.5)
        values = values + self._slopes @ (self.x - sides.mean(axis=0))
        if late:
            self._late.append((self.x, values, gradients))
        scales = self._rescale(gradients, 0.05 if late else 0.3)
        gain = _LARGEST_STEP * (10 / (self._steps + 10)) ** 0.602
        forces = np.maximum(self.multipliers + _PULL / gain * np.clip(values / scales, -1, 0.5)[1:], 0)
        self.multipliers += 0.15 * (np.minimum(forces, 100) - self.multipliers)
        move = -gain * np.append(1, forces) @ (gradients / scales[:, None])
        self._trend += 0.3 * (move - self._trend)
        step = np.where(self._blocked(move), 0, self._damping * move)
        step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
        swings = move * self._move < 0  # an input that swings to and fro takes shorter steps
        self._damping = np.clip(self._damping * np.where(swings, 0.8, 1.35), 1e-4, 1)
        self._before, self.x, self._move, self._steps = self.x, np.clip(self.x + step, 0, 1), move, self._steps + 1

    def retreat(self) -> bool:
        """Back from a design at which the model gives no numbers. False at the start."""
        self.x, self._damping = self._before, self._damping / 2
        return self._steps > 0

    def has_settled(self) -> bool:
        """Whether the late designs scatter about one point, with no steady drift."""
        if len(self._late) < _FEWEST_AVERAGED:
            return False
        path = np.array([x for x, _, _ in self._late])
        means = np.array([block.mean(axis=0) for block in np.array_split(path, 4)])
        drift, moves = np.abs(means[2:].mean(axis=0) - means[:2].mean(axis=0)), np.diff(means, axis=0)
        steady = (np.abs(np.sign(moves).sum(axis=0)) == 3) & (drift > 1.6 * path.std(axis=0))
        return bool((drift < np.where(steady, 0.005, 0.03)).all() and path.std(axis=0).max() < 0.1)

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
        binds = (self.multipliers > 0.01) & (excess > -0.005)
        return x, np.where(binds, np.minimum(-excess, 0), -excess) / _LARGEST_STEP

    def _gradients(self, span: Array, differences: Array, rate: float) -> Array:
        """Only what the running slopes do not explain is spread over all inputs, or a steep one would drown the rest."""
        surprise = np.outer(differences - self._slopes @ span, 1 / span)
        gradients = self._slopes + surprise
        self._slopes = self._slopes + rate * surprise / span.size
        return np.asarray(gradients)

    def _rescale(self, gradients: Array, rate: float) -> Array:
        """The scales from before this step, since one that knew it would belittle rare, steep slopes."""
        free = ~self._blocked(self._trend)
        sizes = np.maximum(_lengths(gradients * free), (1e-3 if free.any() else 1) * _lengths(gradients))
        scales = np.maximum(np.where(self._scales > 0, self._scales, sizes), 1e-3 * sizes)
        self._scales = scales + rate * (sizes - scales)
        return np.where(scales > 0, scales, np.inf)

    def _blocked(self, move: Array, x: Array | None = None) -> Array:
        x = self.x if x is None else x
        return np.asarray(((x <= 0) & (move < 0)) | ((x >= 1) & (move > 0)))


def _lengths(rows: Array) -> Array:
    return np.asarray(np.hypot.reduce(rows, axis=1, initial=0))


def _orthogonal_signs(size: int, rng: np.random.Generator) -> list[Array]:
    """Random directions of ±1 whose errors cancel over the whole set: the rows of a shuffled Hadamard matrix."""
    matrix = np.ones((1, 1))
    while len(matrix) < size:
        matrix = np.kron(matrix, [[1, 1], [1, -1]])
    return list(rng.permutation(matrix)[:, rng.permutation(len(matrix))[:size]] * rng.choice([-1, 1], size))
