from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""A number, or an array that broadcasts against the others of a call."""


def bisect(rising: Callable[[Array], Array], low: Values, high: Values, steps: int = 64) -> Array:
    """Where each element of a rising function passes 0, or the nearer end if it does not."""
    for _ in range(steps):
        middle = np.asarray((low + high) / 2)
        below = rising(middle) <= 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)


def between(low: Values, high: Values, share: Values) -> Values:
    """The point at `share` of the way, exactly `low` at 0 and `high` at 1."""
    return np.where(share >= 1, high, low + share * (high - low))


def peaks(histories: Array) -> Array:
    """The largest absolute value along the last axis."""
    return np.asarray(np.maximum(histories.max(axis=-1), -histories.min(axis=-1)))
