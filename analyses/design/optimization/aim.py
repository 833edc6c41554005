"""What an optimiser is asked, and what it answers. Everything is turned so that less is better."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from analyses.design.optimization.result import Measured, Step
from analyses.design.optimization.spec import Constraint, MeasureKeys, Optimization
from analyses.design.prediction_error import PredictionError
from analyses.errors import under
from analyses.formula import Node
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.numerics.arrays import Array, Values


@dataclass(frozen=True, slots=True)
class Part:
    """`weight` × the upper bound of a measure for `sign` +1, and `weight` × minus its lower bound for −1."""

    measure: Measured
    sign: int
    weight: float = 1.0


@dataclass(frozen=True, slots=True)
class Limit:
    """The sum of the parts is at most this much. `constraint` is its position in the study."""

    parts: tuple[Part, ...]
    most: float
    constraint: int

    @property
    def is_probability(self) -> bool:
        """Whether it caps one bound of a probability."""
        return len(self.parts) == 1 and self.parts[0].measure.statistic == "probability"


@dataclass(frozen=True, slots=True)
class Aim:
    """The least sum of the parts within the limits. If `near`, the start is all but right."""

    parts: tuple[Part, ...]
    limits: tuple[Limit, ...]
    start: Array
    near: bool = False


@dataclass(frozen=True, slots=True)
class Found:
    x: Array
    history: Sequence[Step] = ()
    slack: Sequence[float] = ()
    """How far within each limit the optimiser takes it to be, on a scale of about 1."""
    importance: Mapping[str, float] = field(default_factory=dict)


Finder = Callable[[Aim], Found]


def measured(keys: MeasureKeys, model: Model) -> Measured:
    if keys.output is None:
        return Measured(statistic="probability", failure=keys.failure)
    unit = model.units.get(keys.output)
    return Measured(statistic=keys.statistic, output=keys.output, probability=keys.probability, unit=unit)


def node_of(measure: Measured, model: Model, spread: Callable[[Node], float] | None = None) -> Node:
    """The output, or the margin that is at or below 0 where the condition holds."""
    if measure.output is not None:
        with under("output"):
            return model.output(measure.output)
    with under("failure"):
        return Condition(model, measure.failure or "").margin(spread)


def check_optimization(spec: Optimization, model: Model) -> Node:
    """A quantity that reads all that the objective and the constraints read."""
    nodes = [node_of(measured(spec, model), model)]
    for index, constraint in enumerate(spec.constraints):
        with under("constraints", index):
            nodes.append(node_of(measured(constraint, model), model))
    return reduce(lambda a, b: Node("+", (a, b)), nodes)


def limits_of(constraints: Sequence[Constraint], model: Model) -> tuple[Limit, ...]:
    limits = []
    for index, constraint in enumerate(constraints):
        upper, lower = (Part(measured(constraint, model), sign) for sign in (1, -1))
        if constraint.max is not None:
            limits.append(Limit((upper,), constraint.max, index))
        if constraint.min is not None:
            limits.append(Limit((lower,), -constraint.min, index))
        if constraint.max_width is not None:
            limits.append(Limit((upper, lower), constraint.max_width, index))
    return tuple(limits)


def with_prediction_error(std: Values, mean: Values, error: PredictionError | None) -> Values:
    if error is None:
        return std
    by_std = error.kind == "additive" and error.scale == "std"
    return np.hypot(std, error.size * (std if by_std else np.hypot(std, mean)))
