"""Arithmetic on arrays of intervals, rounded outwards. NaN marks a box in which a result may be undefined."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from analyses.numerics.arrays import Values

_SLACK = 4 * np.finfo(float).eps


class Span(NamedTuple):
    low: Values
    high: Values

    @property
    def is_defined(self) -> Values:
        return self.low <= self.high


ZERO, ONE, UNDEFINED = Span(0.0, 0.0), Span(1.0, 1.0), Span(np.nan, np.nan)
ANYTHING = Span(-np.inf, np.inf)


def point(value: Values) -> Span:
    return Span(value, value)


def span_of(value: Values) -> Span:
    return value if isinstance(value, Span) else point(value)


def outward(low: Values, high: Values) -> Span:
    """Widened by the rounding of one operation. Zeros and signs are kept: they decide monotony."""
    return Span(
        np.minimum(low * (1 - _SLACK), low * (1 + _SLACK)), np.maximum(high * (1 - _SLACK), high * (1 + _SLACK))
    )


def select(condition: Values, a: Span, b: Span) -> Span:
    return Span(np.where(condition, a.low, b.low), np.where(condition, a.high, b.high))


def hull(a: Span, b: Span) -> Span:
    return Span(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def _around(*values: Values) -> Span:
    return outward(reduce(np.minimum, values), reduce(np.maximum, values))


def monotone(function: Callable[[Values], Values]) -> Callable[[Span], Span]:
    return lambda a: _around(function(a.low), function(a.high))


def negative(a: Span) -> Span:
    return Span(-a.high, -a.low)


def add(a: Span, b: Span) -> Span:
    return outward(a.low + b.low, a.high + b.high)


def subtract(a: Span, b: Span) -> Span:
    return add(a, negative(b))


def multiply(a: Span, b: Span) -> Span:
    if a is ONE or b is ONE:
        return b if a is ONE else a
    products = [x * y for x in a for y in b]
    low, high = reduce(np.fmin, products), reduce(np.fmax, products)  # 0 × ∞ at an open end counts as 0
    product = select(np.isnan(low), ZERO, outward(low, high))
    return select(a.is_defined & b.is_defined, product, UNDEFINED)


def reciprocal(a: Span) -> Span:
    return select((a.low > 0) | (a.high < 0), outward(np.divide(1, a.high), np.divide(1, a.low)), UNDEFINED)


def divide(a: Span, b: Span) -> Span:
    return multiply(a, reciprocal(b))


def absolute(a: Span) -> Span:
    return Span(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def sign(a: Span) -> Span:
    return Span(np.sign(a.low), np.sign(a.high))


def power(a: Span, b: Span) -> Span:
    if np.ndim(b.low) == 0 and b.low == b.high and float(b.low).is_integer():
        exponent = float(b.low)
        if exponent < 0:
            return reciprocal(power(a, negative(b)))
        return monotone(lambda x: np.power(x, exponent))(a if exponent % 2 else absolute(a))
    corners = _around(*(np.power(x, y) for x in a for y in b))
    return select((a.low > 0) | ((a.low == 0) & (b.low > 0)), corners, UNDEFINED)


def square(a: Span) -> Span:
    return power(a, point(2.0))


def minimum(a: Span, b: Span) -> Span:
    return Span(np.minimum(a.low, b.low), np.minimum(a.high, b.high))


def maximum(a: Span, b: Span) -> Span:
    return Span(np.maximum(a.low, b.low), np.maximum(a.high, b.high))


def log(a: Span) -> Span:
    return select(a.low > 0, monotone(np.log)(a), UNDEFINED)


def _holds(a: Span, phase: float, period: float) -> Values:
    """Whether some phase + k × period may lie in the interval."""
    low, high = outward((a.low - phase) / period, (a.high - phase) / period)
    return np.floor(high + 1e-12) >= low - 1e-12


def wave(function: Callable[[Values], Values], crest: float) -> Callable[[Span], Span]:
    def enclose(a: Span) -> Span:
        low, high = monotone(function)(a)
        return Span(
            np.where(_holds(a, crest + np.pi, 2 * np.pi), -1.0, np.maximum(low, -1)),
            np.where(_holds(a, crest, 2 * np.pi), 1.0, np.minimum(high, 1)),
        )

    return enclose


sin, cos = wave(np.sin, np.pi / 2), wave(np.cos, 0.0)


def tan(a: Span) -> Span:
    return select(_holds(a, np.pi / 2, np.pi), UNDEFINED, monotone(np.tan)(a))


def crosses_cut(y: Span, x: Span) -> Values:
    """Whether the box touches the origin or the negative x axis, where atan2 jumps."""
    return (x.low <= 0) & (y.low <= 0) & (y.high >= 0)


def atan2(y: Span, x: Span) -> Span:
    return select(crosses_cut(y, x), outward(-np.pi, np.pi), _around(*(np.arctan2(a, b) for a in y for b in x)))


def truth(surely: Values, possibly: Values, *operands: Span) -> Span:
    defined = reduce(np.logical_and, (operand.is_defined for operand in operands))
    return select(defined, Span(1.0 * surely, 1.0 * possibly), UNDEFINED)
