"""Design points: the failing points nearest the origin of standard normal space, and the approximations around them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import log_ndtr, ndtr

from analyses.inputs.laws import NORMAL
from analyses.numerics.arrays import Array
from analyses.reliability.estimate import Margin
from analyses.reliability.mixture import Component, Mixture

_DIFFERENCE, _TOLERANCE, _MOST_STEPS, _LONGEST_STEP = 1e-4, 1e-3, 30, 6.0
SCOUTS, MOST_POINTS = 600, 40


@dataclass(frozen=True, slots=True)
class DesignPoint:
    alpha: Array
    """The unit vector along which the margin falls."""
    beta: float
    """Below 0 if the origin fails."""
    slope: float
    converged: bool

    @property
    def u(self) -> Array:
        return self.beta * self.alpha


@np.errstate(all="ignore")
def nearest_failure(margin: Margin, u: Array, rng: np.random.Generator) -> DesignPoint | None:
    """HL-RF with a line search. Where the margin is flat or undefined, or the search sticks on a ridge between
    two modes, it starts again nearby, a few times."""
    found, restarts, g = None, 0, margin(u[:, None], None)[0]
    small = 0.05 * abs(g)  # at a jump the step is short too, but the margin stays
    for _ in range(_MOST_STEPS):
        gradient = (margin(u[:, None] + _DIFFERENCE * np.eye(u.size), None) - g) / _DIFFERENCE
        size = np.abs(gradient).max()
        if not 1e-4 * abs(g) < size < np.inf:
            if (restarts := restarts + 1) > 5:
                break
            u = restarts * rng.standard_normal(u.size)
            g = margin(u[:, None], None)[0]
            continue
        slope = float(size * np.linalg.norm(gradient / size))
        alpha = -gradient / slope
        beta = float(alpha @ u + g / slope)
        step = beta * alpha - u
        found = DesignPoint(alpha, beta, slope, bool(np.linalg.norm(step) < _TOLERANCE and not abs(g) > small))
        if found.converged:
            break
        step *= min(1, _LONGEST_STEP / float(np.linalg.norm(step)))
        penalty = (2 * max(float(np.linalg.norm(u)), abs(beta)) + 1) / slope
        for _ in range(12):
            there = margin((u + step)[:, None], None)[0]
            if (u + step) @ (u + step) / 2 + penalty * abs(there) < u @ u / 2 + penalty * abs(g):
                break
            step /= 2
        else:
            if (restarts := restarts + 3) > 3:
                break
            step = 0.5 * rng.standard_normal(u.size)
            there = margin((u + step)[:, None], None)[0]
        u, g = u + step, there
    return found if found is None or found.converged else _by_sqp(margin, u, found)


def _by_sqp(margin: Margin, u: Array, rough: DesignPoint) -> DesignPoint:
    """HL-RF zigzags where the limit state is strongly curved; a method that learns the curvature does not."""
    from scipy.optimize import minimize  # slow to import

    def scaled(u: Array) -> Array:
        return np.nan_to_num(margin(u.reshape(rough.alpha.size, -1), None) / rough.slope, posinf=1e6, neginf=-1e6)

    def gradient(u: Array) -> Array:
        values = scaled(u[:, None] + _DIFFERENCE * np.eye(u.size, u.size + 1))
        return np.asarray((values[:-1] - values[-1]) / _DIFFERENCE)

    on_limit = {"type": "eq", "fun": scaled, "jac": gradient}
    end = minimize(
        lambda u: (u @ u / 2, u),
        u,
        jac=True,
        method="SLSQP",
        constraints=on_limit,
        options={"ftol": 1e-6, "maxiter": 30},
    )
    if not end.success or not 0 < (slope := float(np.linalg.norm(pull := gradient(end.x)))) < np.inf:
        return rough
    alpha = -pull / slope
    beta = float(alpha @ end.x)
    return DesignPoint(alpha, beta, slope * rough.slope, bool(np.linalg.norm(end.x - beta * alpha) < 0.02))


def design_points(margin: Margin, dimension: int, starts: int, rng: np.random.Generator) -> list[DesignPoint]:
    """From the origin and from random starts, the distinct points, nearest first."""
    first = [np.zeros(dimension), *(2 * rng.standard_normal((starts - 1, dimension)))]
    return _distinct([nearest_failure(margin, start, rng) for start in first])


def with_scouted(
    margin: Margin, dimension: int, points: Sequence[DesignPoint], rng: np.random.Generator, scouts: int = SCOUTS
) -> list[DesignPoint]:
    """These and any more, found from wide draws that fail although no known point's plane says so.

    Among many modes nearly every draw lies beyond some plane. So further rounds hold their draws back from the planes,
    until one finds nothing new.
    """
    found, fruitless = list(points), 0
    while len(found) < MOST_POINTS:
        known = len(found)
        u = max(1.5, 0.7 * found[0].beta if found else 3) * rng.standard_normal((dimension, scouts))
        for point in found if known > 2 else []:
            u -= np.outer(point.alpha, np.maximum(point.alpha @ u - point.beta + 1, 0))
        u = u[:, margin(u, 0.0) <= 0]
        while fruitless < 8 and len(found) < MOST_POINTS:
            for point in found:
                u = u[:, point.alpha @ u < point.beta - 0.5]
            if not u.size:
                break
            nearest, before = np.linalg.norm(u, axis=0).argmin(), len(found)
            found = _distinct([*found, nearest_failure(margin, u[:, nearest], rng)])
            u, fruitless = np.delete(u, nearest, axis=1), fruitless + (len(found) <= before)
        if len(found) <= max(known, 2) or fruitless >= 8:
            break
    return found


def _distinct(points: Sequence[DesignPoint | None]) -> list[DesignPoint]:
    kept: list[DesignPoint] = []
    for point in sorted(filter(None, points), key=lambda point: (not point.converged, abs(point.beta))):
        if not kept or (point.converged and all(np.linalg.norm(point.u - other.u) > 0.3 for other in kept)):
            kept.append(point)
    nearer = [point for point in filter(None, points) if kept and 0 < point.beta < kept[0].beta - 0.1]
    return nearer[:1] + kept  # a search that stalled nearer in must not pass unnoticed


def around(points: Sequence[DesignPoint]) -> Mixture:
    """Unit normals on the design points, in proportion to their probabilities but none neglected."""
    logs = log_ndtr([-point.beta for point in points])
    shares = np.exp(logs - logs.max()) + 0.02
    return Mixture([Component.round(max(point.beta, 0) * point.alpha, 1.0) for point in points], shares / shares.sum())


def curvatures(margin: Margin, point: DesignPoint) -> Array:
    """Of the limit state, positive where it bends into the failure region, which makes that smaller."""
    h, axes = 0.02, null_space(point.alpha[None])
    rows, columns = np.triu_indices(axes.shape[1])
    offsets = h * (axes[:, rows] + axes[:, columns] * (rows != columns))
    g = margin(point.u[:, None] + np.hstack([0 * point.u[:, None], offsets, -offsets]), None)
    bends = np.zeros((axes.shape[1],) * 2)
    bends[rows, columns] = (g[1:].reshape(2, -1).sum(axis=0) - 2 * g[0]) / h**2 / point.slope
    own = np.diag(bends)
    mixed = np.triu(bends - own[:, None] - own, 1) / 2
    hessian = mixed + mixed.T + np.diag(own)
    return np.linalg.eigvalsh(hessian) if np.isfinite(hessian).all() else np.full(own.size, np.nan)


def second_order(point: DesignPoint, bends: Array, formula: str) -> float | None:
    """Breitung's or Hohenbichler's probability; None where the limit state bends too far for them."""
    beta, sign = abs(point.beta), 1 if point.beta >= 0 else -1
    factor = beta if formula == "breitung" else np.exp(NORMAL.log_density(beta) - log_ndtr(-beta))
    terms = 1 + factor * sign * bends
    if not np.all(terms > 0) or (rarer := float(ndtr(-beta) / np.sqrt(terms.prod()))) > 1:
        return None
    return rarer if sign > 0 else 1 - rarer
