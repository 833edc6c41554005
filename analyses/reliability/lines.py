"""Line and directional sampling: the exact probability of the failed stretches of random lines, averaged."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.design_point import DesignPoint
from analyses.reliability.estimate import RAREST, Margin, Probability

_ROOT_TOLERANCE, _NUDGE = 1e-3, 1e-6


def along_lines(
    margin: Margin, point: DesignPoint, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Lines parallel to the design direction. One that fails from its start is followed backwards too.

    They are spread a little wider than the inputs, and weighted. Else, where the limit state bends towards the origin,
    one rare line far out upsets the mean, and takes many more to outweigh.
    """
    across = point.alpha.size - 1
    width = 1 + 0.5 / np.sqrt(across + 1)
    grid = point.beta + 1.2 * np.arange(-3.5, 3)
    backwards = 1.2 * np.arange(-max(1, np.ceil((grid[0] + 5) / 1.2)), 1)[:, None]

    def masses(count: int) -> tuple[Array, Array]:
        origins, directions = parallel(point.alpha, count, rng)
        weights = np.exp((1 - width**2) * ((origins**2).sum(axis=0) - across) / 2)
        origins *= width
        nodes = _shifted(grid, count, rng)
        mass, early = _failed_mass(margin, origins, directions, nodes, _normal_tail)
        if early.any():
            before = nodes[0, early] + backwards
            mass[early] += _failed_mass(margin, origins[:, early], directions[:, early], before, _normal_tail)[0] - 1
        return mass, weights

    return _averaged(masses, total, batch)


def along_rays(
    margin: Margin, dimension: int, total: int, rng: np.random.Generator, batch: int
) -> Iterator[Probability]:
    """Rays from the origin, out to where nothing is left."""
    grid = np.linspace(0, np.sqrt(chdtri(dimension, RAREST)), 12)
    grid -= grid[1]

    def masses(count: int) -> tuple[Array, Array]:
        radii = np.maximum(_shifted(grid, count, rng), 0)
        mass, _ = _failed_mass(margin, *rays(dimension, count, rng), radii, lambda r: chdtrc(dimension, r**2))
        return mass, np.ones(count)

    return _averaged(masses, total, batch)


def parallel(alpha: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((alpha.size, count))
    return u - np.outer(alpha, alpha @ u), np.repeat(alpha[:, None], count, axis=1)


def rays(dimension: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    u = rng.standard_normal((dimension, count))
    return np.zeros_like(u), u / np.linalg.norm(u, axis=0)


def _normal_tail(distance: Array) -> Array:
    return np.asarray(ndtr(-distance))


def _shifted(grid: Array, count: int, rng: np.random.Generator) -> Array:
    """An even grid for each line (a column), moved by a random part of its spacing."""
    return np.asarray(grid[:, None] + (grid[1] - grid[0]) * rng.random(count))


def _failed_mass(
    margin: Margin, origins: Array, directions: Array, nodes: Array, beyond: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Of each line, and whether it fails from its start. Every change of sign between nodes is a root. A stretch
    shorter than their spacing is met only by chance, and so counts for as many as go unseen."""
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
    return (g[0] <= 0) + np.bincount(line, signed, count) + np.bincount(line[1:], unseen, count) + 0.0, g[0] <= 0


@np.errstate(all="ignore")
def _roots(function: Callable[[Array, Array], Array], a: Array, b: Array, at_a: Array, at_b: Array) -> Array:
    """Secant steps within brackets; where one would leave its bracket, as at a jump or a plateau, bisection.

    A step that stays on an end has met the root or a plateau at 0, and a point just inside tells which.
    """
    roots, rows, failing_b = np.empty(a.size), np.arange(a.size), at_b <= 0
    old, at_old, new, at_new = a, at_a, b, at_b
    for attempt in range(30):
        guess = new - at_new * (new - old) / (at_new - at_old)
        stays = (np.abs(guess - new) < _NUDGE) & (attempt < 6) & (b - a > _ROOT_TOLERANCE)
        guess = np.where(stays, np.clip(guess, a + _NUDGE, b - _NUDGE), guess)
        guess = np.where((guess > a) & (guess < b) & (attempt < 6), guess, (a + b) / 2)
        roots[rows] = guess
        going = (np.abs(guess - new) > _ROOT_TOLERANCE) | stays | (attempt == 0)
        rows, a, b, failing_b, old, at_old, new = (x[going] for x in (rows, a, b, failing_b, new, at_new, guess))
        if not rows.size:
            break
        at_new = function(rows, new)
        like_b = (at_new <= 0) == failing_b
        a, b = np.where(like_b, a, new), np.where(like_b, new, b)
    return roots


def _averaged(masses: Callable[[int], tuple[Array, Array]], total: int, batch: int) -> Iterator[Probability]:
    """`masses` gives values, and weights of any scale."""
    values, weights = np.empty(0), np.empty(0)
    while values.size < total:
        more = masses(min(max(batch, min(values.size // 5, 20_000)), total - values.size))
        values, weights = np.append(values, more[0]), np.append(weights, more[1])
        shares = weights / weights.sum()
        if (mean := float(shares @ values)) <= 0:
            yield Probability.unseen(3.7 * float(shares @ shares))
            if values.size > 20 * batch:
                return
        else:
            cov = max(float(np.linalg.norm(shares * (values / mean - 1))), 1e-3)
            yield Probability.averaged(mean, mean * cov, Z95)
