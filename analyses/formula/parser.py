"""From text to nodes, by precedence climbing. Every fault has its line and column."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from analyses.errors import Fault, StudyError, suggest
from analyses.formula.fields import COORDINATES, FIELD_FUNCTIONS, TO_A_NUMBER, misuse
from analyses.formula.operations import FUNCTIONS, OPERATIONS
from analyses.formula.program import Node

DEEPEST = 200
_CALLABLE = (*FUNCTIONS, *FIELD_FUNCTIONS)
_KEYWORDS = ("and", "or", "not")
_NOT, _COMPARISON, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SYMBOL = re.compile(r"\*\*|[<>=!]=|[-+*/^<>=(),−×·≤≥≠]")
_HINTS = {"&": "Write and.", "|": "Write or.", "!": "Write not.", "²": "Write ^2.", "³": "Write ^3."}
_HINTS |= dict.fromkeys("[]{}", "Use round brackets.") | {";": "Give each output a line of its own."}


class Token(NamedTuple):
    kind: str  # number, name, symbol, or end (of a statement)
    text: str
    line: int
    column: int

    def fault(self, message: str) -> StudyError:
        return StudyError(Fault((), message, self.line, self.column))

    def __str__(self) -> str:
        return "the end of the line" if self.kind == "end" else f'"{self.text}"'


def check_name(name: str) -> str:
    if not name.isidentifier() or "·" in name:
        raise ValueError(f'"{name}" cannot be a name. Use letters, digits and _, and start with a letter.')
    if name in _KEYWORDS:
        raise ValueError(f'"{name}" is a word of the formula language. Choose another name.')
    return name


Name = Annotated[str, AfterValidator(check_name)]


def parse_lines(text: str, scope: Mapping[str, Node], source: str = "") -> dict[str, Node]:
    """The outputs that lines of `name = expression` define, over the names in `scope`."""
    parser, outputs = _Parser(text, dict(scope), source), dict[str, Node]()
    while parser.tokens:
        target = parser.take()
        if target.kind != "name" or not parser.skip("="):
            raise target.fault("A line reads name = expression, such as margin = resistance - load.")
        if target.text in parser.scope:
            taken_by = "defined above" if target.text in outputs else "the name of an input or output"
            raise target.fault(f"{target} is already {taken_by}. Choose another name.")
        parser.scope[target.text] = outputs[target.text] = parser.statement()
    return outputs


def parse_expression(text: str, scope: Mapping[str, Node], source: str = "") -> Node:
    parser = _Parser(text, dict(scope), source, one_statement=True)
    if not parser.tokens:
        raise StudyError(Fault((), "This is empty. Enter an expression.", 1, 1))
    return parser.statement()


def names_in(text: str) -> list[str]:
    """The names that a text reads without defining them."""
    tokens = list(_tokens(text, one_statement=False))
    names = [(token.text, after.text) for token, after in pairwise(tokens) if token.kind == "name"]
    defined = {name for name, after in names if after == "="} | {"pi"}
    return list(dict.fromkeys(name for name, after in names if after != "(" and name not in defined))


def _tokens(text: str, one_statement: bool) -> Iterator[Token]:
    """A statement ends with its line, unless a bracket is open."""
    depth, end = 0, None
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        code, at = line.partition("#")[0].rstrip(), 0
        while at < len(code):
            if code[at].isspace():
                at += 1
                continue
            token = _token(code, at, number)
            at += len(token.text)
            depth += (token.text == "(") - (token.text == ")")
            end = Token("end", "", number, at + 1)
            yield token._replace(text=_SPELLINGS.get(token.text, token.text))
        if end and depth <= 0 and not one_statement:
            yield end
            depth, end = 0, None
    if end:
        yield end


def _token(code: str, at: int, line: int) -> Token:
    for kind, pattern in (("number", _NUMBER), ("symbol", _SYMBOL)):
        if match := pattern.match(code, at):
            return Token(kind, match.group(), line, at + 1)
    if not code[at].isidentifier():
        stray = Token("symbol", code[at], line, at + 1)
        raise stray.fault(f"{stray} has no meaning in a formula. {_HINTS.get(stray.text, 'Remove it.')}")
    end = at + 1
    while end < len(code) and code[end] != "·" and f"_{code[end]}".isidentifier():
        end += 1
    return Token("symbol" if code[at:end] in _KEYWORDS else "name", code[at:end], line, at + 1)


class _Parser:
    def __init__(self, text: str, scope: dict[str, Node], source: str, *, one_statement: bool = False) -> None:
        self.tokens = list(_tokens(text, one_statement))[::-1]
        self.scope, self.source = scope, source

    def take(self) -> Token:
        return self.tokens.pop()

    def skip(self, symbol: str) -> bool:
        return self.tokens[-1].text == symbol and bool(self.take())

    def statement(self) -> Node:
        first = self.tokens[-1]
        try:
            node = self.expression(0, 0)
        except RecursionError:  # each bracket may hold several levels of operators
            raise first.fault("The nesting is too deep. Split this over several lines.") from None
        if (token := self.take()).kind != "end":
            raise _unexpected(token)
        return node

    def expression(self, weakest: int, depth: int) -> Node:
        if depth > DEEPEST:
            raise self.tokens[-1].fault(f"The nesting is deeper than {DEEPEST}. Split this over several lines.")
        left, compared = self.operand(depth), None
        while (binding := _BINDING.get(self.tokens[-1].text, 0)) > weakest:
            token = self.take()
            right = self.expression(_SIGN if token.text == "^" else binding, depth + (token.text == "^"))
            if binding == _COMPARISON and compared:  # a < b < c is a < b and b < c
                left = self.node(token, "and", left, self.node(token, token.text, compared, right))
            else:
                left = self.node(token, token.text, left, right)
            compared = right if binding == _COMPARISON else None
        return left

    def operand(self, depth: int) -> Node:
        token = self.take()
        if token.kind == "number":
            if math.isinf(value := float(token.text)):
                raise token.fault(f"{token} is too large a number.")
            return Node("number", value=value)
        if token.text in ("-", "+", "not"):
            inner = self.expression(_NOT if token.text == "not" else _SIGN, depth + 1)
            return inner if token.text == "+" else self.node(token, "negate" if token.text == "-" else "not", inner)
        if token.text == "(":
            inner = self.expression(0, depth + 1)
            self.close(token)
            return inner
        if token.kind != "name":
            raise token.fault(f"Found {token} where a number, a name or a bracket must stand.")
        if self.tokens[-1].text != "(":
            return self.lookup(token)
        bracket = self.take()
        if token.text not in _CALLABLE:
            cure = "To multiply, put * before the bracket." if token.text in self.scope else ""
            raise token.fault(f"{token} is not a function. {cure or suggest(token.text, _CALLABLE)}")
        arguments = [self.expression(0, depth + 1)]
        while self.skip(","):
            arguments.append(self.expression(0, depth + 1))
        self.close(bracket)
        return self.call(token, arguments)

    def close(self, bracket: Token) -> None:
        if not self.skip(")"):
            token = self.tokens[-1]
            unclosed = token.kind == "end" or token.line > bracket.line
            raise bracket.fault("This bracket is not closed.") if unclosed else _unexpected(token)

    def lookup(self, token: Token) -> Node:
        if token.text in self.scope:
            return self.scope[token.text]
        if token.text == "pi":
            return Node("number", value=math.pi)
        if token.text in _CALLABLE:
            raise token.fault(f"{token} is a function. Write {token.text}(…).")
        raise token.fault(f"{token} is not a name that can be used here. {suggest(token.text, self.scope)}")

    def call(self, token: Token, arguments: list[Node]) -> Node:
        if token.text in FIELD_FUNCTIONS:
            return self.of_field(token, *arguments)
        if token.text in ("min", "max"):
            return reduce(lambda a, b: self.node(token, token.text, a, b), arguments)
        if len(arguments) != (arity := FUNCTIONS[token.text].arity):
            raise token.fault(f"{token.text} takes {arity} argument{'s' * (arity > 1)}, not {len(arguments)}.")
        return self.node(token, token.text, *arguments)

    def of_field(self, token: Token, field: Node, *place: Node) -> Node:
        if fault := misuse(token.text, field.mesh, [a.value if a.operation == "number" else None for a in place]):
            raise token.fault(fault)
        if any(coordinate.mesh for coordinate in place):
            raise token.fault(f"A coordinate is one number, and this is a field. {TO_A_NUMBER}")
        arguments, mesh = ((), field.mesh) if token.text in COORDINATES else ((field, *place), None)
        return Node(token.text, arguments, line=token.line, column=token.column, source=self.source, mesh=mesh)

    def node(self, token: Token, operation: str, *arguments: Node) -> Node:
        if operation in (">", ">="):
            operation, arguments = operation.replace(">", "<"), arguments[::-1]
        if operation not in ("<", "<=", "==", "!=") and all(a.operation == "number" for a in arguments):
            with np.errstate(all="ignore"):  # folded, so that x^-2 and x^(1/2) have a plain exponent
                value = float(OPERATIONS[operation].value(*(np.float64(a.value) for a in arguments)))
            if math.isfinite(value):
                return Node("number", value=value)
        mesh = next((argument.mesh for argument in arguments if argument.mesh), None)
        if any(argument.mesh not in (None, mesh) for argument in arguments):
            raise token.fault(f"{token} joins two fields with different points. Give them the same, or use field_at.")
        return Node(operation, arguments, line=token.line, column=token.column, source=self.source, mesh=mesh)


def _unexpected(token: Token) -> StudyError:
    cures = {
        ")": "No bracket is open.",
        "=": "To compare, write ==, <= or >=.",
        ",": "Decimals take a point, as in 1.5.",
    }
    cure = cures.get(token.text, "An operator such as * is missing before it.")
    return token.fault(f"{token} is not expected here. {cure}")
