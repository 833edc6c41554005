"""Line and directional sampling: the exact probability of the failed stretches of random lines, averaged."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.design_point import DesignPoint
from analyses.reliability.estimate import RAREST, Margin, Probability


def along_lines(
    margin: Margin, point: DesignPoint, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Lines parallel to the design direction."""
    grid = np.append(min(point.beta - 4, -3), point.beta + np.array([-2.4, -1.1, 0.0, 1.2, 4.0]))

    def masses(count: int) -> Array:
        return _failed_mass(margin, *parallel(point.alpha, count, rng), grid, lambda c: ndtr(-c))

    return _averaged(masses, total, batch)


def along_rays(
    margin: Margin, dimension: int, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Rays from the origin, out to where nothing is left."""
    grid = np.linspace(0, np.sqrt(chdtri(dimension, RAREST)), 13)

    def masses(count: int) -> Array:
        return _failed_mass(margin, *rays(dimension, count, rng), grid, lambda r: chdtrc(dimension, r**2))

    return _averaged(masses, total, batch)


def parallel(alpha: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((alpha.size, count))
    return u - np.outer(alpha, alpha @ u), np.repeat(alpha[:, None], count, axis=1)


def rays(dimension: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((dimension, count))
    return np.zeros_like(u), u / np.linalg.norm(u, axis=0)


@np.errstate(all="ignore")
def _failed_mass(
    margin: Margin, origins: Array, directions: Array, grid: Array, beyond: Callable[[Array], Array]
) -> Array:
    """Every change of sign along the grid is a root, which regula falsi closes in on."""
    points = origins[:, None] + grid[:, None] * directions[:, None]
    g = margin(points.reshape(len(origins), -1), None).reshape(grid.size, -1)
    step, line = np.nonzero((g[1:] <= 0) != (g[:-1] <= 0))
    a, b, at_a, at_b = grid[step], grid[step + 1], g[step, line], g[step + 1, line]
    entering, root, open_rows = at_b <= 0, (a + b) / 2, np.arange(line.size)
    for attempt in range(14):
        share = np.nan_to_num(at_a / (at_a - at_b), nan=0.5)[open_rows]
        secant = (share > 0) & (share < 1) & (attempt < 5)  # a jump or a plateau is bisected
        guess = a[open_rows] + np.where(secant, share, 0.5) * (b - a)[open_rows]
        moved, root[open_rows] = np.abs(guess - root[open_rows]), guess
        if not (open_rows := open_rows[(moved > 2e-3) | (attempt == 0)]).size:
            break
        there = margin(origins[:, line[open_rows]] + root[open_rows] * directions[:, line[open_rows]], None)
        like_b = (there <= 0) == entering[open_rows]
        for rows, values, end, at_end in ((like_b, there, b, at_b), (~like_b, there, a, at_a)):
            end[open_rows[rows]], at_end[open_rows[rows]] = root[open_rows[rows]], values[rows]
    crossings = np.bincount(line, np.where(entering, 1, -1) * beyond(root), g.shape[1])
    return np.asarray(np.maximum((g[0] <= 0) + crossings, 0))


def _averaged(masses: Callable[[int], Array], total: int, batch: int) -> Iterator[Probability]:
    values = np.empty(0)
    while values.size < total:
        values = np.append(values, masses(min(max(batch, min(values.size // 5, 20_000)), total - values.size)))
        if not (scale := values.max()):
            yield Probability.unseen(3.7 / values.size)
            if values.size > 20 * batch:
                return
        else:
            error = scale * max(np.std(values / scale) / np.sqrt(values.size), 1e-3 * np.mean(values / scale))
            yield Probability.averaged(values.mean(), error, Z95)
