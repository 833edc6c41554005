"""Runs of a time-history model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyses.inputs.families import Member
from analyses.numerics.arrays import Array


@dataclass(frozen=True, slots=True)
class Histories:
    time: Array
    """Equally spaced."""
    labels: Array
    """What each run is called."""
    numbers: Mapping[str, Array]
    """The scalar inputs ξ, with a value for each run."""
    laws: Sequence[Member | None]
    excitations: Mapping[str, Array]
    """Of shape (runs, samples), as are the outputs."""
    outputs: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def x(self) -> Array:
        return np.array(list(self.excitations.values()))

    @property
    def xi(self) -> Array:
        return np.array(list(self.numbers.values())).reshape(len(self.numbers), len(self)).T

    @property
    def failed(self) -> Array:
        lacking = [np.isnan(values).reshape(len(self), -1).any(axis=1) for values in self.outputs.values()]
        return np.any([np.zeros(len(self), dtype=bool), *lacking], axis=0)

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    def rows(self, chosen: Array | slice) -> "Histories":
        def of(columns: Mapping[str, Array]) -> dict[str, Array]:
            return {name: column[chosen] for name, column in columns.items()}

        parts = {"numbers": of(self.numbers), "excitations": of(self.excitations), "outputs": of(self.outputs)}
        return replace(self, labels=self.labels[chosen], **parts)  # type: ignore[arg-type]
