"""From a failure condition to one margin that is at or below 0 exactly where the condition holds."""

import re
from collections.abc import Callable

from analyses.errors import invalid
from analyses.formula import Node, Program
from analyses.models.model import Model

_COMPARISONS = ("<", "<=", "==", "!=")
_ZERO = Node("number", value=0.0)


class Condition:
    """`or` becomes min, `and` max, and `not` flips each comparison below it; `<` and `>` stay strict."""

    def __init__(self, model: Model, text: str) -> None:
        self._text, self._model, self._root = text, model, model.expression(text, "failure")
        self._logic, self._tests = self._walk()
        if self._root not in self._logic and self._root.operation not in _COMPARISONS:
            raise invalid(f"This is a number, not a condition. Compare it with a limit, as in {text.strip()} <= 0.")

    def margin(self, spread: Callable[[Node], float] | None = None) -> Node:
        """With several comparisons each is divided by its `spread`, or one in pascals would hide one in metres."""
        margins = {}  # for each condition: that it holds, and that it does not
        for test in self._tests:
            left, right = test.arguments if test.operation in _COMPARISONS else (test, _ZERO)
            gap = _step("finite", _step("-", left, right, like=test))
            if spread and len(self._tests) > 1:
                gap = _step("/", gap, Node("number", value=spread(gap)))
            if test.operation not in ("<", "<="):
                gap = _step("abs", gap)
            if test.operation in ("<=", "=="):
                margins[test] = gap, _step("strict", _step("negate", gap))
            elif test.operation == "<":
                margins[test] = _step("strict", gap), _step("negate", gap)
            else:
                margins[test] = _step("strict", _step("negate", gap)), gap
        for node in Program(self._root).steps:
            if node in self._logic:
                margins[node] = _combined(node, margins)
        return margins[self._root][0]

    def label(self) -> tuple[str, str | None]:
        """What to call the margin, and its unit."""
        if self._root.operation not in ("<", "<="):
            return "margin", None
        names = {node: name for name, node in reversed(self._model.scope.items())}
        left, right = (names.get(n, f"{n.value:g}" if n.operation == "number" else "") for n in self._root.arguments)
        unit = self._model.units.get(left) or self._model.units.get(right)
        if not left or not right:
            return "margin", unit
        return left if right == "0" else f"{left} − {right}".replace("− -", "+ ").removeprefix("0 "), unit

    def limit(self) -> tuple[float, int]:
        """For one comparison with a number: the quantity is that number + sign × margin. Else the margin itself."""
        if self._root.operation in ("<", "<="):
            for sign, side in zip((-1, 1), self._root.arguments, strict=True):
                if side.operation == "number":
                    return side.value, sign
        return 0.0, 1

    def alternatives(self) -> list[str]:
        """The conditions that `or` joins outside all brackets, if there are from 2 to 20."""
        text, parts, depth = re.sub(r"#.*", "", self._text), [""], 0
        for piece in re.split(r"(\bor\b)", text):
            depth += piece.count("(") - piece.count(")")
            if piece == "or" and not depth:
                parts.append("")
            else:
                parts[-1] += piece
        parts = [" ".join(part.split()) for part in parts]
        conditions = 2 <= len(parts) <= 20 and all(_is_condition(self._model.expression(part, "")) for part in parts)
        return parts if conditions else []

    def _walk(self) -> tuple[set[Node], list[Node]]:
        """The logical steps, and the tests at which they end. A number there is true unless it is 0."""
        logic, tests, pending = set(), dict[Node, None](), [self._root]
        while pending:
            node = pending.pop()
            branches = node.arguments[1:] if node.operation == "where" else node.arguments
            chooses_conditions = node.operation == "where" and all(map(_is_condition, branches))
            if node.operation not in ("and", "or", "not") and not chooses_conditions:
                tests[node] = None
            elif node not in logic:
                logic.add(node)
                pending.extend(branches)
        return logic, list(tests)


def _is_condition(node: Node) -> bool:
    return node.operation in (*_COMPARISONS, "and", "or", "not")


def _combined(node: Node, margins: dict[Node, tuple[Node, Node]]) -> tuple[Node, Node]:
    if node.operation == "not":
        return margins[node.arguments[0]][::-1]
    holds, fails = zip(*(margins[argument] for argument in node.arguments[-2:]), strict=True)
    if node.operation == "where":
        return _step("where", node.arguments[0], *holds), _step("where", node.arguments[0], *fails)
    both, either = ("max", "min") if node.operation == "and" else ("min", "max")
    return _step(both, *holds), _step(either, *fails)


def _step(operation: str, *arguments: Node, like: Node | None = None) -> Node:
    like = like or arguments[0]
    return Node(operation, arguments, line=like.line, column=like.column, source=like.source)
