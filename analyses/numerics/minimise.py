"""The least value of a function in each of many boxes at once: screening, then projected BFGS on arrays.

Points are columns: an array of shape (d, n) holds n points. One call of the function serves all boxes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from analyses.numerics.arrays import Array

Objective = Callable[[Array, Array], Array]
"""From the numbers of some boxes and one point in each, to the values there; NaN where there is none."""

_ALL_VERTICES_UP_TO = 6
_DIFFERENCE = 1e-7
_TOLERANCE = 1e-9
_WORKING_SET = 2**20


@dataclass(frozen=True, slots=True)
class Effort:
    points: int = 8
    starts: int = 3
    steps: int = 25

    def times(self, factor: int) -> "Effort":
        return Effort(self.points * factor, round(self.starts * factor**0.5), round(self.steps * factor**0.5))


@dataclass(frozen=True, slots=True)
class Minimum:
    value: Array
    """Infinite where no point of the box had a value."""
    point: Array
    failed: Array
    """Whether some point of the box had no value."""


@np.errstate(all="ignore")
def minimise(objective: Objective, low: Array, high: Array, effort: Effort, enough: float = -np.inf) -> Minimum:
    """Search each box [low, high]. The search of a box ends early once a value is at or below `enough`."""
    count = low.shape[1]
    best = Minimum(np.full(count, np.inf), low.copy(), np.zeros(count, dtype=bool))
    free_sides = np.count_nonzero(high > low, axis=0)
    for sides in np.unique(free_sides).tolist():
        boxes = np.flatnonzero(free_sides == sides)
        per_box = max(effort.starts * (sides + 4) ** 2, screening_points(sides, effort.points).shape[1])
        for chunk in np.array_split(boxes, -(-boxes.size * per_box // _WORKING_SET)):
            cubes = _Cubes(objective, chunk, low[:, chunk], high[:, chunk], sides)
            unit, best.value[chunk] = _search(cubes, effort, enough)
            best.point[:, chunk], best.failed[chunk] = cubes.place(np.arange(chunk.size), unit), cubes.failed
    return best


@cache
def screening_points(dimension: int, count: int) -> Array:
    """The centre of the unit cube, its vertices while they are few, and a fixed Latin hypercube."""
    if dimension == 0:
        return np.empty((0, 1))
    spread = (np.random.default_rng(0).permuted(np.tile(np.arange(count), (dimension, 1)), axis=1) + 0.5) / count
    vertices = list(product((0.0, 1.0), repeat=dimension)) if dimension <= _ALL_VERTICES_UP_TO else []
    return np.column_stack([np.full(dimension, 0.5), *vertices, spread])


class _Cubes:
    """Boxes with the same number of free sides, each scaled to the unit cube."""

    def __init__(self, objective: Objective, boxes: Array, low: Array, high: Array, sides: int) -> None:
        self.objective, self.boxes, self.low, self.sides = objective, boxes, low, sides
        self.axes = np.argsort(high <= low, axis=0, kind="stable")[:sides]
        self.start, self.end = np.take_along_axis(low, self.axes, 0), np.take_along_axis(high, self.axes, 0)
        self.failed = np.zeros(boxes.size, dtype=bool)

    def place(self, rows: Array, unit: Array) -> Array:
        moved = self.start.take(rows, axis=1) * (1 - unit) + self.end.take(rows, axis=1) * unit
        if self.sides == len(self.low):
            return np.asarray(moved)
        points = self.low.take(rows, axis=1)
        np.put_along_axis(points, self.axes.take(rows, axis=1), moved, 0)
        return points

    def __call__(self, rows: Array, unit: Array) -> Array:
        values = self.objective(self.boxes[rows], self.place(rows, unit))
        undefined = np.isnan(values)
        self.failed[rows[undefined]] = True
        return np.where(undefined, np.inf, values)

    def gradient(self, rows: Array, unit: Array, values: Array) -> Array:
        steps = np.where(unit > 0.5, -_DIFFERENCE, _DIFFERENCE)
        nudged = np.tile(unit[:, None, :], (1, self.sides, 1))
        nudged[np.arange(self.sides), np.arange(self.sides)] += steps
        there = self(np.tile(rows, self.sides), nudged.reshape(self.sides, -1)).reshape(self.sides, -1)
        return np.nan_to_num((there - values) / steps, posinf=0, neginf=0)


def _search(cubes: _Cubes, effort: Effort, enough: float) -> tuple[Array, Array]:
    rows = np.arange(cubes.boxes.size)
    shared = screening_points(cubes.sides, effort.points)
    unit = np.repeat(shared[:, :, None], rows.size, axis=2)
    values = cubes(np.tile(rows, shared.shape[1]), unit.reshape(cubes.sides, shared.shape[1] * rows.size))
    values = values.reshape(-1, rows.size)
    if cubes.sides == 0:
        return unit[:, 0], values[0]
    if cubes.sides > _ALL_VERTICES_UP_TO:
        downhill = 1.0 * (cubes.gradient(rows, unit[:, 0], values[0]) < 0)
        unit = np.concatenate([unit, downhill[:, None], 1 - downhill[:, None]], axis=1)
        values = np.vstack([values, cubes(rows, downhill), cubes(rows, 1 - downhill)])
    spread = np.max(values, axis=0, where=values < np.inf, initial=-np.inf) - values.min(axis=0)

    order = np.argsort(values, axis=0)[: effort.starts]
    unit, values = np.take_along_axis(unit, order[None], 1), np.take_along_axis(values, order, 0)
    start, box = np.nonzero(np.isfinite(values) & (values[0] > enough) & (spread > 0))
    unit[:, start, box], values[start, box] = _descend(
        cubes, box, unit[:, start, box], values[start, box], _TOLERANCE * spread[box], effort.steps, enough
    )
    winner = values.argmin(axis=0)
    return unit[:, winner, rows], values[winner, rows]


def _descend(
    cubes: _Cubes, rows: Array, x: Array, value: Array, tolerance: Array, steps: int, enough: float
) -> tuple[Array, Array]:
    """Projected BFGS from each column of x. Finished columns leave the arrays after each step."""
    end_x, end_value = x.copy(), value.copy()
    live = np.arange(rows.size)
    inverse = np.zeros((cubes.sides, cubes.sides, rows.size))  # 0 stands for no curvature known
    move, old_slope, old_held = np.zeros_like(x), np.zeros_like(x), np.zeros(x.shape, dtype=bool)
    for _ in range(steps):
        if not live.size:
            break
        slope = cubes.gradient(rows[live], x, value)
        held = ((x <= 0) & (slope >= 0)) | ((x >= 1) & (slope <= 0))
        slope[held] = 0
        going = np.abs(slope).max(axis=0) > tolerance[live]
        live, x, value, inverse, move, slope, old_slope, held, old_held = (
            array.compress(going, axis=-1)
            for array in (live, x, value, inverse, move, slope, old_slope, held, old_held)
        )
        inverse = _updated(inverse * (held == old_held).all(axis=0), move * ~held, (slope - old_slope) * ~held)
        direction = -np.einsum("ijn,jn->in", inverse, slope) * ~held
        steepest = ~((direction * slope).sum(axis=0) < 0)
        reach = np.where(move.any(axis=0), 4 * np.abs(move).max(axis=0), 0.25)
        direction = np.where(steepest, -slope / np.abs(slope).max(axis=0) * reach, direction)

        new_x, new_value = _backtrack(cubes, rows[live], x, value, direction, slope, tolerance[live])
        end_x[:, live], end_value[live] = new_x, new_value
        gained = value - new_value > tolerance[live]
        # A failed quasi-Newton step gets one steepest step more, unless the slope promises nothing.
        going = (gained | (~steepest & (np.abs(slope).max(axis=0) > 1e4 * tolerance[live]))) & (new_value > enough)
        live, x, value, inverse, move, old_slope, old_held = (
            array.compress(going, axis=-1)
            for array in (live, new_x, new_value, inverse * gained, (new_x - x) * gained, slope, held)
        )
    return end_x, end_value


def _updated(inverse: Array, move: Array, change: Array) -> Array:
    """The BFGS update of the inverse Hessians; those without positive curvature start afresh."""
    curvature = (move * change).sum(axis=0)
    guess = np.eye(len(move))[:, :, None] * (curvature / (change * change).sum(axis=0))
    inverse = np.where(inverse.any(axis=(0, 1)), inverse, guess)
    mapped = np.einsum("ijn,jn->in", inverse, change)
    along = (move * (1 + (change * mapped).sum(axis=0) / curvature) / 2 - mapped) / curvature
    half = along[:, None] * move[None]
    return np.where(curvature > 0, inverse + half + half.transpose(1, 0, 2), 0)


def _backtrack(
    cubes: _Cubes, rows: Array, x: Array, value: Array, direction: Array, slope: Array, tolerance: Array
) -> tuple[Array, Array]:
    new_x, new_value = x.copy(), value.copy()
    trying = np.arange(rows.size)
    for _ in range(12):
        if not trying.size:
            break
        trial = np.clip(x + direction, 0, 1)
        there, promised = cubes(rows[trying], trial), (slope * (trial - x)).sum(axis=0)
        better = there < value + 1e-4 * np.minimum(promised, 0)
        new_x[:, trying[better]], new_value[trying[better]] = trial[:, better], there[better]
        parabola = np.nan_to_num(-promised / (2 * (there - value - promised)))
        direction = direction * (np.clip(parabola, 0.1, 0.5) / np.maximum(np.abs(direction).max(axis=0), 1))
        again = ~better & ~((promised <= 0) & (-promised < tolerance[trying]))
        trying, x, value, direction, slope = (
            array.compress(again, axis=-1) for array in (trying, x, value, direction, slope)
        )
    return new_x, new_value
