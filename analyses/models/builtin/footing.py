"""The finite element model of a strip footing on two layers (Schöbi 2019, sections 10.3 and 10.4).

Every run has the same elements, and only their corners move. So the settlement is continuous in the geometry.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analyses.models.builtin.ground import Property
from analyses.models.builtin.plane_strain import Assembly, gauss_points, stiffness
from analyses.numerics.arrays import Array

_UNDER, _BESIDE, _UPPER, _LOWER = 5, 8, 5, 4
"""Elements: under half the footing, beside it, and down each layer."""
_FINE = 0.01
"""Elements grow in proportion to their distance from the footing's edge, plus this share of its width."""
_THINNEST = 0.01  # m


class Solution(NamedTuple):
    """The first axis runs over the runs."""

    x: Array
    """Of the upright mesh lines."""
    y: Array
    """Of the corners on each line, upwards from the rock to the top of the footing."""
    moved: Array
    """The displacement of each corner in x and y; 0 where there is only air."""


class Footing:
    def __init__(self, refinement: int) -> None:
        self._under, self._beside, self._upper, self.lower = (n * refinement for n in (_UNDER, _BESIDE, _UPPER, _LOWER))
        self.middle, self.surface = self._under + self._beside, self._upper + self.lower
        self.edges = self._beside, self.middle + self._under
        exists = np.ones((4 * self.middle + 1, 2 * self.surface + 3), dtype=bool)
        exists[: 2 * self.edges[0], -2:] = exists[2 * self.edges[1] + 1 :, -2:] = False
        free = np.stack([exists, exists], axis=-1)
        free[:, 0] = free[[0, -1], :, 0] = False
        self._rows, self._columns = np.nonzero(exists[1::2, 1::2].T)
        across, up = np.divmod(np.arange(9), 3)
        nodes = (2 * self._columns[:, None] + across) * exists.shape[1] + 2 * self._rows[:, None] + up
        self._assembly, self._shape = Assembly(nodes, free.reshape(-1, 2)), free.shape

    def solve(self, given: Mapping[str, Property]) -> Solution:
        x, y = self._lines(given)
        sides = self._columns[:, None] + np.arange(2)
        corners = x[:, sides], y[:, sides[..., None], self._rows[:, None, None] + np.arange(2)]
        at_x, at_y = gauss_points(*corners)
        modulus, poisson = np.empty((2, *at_x.shape))
        ends = np.searchsorted(self._rows, [0, self.lower, self.surface, self.surface + 1])
        for part, elements in zip(("lower", "upper", "footing"), map(slice, ends, ends[1:]), strict=True):
            places = at_x[:, elements], at_y[:, elements]
            modulus[:, elements], poisson[:, elements] = given[f"E_{part}"].at(*places), given[f"nu_{part}"].at(*places)
        loads = -given["pressure"].values[:, None] * np.diff(x[:, self.edges[0] : self.edges[1] + 1])
        forces = np.zeros((len(x), *self._shape))
        for node, share in enumerate((1 / 6, 2 / 3, 1 / 6)):
            forces[:, 2 * self.edges[0] + node : 2 * self.edges[1] + node : 2, -1, 1] += share * loads
        moved = map(self._assembly.solve, stiffness(*corners, modulus, poisson), forces.reshape(len(x), -1, 2))
        return Solution(x, y, np.reshape(list(moved), forces.shape)[:, ::2, ::2])

    def _lines(self, given: Mapping[str, Property]) -> tuple[Array, Array]:
        depth, width, footing, thickness = (
            given[name].values[:, None] for name in ("depth", "width", "footing_width", "footing_thickness")
        )
        fine, edge = _FINE * np.minimum(footing, depth), footing / 2
        inner, outer = (
            edge - _graded(0, edge, fine, self._under),
            edge + _graded(0, width / 2 - edge, fine, self._beside),
        )
        right = np.hstack([inner[:, :0:-1], outer])
        x = np.hstack([-right[:, :0:-1], right])
        thinnest = np.minimum(_THINNEST, depth / 100)
        interface = np.clip(-np.broadcast_to(given["interface"].at(x), x.shape), thinnest, depth - thinnest)[..., None]
        upper = _graded(0, interface, fine[..., None], self._upper)
        lower = _graded(interface, depth[..., None], fine[..., None], self.lower)
        top = np.broadcast_to(thickness[..., None], interface.shape)
        return x, np.concatenate([-lower[..., :0:-1], -upper[..., ::-1], top], axis=-1)


footing = lru_cache(maxsize=2)(Footing)


def _graded(start: Array | float, end: Array, fine: Array, count: int) -> Array:
    """Distances from `start` to `end` along the last axis, in steps that grow geometrically."""
    distances: Array = (start + fine) * ((end + fine) / (start + fine)) ** np.linspace(0, 1, count + 1) - fine
    return distances
