"""The terms of an autoregression: lagged values, their powers, and their products with |y(t − 1)|.

Beside the lags stands the sum of all earlier states. It lets a velocity feel a spring that does not yield.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analyses.numerics.arrays import Array

STATE, SUM = -1, -2
"""The sources beside the excitations: the state, and its sum so far, which stands for its integral."""


class Term(NamedTuple):
    source: int
    """The number of an excitation, `STATE` or `SUM`."""
    lag: int
    power: int = 1
    """0 makes it the constant."""
    scaled: bool = False
    """Whether it is multiplied by the size of the last state."""

    def text(self, state: str, excitations: Sequence[str]) -> str:
        if not self.power:
            return "1"
        name = state if self.source < 0 else excitations[self.source]
        value = f"{name}(t-{self.lag})" if self.lag else f"{name}(t)"
        if self.source == SUM:
            value = f"sum({state}(0) … {value})"
        return value + (f"^{self.power}" if self.power > 1 else "") + (f" * abs({state}(t-1))" if self.scaled else "")


CONSTANT = Term(0, 0, 0)


def dictionary(excitations: int, lags: int, degree: int) -> list[Term]:
    """The constant first. Degree 1 leaves only linear terms."""
    linear = [Term(STATE, lag) for lag in range(1, lags + 1)]
    linear += [Term(source, lag) for source in range(excitations) for lag in range(lags + 1)]
    powers = [term._replace(power=power) for power in range(2, degree + 1) for term in linear]
    linear += [Term(SUM, 1)]
    return [CONSTANT, *linear, *powers, *(term._replace(scaled=True) for term in linear if degree > 1)]


def values(terms: Sequence[Term], x: Array, y: Array) -> Array:
    """Of shape (terms, ..., samples), for x of shape (excitations, ..., samples). All is 0 before the start."""
    size, found = np.abs(lagged(y, 1)), np.empty((len(terms), *y.shape))
    sources = [*x, np.cumsum(y, axis=-1) if any(term.source == SUM for term in terms) else y, y]
    for row, term in zip(found, terms, strict=True):
        row[:] = raised(lagged(sources[term.source], term.lag), term.power)
        if term.scaled:
            row *= size
    return found


def lagged(series: Array, lag: int) -> Array:
    return np.concatenate([np.zeros_like(series[..., :lag]), series[..., :-lag]], axis=-1) if lag else series


def raised(base: Array, power: int) -> Array:
    """By multiplying, which is many times quicker than `**` for negative numbers."""
    return np.ones_like(base) if not power else base if power == 1 else base * raised(base, power - 1)
