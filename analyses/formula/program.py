"""A formula as a flat list of operations, evaluated on arrays of numbers or of intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analyses.formula.fields import COORDINATES, REDUCTIONS
from analyses.formula.operations import OPERATIONS, UP
from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Values
from analyses.numerics.intervals import Span
from analyses.numerics.mesh import Mesh


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Node:
    """An operation on other nodes. The leaves are `number` (with a value) and `name`."""

    operation: str
    arguments: tuple["Node", ...] = ()
    value: float = 0.0
    name: str = ""
    line: int = 0
    column: int = 0
    source: str = field(default="", kw_only=True)
    """The study's key that holds the text."""
    mesh: Mesh | None = field(default=None, kw_only=True)
    """Set if it is a field, whose values have a row for each run."""


class Program:
    """The steps that one node needs, in order. Nothing here recurses, so a formula may be as long as it likes."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self.steps = _in_order(root)
        self.names = tuple(dict.fromkeys(node.name for node in self.steps if node.operation == "name"))
        self.widest = max((node.mesh.size for node in self.steps if node.mesh), default=0)
        """The points of its largest field, if it has any."""
        self._last_use = {argument: node for node in self.steps for argument in node.arguments}

    @np.errstate(all="ignore")
    def __call__(self, values: Mapping[str, Values]) -> Values:
        """The value, or the enclosure if any of the values is a span."""
        if any(isinstance(value, Span) for value in values.values()):
            return self.enclose({name: iv.span_of(value) for name, value in values.items()})
        known: dict[Node, Values] = {}
        for node in self.steps:
            known[node] = _value(node, known, values)
            for argument in node.arguments:
                if self._last_use[argument] is node:
                    known.pop(argument, None)
        return known[self.root]

    @np.errstate(all="ignore")
    def undefined_step(self, point: Mapping[str, Values]) -> Node:
        """The operation at which a point's value stopped being finite."""
        known: dict[Node, Values] = {}
        for node in self.steps:
            known[node] = _value(node, known, point)
        node = self.root
        while True:
            causes = node.arguments
            if node.operation == "where" and not node.mesh and np.isfinite(known[causes[0]]):
                causes = (causes[1] if known[causes[0]] else causes[2],)
            if not (undefined := [cause for cause in causes if not np.isfinite(known[cause]).all()]):
                return node
            node = undefined[0]

    def enclose(self, box: Mapping[str, Span]) -> Span:
        """An interval that surely holds every value in the box."""
        return self._spans(box)[self.root]

    @np.errstate(all="ignore")
    def slopes(self, box: Mapping[str, Span]) -> tuple[Span, dict[str, Span]]:
        """The enclosure, and for each name an interval that holds every slope in the box (reverse mode)."""
        spans = self._spans(box)
        adjoint, by_name = {self.root: iv.ONE}, dict[str, Span]()
        for node in reversed(self.steps):
            slope = adjoint.pop(node)
            if node.operation == "name":
                by_name[node.name] = iv.add(by_name[node.name], slope) if node.name in by_name else slope
            elif node.arguments:
                if node.operation in REDUCTIONS:
                    partials = (UP, *[iv.ANYTHING] * (len(node.arguments) - 1))
                else:
                    partials = OPERATIONS[node.operation].slopes(spans[node], *(spans[a] for a in node.arguments))
                for argument, partial in zip(node.arguments, partials, strict=True):
                    term = iv.ZERO if argument.operation == "number" else iv.multiply(slope, partial)
                    adjoint[argument] = iv.add(adjoint[argument], term) if argument in adjoint else term
        return spans[self.root], by_name

    @np.errstate(all="ignore")
    def _spans(self, box: Mapping[str, Span]) -> dict[Node, Span]:
        spans: dict[Node, Span] = {}
        for node in self.steps:
            if node.operation == "number":
                spans[node] = iv.point(np.float64(node.value))
            elif node.operation == "name":
                spans[node] = box[node.name]
            elif node.operation not in OPERATIONS:  # of a field, only the signs of slopes are followed
                spans[node] = iv.ANYTHING
            else:
                spans[node] = OPERATIONS[node.operation].span(*(spans[argument] for argument in node.arguments))
        return spans


def _value(node: Node, known: Mapping[Node, Values], values: Mapping[str, Values]) -> Values:
    if node.operation == "number":
        return np.float64(node.value)
    if node.operation == "name":
        return values[node.name]
    arguments = [known[argument] for argument in node.arguments]
    if node.operation in REDUCTIONS:
        return REDUCTIONS[node.operation](node.arguments[0].mesh, *arguments)
    if node.mesh and node.operation in COORDINATES:
        return node.mesh.coordinates[None, :, COORDINATES[node.operation]]
    if node.mesh:
        arguments = [value[:, None] if np.ndim(value) == 1 else value for value in arguments]
    return OPERATIONS[node.operation].value(*arguments)


def _in_order(root: Node) -> list[Node]:
    ordered: dict[Node, None] = {}
    pending = [root]
    while pending:
        if missing := [argument for argument in pending[-1].arguments if argument not in ordered]:
            pending.extend(reversed(missing))
        else:
            ordered[pending.pop()] = None
    return list(ordered)
