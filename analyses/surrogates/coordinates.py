"""The few numbers through which a surrogate reads a field."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analyses.numerics.arrays import Array

SUMMARIES: dict[str, Callable[..., Array]] = {"least value": np.min, "largest value": np.max, "scatter": np.std}
_MARGIN = 0.25  # of the runs' range


@dataclass(frozen=True, slots=True)
class Warp:
    """A field's values, their logarithms (power 0) or their reciprocals (power −1)."""

    power: int
    floor: float
    """Lesser values count as this one, unless the power is 1."""

    def __call__(self, values: Array) -> Array:
        if self.power == 1:
            return values
        raised = np.maximum(values, self.floor)
        return np.asarray(np.divide(-1, raised, out=raised) if self.power else np.log(raised, out=raised))


@dataclass(frozen=True, slots=True)
class Coordinates:
    """Weighted sums of the warped values, and then some of the `SUMMARIES` of the values themselves."""

    name: str
    points: Array
    warp: Warp
    weights: Array
    """A column for each sum."""
    offsets: Array
    labels: list[str]
    extent: Array
    """The least and the largest value among the runs."""
    traits: Array
    """The lower and the upper ends of the runs' `traits`."""

    @property
    def names(self) -> list[str]:
        return [f"{self.name}: {label}" for label in self.labels]

    def __call__(self, values: Array) -> Array:
        summaries = (SUMMARIES[label](values, axis=1) for label in self.labels[self.offsets.size :])
        return np.column_stack([self.warp(values) @ self.weights - self.offsets, *summaries])

    def outside(self, values: Array) -> Array:
        """A field unlike those of the runs can have their coordinates, and differ in all that these leave out."""
        (low, high), found = self.traits, traits(values)
        margin = _MARGIN * (high - low) + 1e-6 * np.abs(self.extent).max()
        return np.asarray(((found < low - margin) | (found > high + margin)).any(axis=1))


def traits(values: Array) -> Array:
    """Each field's level, its scatter, and its roughness from one point to the next."""
    steps = np.diff(values, axis=1, prepend=values[:, :1])
    return np.column_stack([values.mean(axis=1), values.std(axis=1), np.abs(steps, out=steps).mean(axis=1)])
