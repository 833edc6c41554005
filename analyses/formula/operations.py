"""Each operation of the language: its value, its range over a box, and the range of its slopes there.

A truth value is 1 or 0. NaN passes through every operation, comparisons too, so that an undefined point is never
taken for a safe one; only the branch that `where` does not choose may be undefined.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, ndtr

from analyses.numerics import intervals as iv
from analyses.numerics.arrays import Values
from analyses.numerics.intervals import ANYTHING, ONE, ZERO, Span


@dataclass(frozen=True, slots=True)
class Operation:
    value: Callable[..., Values]
    span: Callable[..., Span]
    slopes: Callable[..., tuple[Span, ...]]
    """One for each argument, from the spans of the result and of the arguments."""
    arity: int = 1


MINUS_ONE, UP, DOWN = iv.point(-1.0), Span(0.0, np.inf), Span(-np.inf, 0.0)


def _rising(function: Callable[[Values], Values], slope: Callable[[Span, Span], Span]) -> Operation:
    return Operation(function, iv.monotone(function), lambda result, a: (slope(result, a),))


def _jumps(result: Span, direction: Span) -> Span:
    """The slope of a step function: none where the result does not change."""
    return iv.select(result.low == result.high, ZERO, direction)


def _steps(function: Callable[[Values], Values]) -> Operation:
    return Operation(function, lambda a: Span(function(a.low), function(a.high)), lambda r, a: (_jumps(r, UP),))


def _test(value: Callable[..., Values], span: Callable[..., tuple[Values, Values]], *directions: Span) -> Operation:
    return Operation(
        lambda *args: np.where(np.isnan(args[0]) | np.isnan(args[-1]), np.nan, value(*args)),
        lambda *args: iv.truth(*span(*args), *args),
        lambda result, *_: tuple(_jumps(result, direction) for direction in directions),
        len(directions),
    )


def _surely(a: Span) -> Values:
    return np.logical_or(a.low > 0, a.high < 0)


def _possibly(a: Span) -> Values:
    return np.logical_or(a.low != 0, a.high != 0)


def _equal(a: Span, b: Span) -> tuple[Values, Values]:
    return np.logical_and(a.low == b.high, a.high == b.low), np.logical_and(a.low <= b.high, b.low <= a.high)


def _unequal(a: Span, b: Span) -> tuple[Values, Values]:
    surely, possibly = _equal(a, b)
    return ~possibly, ~surely


def _share(always: Values, never: Values) -> Span:
    """The slope of a result in an argument that it either copies or ignores."""
    return Span(1.0 * always, 1.0 - never)


def _least_slopes(_: Span, a: Span, b: Span) -> tuple[Span, Span]:
    return _share(a.high < b.low, b.high < a.low), _share(b.high < a.low, a.high < b.low)


def _where_span(condition: Span, a: Span, b: Span) -> Span:
    span = iv.select(_surely(condition), a, iv.select(_possibly(condition), iv.hull(a, b), b))
    return iv.select(condition.is_defined, span, iv.UNDEFINED)


def _where_slopes(_: Span, condition: Span, a: Span, b: Span) -> tuple[Span, ...]:
    yes, no = _surely(condition), ~_possibly(condition)
    return iv.select(yes | no, ZERO, ANYTHING), _share(yes, no), _share(no, yes)


def _power(a: Values, b: Values) -> Values:
    if np.ndim(b) == 0 and b in (2, 3, 4):  # many times faster than pow
        square = a * a
        return square if b == 2 else square * (a if b == 3 else square)
    return np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b))


def _power_slopes(result: Span, a: Span, b: Span) -> tuple[Span, Span]:
    return iv.multiply(b, iv.power(a, Span(b.low - 1, b.high - 1))), iv.multiply(result, iv.log(a))


def _atan2_slopes(_: Span, y: Span, x: Span) -> tuple[Span, ...]:
    radius = iv.add(iv.square(x), iv.square(y))
    return tuple(iv.select(iv.crosses_cut(y, x), ANYTHING, iv.divide(top, radius)) for top in (x, iv.negative(y)))


def _bell(a: Span, width: float, height: float) -> Span:
    return iv.multiply(iv.point(height), _exp(iv.multiply(iv.point(-1 / width), iv.square(a))))


def _arcsine_slope(_: Span, a: Span) -> Span:
    return _steep(iv.monotone(np.sqrt)(iv.maximum(iv.subtract(ONE, iv.square(a)), ZERO)))


def _steep(a: Span) -> Span:
    """1 / a for a ≥ 0, which may reach infinity."""
    return iv.outward(np.divide(1, a.high), np.divide(1, np.abs(a.low)))


def _cosh(a: Span) -> Span:
    return iv.monotone(np.cosh)(iv.absolute(a))


_exp = iv.monotone(np.exp)
_LOG10 = iv.outward(np.log(10), np.log(10))

OPERATORS = {
    "+": Operation(np.add, iv.add, lambda r, a, b: (ONE, ONE), 2),
    "-": Operation(np.subtract, iv.subtract, lambda r, a, b: (ONE, MINUS_ONE), 2),
    "*": Operation(np.multiply, iv.multiply, lambda r, a, b: (b, a), 2),
    "/": Operation(np.divide, iv.divide, lambda r, a, b: (iv.reciprocal(b), iv.negative(iv.divide(r, b))), 2),
    "^": Operation(_power, iv.power, _power_slopes, 2),
    "negate": Operation(np.negative, iv.negative, lambda r, a: (MINUS_ONE,)),
    "<": _test(np.less, lambda a, b: (a.high < b.low, a.low < b.high), DOWN, UP),
    "<=": _test(np.less_equal, lambda a, b: (a.high <= b.low, a.low <= b.high), DOWN, UP),
    "==": _test(np.equal, _equal, ANYTHING, ANYTHING),
    "!=": _test(np.not_equal, _unequal, ANYTHING, ANYTHING),
    "and": _test(
        np.logical_and, lambda a, b: (_surely(a) & _surely(b), _possibly(a) & _possibly(b)), ANYTHING, ANYTHING
    ),
    "or": _test(np.logical_or, lambda a, b: (_surely(a) | _surely(b), _possibly(a) | _possibly(b)), ANYTHING, ANYTHING),
    "not": _test(np.logical_not, lambda a: (~_possibly(a), ~_surely(a)), ANYTHING),
    # For margins: an infinite value is a failed point, and a strict comparison does not fail at equality.
    "finite": Operation(lambda a: np.where(np.isfinite(a), a, np.nan), lambda a: a, lambda r, a: (ONE,)),
    "strict": Operation(
        lambda a: np.where(a == 0, np.finfo(float).tiny, a),
        lambda a: Span(*(np.where(end == 0, np.finfo(float).tiny, end) for end in a)),
        lambda r, a: (ONE,),
    ),
}

FUNCTIONS = {
    "sqrt": _rising(np.sqrt, lambda r, a: _steep(iv.add(r, r))),
    "exp": _rising(np.exp, lambda r, a: r),
    "log": Operation(np.log, iv.log, lambda r, a: (_steep(a),)),
    "log10": Operation(np.log10, lambda a: iv.divide(iv.log(a), _LOG10), lambda r, a: (iv.divide(_steep(a), _LOG10),)),
    "sin": Operation(np.sin, iv.sin, lambda r, a: (iv.cos(a),)),
    "cos": Operation(np.cos, iv.cos, lambda r, a: (iv.negative(iv.sin(a)),)),
    "tan": Operation(np.tan, iv.tan, lambda r, a: (iv.add(ONE, iv.square(r)),)),
    "asin": _rising(np.arcsin, _arcsine_slope),
    "acos": Operation(np.arccos, iv.monotone(np.arccos), lambda r, a: (iv.negative(_arcsine_slope(r, a)),)),
    "atan": _rising(np.arctan, lambda r, a: _steep(iv.add(ONE, iv.square(a)))),
    "atan2": Operation(np.arctan2, iv.atan2, _atan2_slopes, 2),
    "sinh": _rising(np.sinh, lambda r, a: _cosh(a)),
    "cosh": Operation(np.cosh, _cosh, lambda r, a: (iv.monotone(np.sinh)(a),)),
    "tanh": _rising(np.tanh, lambda r, a: _steep(iv.square(_cosh(a)))),
    "abs": Operation(
        np.abs, iv.absolute, lambda r, a: (Span(np.where(a.low >= 0, 1.0, -1.0), np.where(a.high >= 0, 1.0, -1.0)),)
    ),
    "sign": _steps(np.sign),
    "floor": _steps(np.floor),
    "ceil": _steps(np.ceil),
    "min": Operation(np.minimum, iv.minimum, _least_slopes, 2),
    "max": Operation(np.maximum, iv.maximum, lambda r, a, b: _least_slopes(r, a, b)[::-1], 2),
    "erf": _rising(erf, lambda r, a: _bell(a, 1, 2 / np.sqrt(np.pi))),
    "normal_cdf": _rising(ndtr, lambda r, a: _bell(a, 2, 1 / np.sqrt(2 * np.pi))),
    "where": Operation(
        lambda condition, a, b: np.where(np.isnan(condition), np.nan, np.where(condition, a, b)),
        _where_span,
        _where_slopes,
        3,
    ),
}

OPERATIONS = OPERATORS | FUNCTIONS
