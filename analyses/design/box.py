"""The box of the design inputs, and a response over it. A design is a point `x` of the unit cube."""

from collections.abc import Collection, Mapping

import numpy as np

from analyses.errors import invalid
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Draws
from analyses.inputs.spec import Design
from analyses.job import Job
from analyses.numerics.arrays import Array, between
from analyses.numerics.scores import sobol_scores
from analyses.results import Attained, Pair, UnknownRange
from analyses.search.problem import Problem


class DesignBox:
    """Over the design inputs among `names`, or over all of them. The others keep their `value`."""

    def __init__(self, inputs: Inputs, names: Collection[str] | None = None) -> None:
        specs = {name: spec for name, spec in inputs.specs.items() if isinstance(spec, Design)}
        self.bounds: dict[str, Pair] = {name: spec.bounds for name, spec in specs.items()}
        self.given = {name: spec.chosen for name, spec in specs.items()}
        self.names = [name for name in specs if names is None or name in names]
        self.size = len(self.names)
        self._low, self._high = np.reshape([self.bounds[name] for name in self.names], (-1, 2)).T
        self.start = self.shares(self.given)

    def design(self, x: Array) -> dict[str, float]:
        """The value of every design input."""
        values = between(self._low, self._high, np.clip(x, 0, 1))
        return self.given | dict(zip(self.names, values.tolist(), strict=True))

    def shares(self, design: Mapping[str, float]) -> Array:
        return np.asarray((np.array([design[name] for name in self.names]) - self._low) / (self._high - self._low))


def designs_read(job: Job, node: Node) -> list[str]:
    """The design inputs that a quantity depends on, directly or through the parameters of other inputs."""
    owners = {unknown.owner for unknown in job.inputs.opened().space(job.model.inputs_of(node)).unknowns}
    return [name for name in DesignBox(job.inputs).names if name in owners]


def check_box(inputs: Inputs) -> None:
    """Refuse a study without a design input, or one in which some design of the box makes an input invalid."""
    if not DesignBox(inputs).size:
        raise invalid('There is nothing to choose. Add an input of the kind "design".', "inputs")
    opened = inputs.opened()
    for name in inputs.specs:
        if not inputs.is_data(name):
            opened.variable(name)


class DesignProblem(Problem):
    """Its space has the design inputs among the unknowns. `theta` is a point of the unit cube of the true ones."""

    def __init__(self, job: Job, node: Node, box: DesignBox) -> None:
        opened = job.with_inputs(job.inputs.opened())
        opened.rng, opened.inferred = job.rng, job.inferred
        super().__init__(opened, node)
        if self.space.untied:
            names = " and ".join(self.space.untied[0])
            raise invalid(f"Designs need a known dependence of {names}. Name a copula, with a range.", "dependence")
        self.box, owners = box, [unknown.owner for unknown in self.space.unknowns]
        self._theta = [row for row, owner in enumerate(owners) if owner not in box.bounds]
        self._design = [row for row, owner in enumerate(owners) if owner in box.names]
        self._axes = [box.names.index(owners[row]) for row in self._design]
        everything = DesignBox(job.inputs)
        self._start = np.array([everything.start[everything.names.index(o)] if o in box.bounds else 0 for o in owners])
        self.unknowns = len(self._theta)
        self.centre = np.full(self.unknowns, 0.5)
        self.is_precise = not self.unknowns and not self.space.box_inputs

    def t(self, x: Array, theta: Array) -> Array:
        """The point of the space's unit cube. Either may have a column for each draw."""
        columns = np.broadcast_shapes(np.shape(x)[1:], np.shape(theta)[1:])
        t = np.broadcast_to(self._start, (*columns, self._start.size)).astype(float)
        t[..., self._design], t[..., self._theta] = np.transpose(x[self._axes]), np.transpose(theta)
        return t.T

    def plain(self, count: int) -> Draws:
        """Scrambled Sobol' draws, or the one draw that there is when nothing is random."""
        count = self.space.affordable(count) if self.space.dimension else 1
        return Draws(sobol_scores(count, self.space.dimension, self.job.rng))

    def attained(self, theta: Array) -> Attained:
        found = self.space.attained(self.t(self.box.start, theta))
        return {owner: value for owner, value in found.items() if owner not in self.box.bounds}

    def ranges(self) -> list[UnknownRange]:
        return [unknown for unknown in self.space.ranges() if unknown.owner not in self.box.bounds]
