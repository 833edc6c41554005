"""Bishop's simplified method (1955) for a dry slope, and the search for its critical circle.

A circle is three numbers. It enters the ground at the first and leaves it at the second, both counted along the
surface: 0 to 1 on the crest, 1 to 2 down the face and 2 to 3 beyond the toe. The third runs from 0 for the flattest
arc between them to 1 for the deepest, which touches the rock or enters upright. So the search is over a box.
"""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from analyses.models.builtin.ground import Property
from analyses.numerics.arrays import Array

SHAPE = ("height", "run", "crest", "toe", "depth")
_LEAST_M_ALPHA = 0.2
_FLATTEST = 0.01  # half the angle of an arc, in radians
_SHORTEST = 0.05  # of the face
_STEP = 1 / 6
GRID = np.stack(
    np.meshgrid(np.arange(12) * _STEP, 1 + np.arange(1, 13) * _STEP, np.linspace(0, 1, 9), indexing="ij"), -1
)
_AROUND = np.array(list(product((0, -1, 1), repeat=3))) * [_STEP, _STEP, 1 / 8]
_BOX = [0, 1 + _SHORTEST, 0], [2 - _SHORTEST, 3, 1]
_ROUNDS = ((5, 4), (2, 2), (1, 6))
"""How many of the best circles are improved, and how many times."""
_BEAM = (32, 14, 6, 2, 1)
"""Around how many of the best circles the grid is made twice as fine, each time."""
_ROUGH = 0.005  # of the factor of safety


class Arcs(NamedTuple):
    """Centres and radii, and the base's inclination at both ends: positive where it falls towards the toe."""

    x: Array
    y: Array
    radius: Array
    entry: Array
    exit: Array
    exists: Array


class Slope:
    """A batch of runs. Arrays run over the runs (or have length 1 there), the circles and the slices."""

    def __init__(self, given: Mapping[str, Property], slices: int) -> None:
        self._given, self._slices = given, slices
        shape = np.array([given[name].values for name in SHAPE])[..., None, None]
        self._height, self._run, self._crest, self._toe, self._depth = (
            shape[:, :1] if (shape == shape[:, :1]).all() else shape
        )

    def critical(self) -> tuple[Array, Array]:
        """The least factor of safety of each run and its circle: a grid, then pattern searches from its best dips."""
        from scipy.ndimage import generate_binary_structure, minimum_filter  # slow to import

        grid = GRID.reshape(-1, 3)
        tried = grid[:, 1] - grid[:, 0] >= _SHORTEST
        found = self.factors(grid[None, tried], iterations=1)
        factors: Array = np.full((len(found), len(grid)), np.inf)
        factors[:, tried] = found
        ranked = grid[np.argsort(factors, kind="stable")[:, : _BEAM[0]]]
        faces = generate_binary_structure(3, 1)
        around = minimum_filter(factors.reshape(-1, *GRID.shape[:3]), footprint=faces[None]).reshape(factors.shape)
        repeated = (grid[:, 1] > 2) & (self._toe[:, 0] == 0)
        runs, dips = np.arange(len(found))[:, None], (factors <= around) & np.isfinite(factors) & ~repeated
        deepest = np.where(grid[:, 2] == 1, factors, np.inf).argmin(axis=1)  # its dip may be too narrow for the grid
        order = np.lexsort((factors, ~dips, np.arange(len(grid)) != deepest[:, None]))[:, : _ROUNDS[0][0]]
        circles, factors = grid[order], np.zeros(order.shape)
        steps: Array = np.full(order.shape, 0.5)
        for count, rounds in _ROUNDS:
            kept = runs, np.argsort(factors, kind="stable")[:, :count]
            circles, steps = circles[kept], steps[kept]
            for _ in range(rounds):
                near = np.clip(circles[:, :, None] + steps[..., None, None] * _AROUND, *_BOX)
                found = self.factors(near.reshape(len(near), -1, 3)).reshape(near.shape[:3])
                best = found.argmin(axis=2)
                circles, factors = near[runs, np.arange(count), best], found.min(axis=2)
                steps = np.where(best == 0, steps / 3, steps * 0.9)
        for run in np.flatnonzero(self._is_rough(ranked)):
            alone = Slope({name: one[run : run + 1] for name, one in self._given.items()}, self._slices)
            factor, circle = alone._refined(ranked[run])
            if factor < factors[run, 0]:
                factors[run, 0], circles[run, 0] = factor, circle
        return factors[:, 0], circles[:, 0]

    def _is_rough(self, circles: Array) -> Array:
        """Whether, in each run, a field varies so fast along these circles that it matters where the slices read it."""
        if not any(one.mesh for one in self._given.values()):
            return np.zeros(len(circles), dtype=bool)
        coarse, fine = (Slope(self._given, slices).factors(circles, iterations=1) for slices in (24, 32))
        return np.asarray(np.any(np.abs(coarse - fine) > _ROUGH * fine, axis=1))

    def _refined(self, circles: Array) -> tuple[float, Array]:
        """For one run, from circles in rising order. A rough field has dips between the lines of the grid."""
        for level, count in enumerate(_BEAM, 1):
            near = np.clip(circles[:count, None] + _AROUND / 2**level, *_BOX).reshape(-1, 3)
            near = np.unique(near.round(12), axis=0)
            factors = self.factors(near[None], iterations=3 if level == len(_BEAM) else 1)[0]
            circles = near[np.argsort(factors, kind="stable")]
        return factors.min(), circles[0]

    def arcs(self, circles: Array) -> Arcs:
        (x1, y1), (x2, y2) = self._surface(circles[..., :1]), self._surface(circles[..., 1:2])
        half, dip = np.hypot(x2 - x1, y1 - y2) / 2, np.arctan2(y1 - y2, x2 - x1)
        # An arc sees its chord under the same angle from all its points, which gives the one through the toe.
        toe = self._crest + self._run
        flattest = np.where(x2 > toe, np.arctan2(y1, toe - x1), 0) + _FLATTEST
        above, sunk = (y1 + y2) / 2 + self._depth, (y1 - y2) / 2
        on_rock = 2 * np.arctan((above + np.sqrt(np.maximum(above**2 - sunk**2, 0))) / (half * (1 + np.cos(dip))))
        deepest = np.minimum(on_rock, np.pi / 2 - dip)
        angle = flattest + circles[..., 2:] * (deepest - flattest)
        exists = (deepest >= flattest) & (circles[..., 1:2] - circles[..., :1] >= _SHORTEST)
        radius = np.where(exists, half / np.sin(angle), 0)
        entry, exit = (np.where(exists, dip + side * angle, 0) for side in (1, -1))
        return Arcs(x1 + radius * np.sin(entry), y1 + radius * np.cos(entry), radius, entry, exit, exists)

    def factors(self, circles: Array, iterations: int = 3) -> Array:
        """The factor of safety of each circle; infinite if there is no such circle, or nothing drives it."""
        arcs = self.arcs(circles)
        angles = arcs.entry + np.linspace(0, 1, self._slices + 1) * (arcs.exit - arcs.entry)
        sines, cosines, turn = np.sin(angles), np.cos(angles), (arcs.entry - arcs.exit) / self._slices
        middle = 0.5 / np.cos(turn / 2)
        sin, cos = (sines[..., 1:] + sines[..., :-1]) * middle, (cosines[..., 1:] + cosines[..., :-1]) * middle
        x, y, length = arcs.x - arcs.radius * sin, arcs.y - arcs.radius * cos, arcs.radius * turn
        sides = arcs.x - arcs.radius * sines
        width = np.diff(sides)
        under_chord = arcs.radius**2 * (turn - np.sin(turn)) / 2
        area = np.diff(self._area(sides)) - width * (arcs.y - arcs.radius * np.cos(turn / 2) * cos) + under_chord
        weight = area * self._unit_weight(x, y, np.nan_to_num(area / width))
        cohesion, friction = self._given["cohesion"].at(x, y), np.tan(np.radians(self._given["friction"].at(x, y)))
        driving = np.sum(weight * sin, axis=-1, keepdims=True)
        bond, grip, lift = cohesion * length * cos, weight * friction, sin * friction
        factor = np.sum(cohesion * length + grip * cos, axis=-1, keepdims=True) / driving  # the ordinary method
        # On an upright base m_α is small by geometry alone, and rightly so.
        strength, start, floor = bond + grip, factor, np.minimum(_LEAST_M_ALPHA, cos)
        for _ in range(iterations):
            # Newton's method on 1 / Σ strength / (F m_α) = 1 / driving, which is nearly linear in F.
            free, least = factor * cos + lift, floor * factor
            divisor = np.maximum(free, least)
            shares = strength / divisor
            total = shares.sum(axis=-1, keepdims=True)
            slope = np.sum(shares / divisor * np.where(free > least, cos, floor), axis=-1, keepdims=True)
            factor = np.maximum(factor + total * (total / driving - 1) / slope, factor / 10)
        return np.where(arcs.exists & (driving > 0), np.where(start > 0, factor, 0), np.inf)[..., 0]

    def _surface(self, along: Array) -> tuple[Array, Array]:
        """Steps grow with the distance from the face, so that a long crest does not starve it of circles."""
        behind, down, beyond = np.clip(1 - along, 0, 1), np.clip(along - 1, 0, 1), np.clip(along - 2, 0, 1)
        near = np.clip(self._run / 2, self._height / 20, self._height)  # a steep face fails close to its edge
        crest, toe = (
            near * np.expm1(share * np.log1p(length / near))
            for share, length in ((behind, self._crest), (beyond, self._toe))
        )
        return self._crest - crest + self._run * down + toe, self._height * (1 - down)

    def _area(self, x: Array) -> Array:
        """Between y = 0 and the surface, from the crest's edge to x."""
        down = np.clip(x - self._crest, 0, self._run)
        area: Array = self._height * (np.minimum(x - self._crest, 0) + down - down**2 / (2 * self._run))
        return area

    def _unit_weight(self, x: Array, base: Array, height: Array) -> Array:
        """The mean over each slice."""
        given = self._given["unit_weight"]
        if given.mesh is None:
            return given.at(x)
        mean: Array = given.at(x[..., None], base[..., None] + height[..., None] * (np.arange(8) + 0.5) / 8).mean(
            axis=-1
        )
        return mean
