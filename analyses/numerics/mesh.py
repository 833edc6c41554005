"""The points of a field. Its values have a row for each run and a column for each point."""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from analyses.numerics.arrays import Array, Values

_SAME = 1e-9  # of the extent


class Mesh:
    """`coordinates` has a row for each point. On a grid, x varies slowest, and `axes` holds the lines."""

    def __init__(self, coordinates: Array, axes: Sequence[Array] | None = None) -> None:
        self.coordinates, self.axes = coordinates + 0.0, axes
        self.size, self.dimension = coordinates.shape
        self.tolerance = _SAME * np.maximum(np.ptp(coordinates, axis=0), 1e-6 * np.abs(coordinates).max(axis=0))

    @classmethod
    def grid(cls, *axes: Array) -> "Mesh":
        return cls(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)), axes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and np.array_equal(self.coordinates, other.coordinates)

    def __hash__(self) -> int:
        return hash(self.coordinates.tobytes())

    @property
    def is_scattered(self) -> bool:
        """Listed points in a plane, which bound no cells."""
        return self.axes is None and self.dimension == 2

    @cached_property
    def _lines(self) -> tuple[Sequence[Array], Array]:
        """Rising axes, and the point at each of their crossings."""
        if self.axes is not None:
            return self.axes, np.arange(self.size).reshape([axis.size for axis in self.axes])
        order = np.argsort(self.coordinates[:, 0])
        return [self.coordinates[order, 0]], order

    @cached_property
    def weights(self) -> Array:
        """Of the trapezoid rule."""
        axes, points = self._lines
        weights = np.empty(self.size)
        weights[points] = reduce(np.multiply.outer, map(trapezoid_weights, axes))
        return weights

    def holds(self, at: Array) -> Array:
        """Whether the field has a value at each row of `at`."""
        if self.is_scattered:
            return (np.abs(self.coordinates[self._nearest(at)] - at) <= self.tolerance).all(axis=1)
        low, high = self.coordinates.min(axis=0) - self.tolerance, self.coordinates.max(axis=0) + self.tolerance
        return np.asarray(((low <= at) & (at <= high)).all(axis=1))

    def neighbours(self, at: Array) -> tuple[Array, Array]:
        """For each row of `at`, the points and weights that interpolate linearly, and keep the value beyond the edge.

        Among scattered points the nearest one counts.
        """
        if self.is_scattered:
            return self._nearest(at)[:, None], np.ones((len(at), 1))
        axes, points = self._lines
        sides = []
        for axis, x in zip(axes, np.nan_to_num(at).T, strict=True):
            place = np.interp(x, axis, np.arange(axis.size))
            left = place.astype(int)
            sides.append([(left, 1 - (place - left)), (np.minimum(left + 1, axis.size - 1), place - left)])
        corners = [tuple(zip(*corner, strict=True)) for corner in product(*sides)]
        return (
            np.column_stack([points[index] for index, _ in corners]),
            np.column_stack([np.prod(shares, axis=0) for _, shares in corners]),
        )

    def interpolation(self, at: Array) -> Any:
        """`neighbours` as a sparse matrix M, so that `values @ M.T` has a column for each row of `at`."""
        from scipy.sparse import csr_array  # slow to import

        points, weights = self.neighbours(at)
        starts = np.arange(len(at) + 1) * points.shape[1]
        return csr_array((weights.ravel(), points.ravel(), starts), shape=(len(at), self.size))

    def _nearest(self, at: Array) -> Array:
        from scipy.spatial import KDTree  # slow to import

        return np.asarray(KDTree(self.coordinates).query(np.nan_to_num(at).clip(-1e150, 1e150))[1])


def trapezoid_weights(axis: Array) -> Array:
    return np.convolve(np.diff(axis), [0.5, 0.5]) if axis.size > 1 else np.zeros(1)


def per_run(column: Values, count: int) -> Array:
    """A number or a field for each of `count` runs."""
    return np.broadcast_to(column, (count, *np.shape(column)[1:]))
