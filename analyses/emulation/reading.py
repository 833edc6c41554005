"""From the model's columns to the points at which a surrogate is asked."""

import weakref
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from analyses.numerics.arrays import Array
from analyses.surrogates.coordinates import Coordinates
from analyses.surrogates.surrogate import Surrogate


class Reader:
    """A search asks about the same draws of a field again and again, so their coordinates live as long as they do."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._inputs, self._fields = surrogate.inputs, {one.name: one for one in surrogate._fields or ()}
        self._known: dict[Hashable, tuple[Any, Array]] = {}

    def __call__(self, columns: Mapping[str, Array]) -> Array:
        fields = {name: self._reduced(one, columns[name]) for name, one in self._fields.items()}
        return np.column_stack([fields.get(name, columns[name]) for name in self._inputs])

    def _reduced(self, coordinates: Coordinates, values: Array) -> Array:
        owner = values.base if isinstance(values.base, np.ndarray) else values
        key = coordinates.name, values.ctypes.data, values.shape, values.strides
        if key not in self._known:
            self._known[key] = weakref.ref(owner, lambda _: self._known.pop(key, None)), coordinates(values)
        return self._known[key][1]
