"""The surrogates after some runs, as one quantity: a margin, or an output."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analyses.active.learners import Learner
from analyses.active.region import Region
from analyses.formula import Node, Program
from analyses.numerics.arrays import Array
from analyses.surrogates.fit import Runs
from analyses.surrogates.process import Process


@dataclass(frozen=True)
class Quantity:
    """How it follows from inputs and outputs."""

    outputs: Sequence[str]
    node: Callable[[Callable[[Node], float]], Node]
    """From a measure of each comparison's spread."""
    signs: Sequence[Mapping[str, int]]
    """The ways to move the outputs that can be worst."""


class Fit:
    """Points are columns."""

    def __init__(self, region: Region, quantity: Quantity, runs: Runs, learners: Mapping[str, Learner]) -> None:
        self.region, self.runs, self.learners, self._signs = region, runs, learners, quantity.signs
        known = self._columns(runs.x.T) | dict(runs.outputs)
        self._program = Program(quantity.node(lambda gap: float(np.nanstd(Program(gap)(known)) or 1)))
        self.at_runs = np.broadcast_to(self._program(known), len(runs.x))

    def mean(self, x: Array) -> Array:
        return self._combined(x, {name: learner.mean(x.T) for name, learner in self.learners.items()})

    def mean_and_std(self, x: Array) -> tuple[Array, Array]:
        each = {name: learner.moved(x.T) for name, learner in self.learners.items()}
        mean, *moved = (
            self._combined(x, {name: values[signs.get(name, 0)] for name, values in each.items()})
            for signs in [{}, *self._signs]
        )
        return mean, np.minimum(np.ptp(moved, axis=0) / 4, 1e100)

    def replicates(self, x: Array, rng: np.random.Generator) -> Array:
        return self._combined(x, {name: learner.replicates(rng)(x.T) for name, learner in self.learners.items()})

    def correlation(self, a: Array, b: Array) -> Array:
        """Between the errors at two sets of points: the mean over the outputs."""
        each = []
        for learner in self.learners.values():
            process, used = learner.on_scale.predictor, learner.on_scale.used
            assert isinstance(process, Process)
            each.append(process.correlation(a[used].T, b[used].T))
        return np.asarray(np.mean(each, axis=0))

    @cached_property
    def design(self) -> Array:
        """The scores of the runs."""
        return self.region.scores(self.runs.x.T)

    @cached_property
    def undefined(self) -> Array:
        return np.asarray(np.isnan(list(self.runs.outputs.values())).any(axis=0))

    def _columns(self, x: Array) -> dict[str, Array]:
        return dict(zip(self.runs.inputs, x, strict=True))

    def _combined(self, x: Array, outputs: Mapping[str, Array]) -> Array:
        """A point without a value counts as failing."""
        return np.asarray(np.fmax(np.minimum(self._program(self._columns(x) | dict(outputs)), 1e150), -1e150))
