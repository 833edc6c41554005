"""A variable as it would be if nothing about it were unknown. It keeps its scatter."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid
from analyses.inputs.fields.variable import Field
from analyses.inputs.pboxes import Parametric
from analyses.inputs.variables import Ends, Focal, Theta, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import FARTHEST, from_tails

Pinch = Literal["midpoint", "average_cdf"]

_SCORES = np.union1d(np.linspace(-8, 8, 3201), np.linspace(-FARTHEST, FARTHEST, 371))


def is_imprecise(name: str, variable: Variable) -> bool:
    """Whether it leaves anything open of its own. An interval input that its parameters read is not its own."""
    if any(unknown.owner == name for unknown in variable.unknowns):
        return True
    if variable.latents:
        return False
    low, high = variable.ends(np.zeros(1), {unknown: unknown.low for unknown in variable.unknowns})
    return low is not high


def pinched(variable: Variable, rule: Pinch) -> Variable:
    match variable, rule:
        case Parametric() | Field(), "midpoint":
            return variable.centred()
        case Field(), _:
            raise invalid('A field has no one CDF to average. Use pinch = "midpoint".')
        case Parametric(), _:
            return AverageCdf(variable.freed())
        case Focal(), "midpoint":
            middle = (variable.low + variable.high) / 2
            return Focal(middle, middle, variable.masses)
        case Focal(), _:
            ends = np.concatenate([variable.low, variable.high])
            return Focal(ends, ends, np.tile(variable.masses, 2))
    return Middle(variable) if rule == "midpoint" else AverageCdf(variable)


class Middle(Variable):
    """The middle of each draw's interval."""

    def __init__(self, pbox: Variable) -> None:
        self._pbox, self.unknowns = pbox, pbox.unknowns

    @np.errstate(invalid="ignore")
    def ends(self, z: Values, theta: Theta) -> Ends:
        low, high = self._pbox.ends(z, theta)
        middle = (low + high) / 2
        return middle, middle


class AverageCdf(Variable):
    """The mean of the two CDFs of a p-box (Schöbi 2019, Eq. 8.5), as a table of its quantiles."""

    @np.errstate(all="ignore")
    def __init__(self, pbox: Variable) -> None:
        if pbox.unknowns:
            owner = pbox.unknowns[0].owner
            raise invalid(f'Its CDFs move with {owner}, so they have no one average. Use pinch = "midpoint".')
        curves = [np.maximum.accumulate(np.broadcast_to(end, _SCORES.shape)) for end in pbox.ends(_SCORES, {})]
        x = np.unique(curves)
        x = x[np.isfinite(x)]

        def score(side: int) -> Array:
            """Just below or just above each x. The two differ at an atom."""
            each = [
                side * np.interp(side * x, side * curve[::side], side * _SCORES[::side], -np.inf, np.inf)
                for curve in curves
            ]
            return from_tails(np.mean(ndtr(each), axis=0), np.mean(ndtr(np.negative(each)), axis=0))

        scores = np.column_stack([score(-1), score(1)]).ravel()
        self._scores, self._values = np.maximum.accumulate(np.clip(scores, -FARTHEST, FARTHEST)), x.repeat(2)

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = np.interp(z, self._scores, self._values)
        return value, value
