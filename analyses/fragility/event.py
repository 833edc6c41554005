"""The two quantities that a fragility curve is about: the intensity, and the margin against failure."""

from dataclasses import dataclass

import numpy as np

from analyses.errors import invalid, suggest, under
from analyses.formula import Node, Program
from analyses.fragility.spec import Fragility
from analyses.inputs.resolve import Inputs
from analyses.inputs.spec import Constant
from analyses.models.margin import Condition
from analyses.models.model import Model


@dataclass(frozen=True, slots=True)
class Demand:
    """Of a condition that reads `demand > limit`. Its margin is limit − demand."""

    name: str
    limit: float


def quantities(spec: Fragility, model: Model) -> tuple[Node, Node]:
    with under("intensity"):
        if spec.intensity not in model.scope:
            cure = suggest(spec.intensity, model.scope)
            raise invalid(f'"{spec.intensity}" is neither an input nor an output. {cure}')
        intensity = model.output(spec.intensity)
    with under("failure"):
        return intensity, Condition(model, spec.failure).margin()


def together(intensity: Node, margin: Node) -> Node:
    """The margin, as a quantity that reads all that the intensity does, and has no value where that has none."""
    return Node("+", (margin, Node("*", (Node("number"), intensity))))


def demand_of(spec: Fragility, model: Model, inputs: Inputs | None = None) -> Demand | None:
    """None unless the limit is one fixed number above 0, which regression insists on.

    Without `inputs`, a limit that reads some is left for later.
    """
    root = model.expression(spec.failure, "failure")
    if root.operation in ("<", "<="):
        limit, demand = Program(root.arguments[0]), root.arguments[1]
        if inputs is None and limit.names and set(limit.names).issubset(model.inputs):
            return None
        specs = inputs.specs if inputs else {}
        constants = {name: given.value for name, given in specs.items() if isinstance(given, Constant)}
        if set(limit.names).issubset(constants) and 0 < (value := float(limit(constants))) < np.inf:
            return Demand(next((name for name, node in model.scope.items() if node is demand), "demand"), value)
    if spec.method != "regression":
        return None
    raise invalid(
        "For regression the condition must read demand > limit, with one fixed limit above 0. If the limit varies, "
        "derive usage = demand / limit, and write usage > 1.",
        "failure",
    )
