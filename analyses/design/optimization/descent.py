"""A local minimum of the largest of some functions over the unit cube, with others at or below 0."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array

Functions = Callable[[Array], tuple[Array, Array]]
"""From a design to the objectives and the constraints, each on a scale of about 1. They are repeatable but rough."""

_INSIDE = 1e-7
_HUGE = 1e4


@dataclass(frozen=True, slots=True)
class Point:
    x: Array
    objective: float
    violation: float

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.violation, 0), self.objective


def point_of(functions: Functions, x: Array) -> Point:
    objectives, constraints = functions(x)
    return Point(x, float(objectives.max()), float(constraints.max(initial=-np.inf)))


def descend(functions: Functions, start: Array, step: float) -> list[Array]:
    """The path, which ends at the best point. Slopes are taken over `step`, which is wider than the roughness.

    Where no point keeps the constraints, the best one breaks them least.
    """
    seen: dict[bytes, Point] = {}

    def values(x: Array) -> tuple[Array, Array]:
        x = np.clip(x, 0, 1)
        seen[x.tobytes()] = point_of(functions, x)
        objectives, constraints = (np.clip(np.nan_to_num(v, nan=_HUGE), -_HUGE, _HUGE) for v in functions(x))
        return objectives, constraints + _INSIDE

    def best() -> Point:
        return min(seen.values(), key=lambda point: point.rank)

    path, nothing = [start], np.empty(0)
    if values(start)[1].max(initial=0) > 0.05:
        path += _least_largest(lambda x: (values(x)[1], nothing), start, step, floor=-_INSIDE)
    if best().violation <= 0.05:
        path += _least_largest(values, best().x, step)
        if (
            best().violation > 0 or point_of(functions, path[-1]).violation > 0
        ):  # it came from outside, and stayed there
            _step_inside(values, path[-1], step)
    if best().violation > 0:
        path += _least_largest(lambda x: (values(x)[1], nothing), best().x, step, floor=-_INSIDE)
    _poll(lambda x: (values(x), best())[1], best(), step)
    return [*path, best().x]


def _slopes(function: Callable[[Array], Array], x: Array, step: float) -> Array:
    ends = np.clip(x + step * np.array([-1, 1])[:, None, None] * np.eye(x.size), 0, 1)
    return np.transpose(
        [(function(high) - function(low)) / (high - low).sum() for low, high in zip(*ends, strict=True)]
    )


def _least_largest(functions: Functions, start: Array, step: float, floor: float | None = None) -> list[Array]:
    """Sequential quadratic programming, with the largest objective as one more variable."""
    from scipy.optimize import minimize  # slow to import

    objectives, constraints = functions(start)
    lifted, path = np.append(np.ones(objectives.size), np.zeros(constraints.size)), []

    def together(x: Array) -> Array:
        return np.concatenate(functions(x))

    found = minimize(
        lambda z: z[-1],
        np.append(start, objectives.max()),
        jac=lambda z: np.eye(z.size)[-1],
        method="SLSQP",
        bounds=[(0, 1)] * start.size + [(floor, None)],
        constraints={
            "type": "ineq",
            "fun": lambda z: lifted * z[-1] - together(z[:-1]),
            "jac": lambda z: np.column_stack([-_slopes(together, np.clip(z[:-1], 0, 1), step), lifted]),
        },
        callback=lambda z: path.append(np.clip(z[:-1], 0, 1)),
        options={"maxiter": 12 + 4 * start.size, "ftol": step**2},
    )
    return [*path, np.clip(np.nan_to_num(found.x[:-1], nan=0.5), 0, 1)]


def _step_inside(functions: Functions, x: Array, step: float) -> None:
    """Newton's steps onto the broken constraints, each aimed a little further in."""
    for attempt in range(6):
        constraints = functions(x)[1]
        if (excess := constraints.max() - _INSIDE) <= 0:
            return
        near = constraints > -3 * excess
        slopes = _slopes(lambda x: functions(x)[1], x, step)[near]
        outwards = slopes.T @ np.maximum(constraints[near], 0)
        slopes[:, ((x <= 0) & (outwards > 0)) | ((x >= 1) & (outwards < 0))] = 0
        with suppress(np.linalg.LinAlgError):
            move = np.linalg.lstsq(slopes, constraints[near] + 0.2 * attempt * excess, rcond=1e-3)[0]
            x = np.clip(x - np.clip(move, -0.1, 0.1), 0, 1)
    functions(x)


def _poll(offer: Callable[[Array], Point], best: Point, step: float) -> None:
    """Steps along the axes, for the jumps and plateaus that slopes do not see. `offer` gives the best point so far."""
    for size in (0.1, 0.03, 0.01, 0.003, 0.001):
        for _ in range(10 if size >= step else 0):
            before = best
            for move in np.vstack([np.eye(best.x.size), -np.eye(best.x.size)]):
                best = offer(best.x + size * move)
            if best.rank >= before.rank:
                break
