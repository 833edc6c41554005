"""Line and directional sampling: the exact probability of the failed stretches of random lines, averaged."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.design_point import DesignPoint
from analyses.reliability.estimate import RAREST, Margin, Probability

_ROOT_TOLERANCE = 1e-3


def along_lines(
    margin: Margin, point: DesignPoint, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Lines parallel to the design direction."""
    grid = point.beta + 1.2 * np.arange(-3.5, 3)

    def masses(count: int) -> Array:
        return _failed_mass(margin, *parallel(point.alpha, count, rng), _shifted(grid, count, rng), lambda c: ndtr(-c))

    return _averaged(masses, total, batch)


def along_rays(
    margin: Margin, dimension: int, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Rays from the origin, out to where nothing is left."""
    grid = np.linspace(0, np.sqrt(chdtri(dimension, RAREST)), 12)
    grid -= grid[1]

    def masses(count: int) -> Array:
        radii = np.maximum(_shifted(grid, count, rng), 0)
        return _failed_mass(margin, *rays(dimension, count, rng), radii, lambda r: chdtrc(dimension, r**2))

    return _averaged(masses, total, batch)


def parallel(alpha: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((alpha.size, count))
    return u - np.outer(alpha, alpha @ u), np.repeat(alpha[:, None], count, axis=1)


def rays(dimension: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((dimension, count))
    return np.zeros_like(u), u / np.linalg.norm(u, axis=0)


def _shifted(grid: Array, count: int, rng: np.random.Generator) -> Array:
    """An even grid for each line (a column), moved by a random part of its spacing."""
    return np.asarray(grid[:, None] + (grid[1] - grid[0]) * rng.random(count))


def _failed_mass(
    margin: Margin, origins: Array, directions: Array, nodes: Array, beyond: Callable[[Array], Array]
) -> Array:
    """Every change of sign between nodes is a root. A stretch shorter than their spacing is met only by chance, and
    so counts for as many as go unseen."""
    points = origins[:, None] + nodes * directions[:, None]
    g = margin(points.reshape(len(origins), -1), None).reshape(nodes.shape)
    line, step = np.nonzero(((g[1:] <= 0) != (g[:-1] <= 0)).T)

    def along(rows: Array, distances: Array) -> Array:
        return margin(origins[:, line[rows]] + distances * directions[:, line[rows]], None)

    root = _roots(along, nodes[step, line], nodes[step + 1, line], g[step, line], g[step + 1, line])
    signed = np.where(g[step + 1, line] <= 0, 1, -1) * beyond(root)
    lengths = np.where(line[1:] == line[:-1], np.maximum(np.diff(root), _ROOT_TOLERANCE), np.inf)
    unseen = np.maximum((nodes[-1, 0] - nodes[-2, 0]) / lengths - 1, 0) * (signed[1:] + signed[:-1])
    count = origins.shape[1]
    return np.asarray((g[0] <= 0) + np.bincount(line, signed, count) + np.bincount(line[1:], unseen, count))


@np.errstate(all="ignore")
def _roots(function: Callable[[Array, Array], Array], a: Array, b: Array, at_a: Array, at_b: Array) -> Array:
    """Secant steps within brackets; where one would leave its bracket, as at a jump or a plateau, bisection."""
    roots, rows, failing_b = np.empty(a.size), np.arange(a.size), at_b <= 0
    old, at_old, new, at_new = a, at_a, b, at_b
    for attempt in range(30):
        guess = new - at_new * (new - old) / (at_new - at_old)
        guess = np.where((guess > a) & (guess < b) & (attempt < 6), guess, (a + b) / 2)
        roots[rows] = guess
        going = (np.abs(guess - new) > _ROOT_TOLERANCE) | (attempt == 0)
        rows, a, b, failing_b, old, at_old, new = (x[going] for x in (rows, a, b, failing_b, new, at_new, guess))
        if not rows.size:
            break
        at_new = function(rows, new)
        like_b = (at_new <= 0) == failing_b
        a, b = np.where(like_b, a, new), np.where(like_b, new, b)
    return roots


def _averaged(masses: Callable[[int], Array], total: int, batch: int) -> Iterator[Probability]:
    values = np.empty(0)
    while values.size < total:
        values = np.append(values, masses(min(max(batch, min(values.size // 5, 20_000)), total - values.size)))
        if (scale := values.mean()) <= 0:
            yield Probability.unseen(3.7 / values.size)
            if values.size > 20 * batch:
                return
        else:
            error = scale * max(np.std(values / scale) / np.sqrt(values.size), 1e-3 * np.mean(values / scale))
            yield Probability.averaged(values.mean(), error, Z95)
