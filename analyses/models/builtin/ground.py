"""A property of the ground in a batch of runs: one number a run, or a field that is read between its points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from analyses.models.builtin.base import Parameters
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import Mesh


@dataclass(frozen=True, slots=True)
class Property:
    values: Array
    """Of shape (runs,), or (runs, points) for a field."""
    mesh: Mesh | None = None

    def __getitem__(self, runs: slice | Array) -> Self:
        return type(self)(self.values[runs], self.mesh)

    def at(self, *coordinates: Array) -> Array:
        """The values at places whose first axis runs over the runs, or has length 1 if all runs share them."""
        places = np.broadcast_arrays(*coordinates)
        runs, shape = len(self.values), places[0].shape
        if self.mesh is None:
            return self.values.reshape(runs, *[1] * (len(shape) - 1))
        weights = sparse.csr_array(self.mesh.interpolation(np.stack([axis.ravel() for axis in places], axis=1)))
        if shape[0] == 1:
            return np.stack([weights @ row for row in self.values]).reshape(runs, *shape[1:])
        starts = np.repeat(np.arange(runs) * self.mesh.size, np.diff(weights.indptr[:: places[0][0].size]))
        each = sparse.csr_array(
            (weights.data, weights.indices + starts, weights.indptr), (places[0].size, self.values.size)
        )
        found: Array = each @ self.values.ravel()
        return found.reshape(shape)

    def over(self, x: Array, y: Array) -> Array:
        """The first run's field on a grid, with a row for each x."""
        found: Array = self[:1].at(x[None, :, None], y[None, None, :])[0]
        return found


def properties(given: Parameters) -> dict[str, Property]:
    return {name: Property(values, given.meshes.get(name)) for name, values in given.items()}


def in_batches(given: Parameters, size: int) -> Iterator[dict[str, Property]]:
    whole = properties(given)
    for start in range(0, len(next(iter(given.values()))), size):
        yield {name: one[start : start + size] for name, one in whole.items()}
