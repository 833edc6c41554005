"""Free p-boxes condensed to one distribution each, on which to run a model."""

import numpy as np
from scipy.special import ndtr

from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Space
from analyses.inputs.variables import Ends, Theta, Variable
from analyses.numerics.arrays import Array, Values
from analyses.numerics.scores import from_tails


class _Condensed(Variable):
    """Uniform over a bounded p-box, and else the average of its two CDFs; both at one θ."""

    def __init__(self, variable: Variable, theta: Theta) -> None:
        self.unknowns, z = variable.unknowns, np.linspace(-8, 8, 161)
        low, high = variable.curve_ends(np.array([-np.inf, np.inf]), theta)
        if np.isfinite([low[0], high[1]]).all():
            self._scores, self._values = z, low[0] + ndtr(z) * (high[1] - low[0])
            return
        self._values = np.unique(variable.curve_ends(z, theta))
        lower, upper = variable.scores(self._values, theta)
        self._scores = from_tails((ndtr(lower) + ndtr(upper)) / 2, (ndtr(-lower) + ndtr(-upper)) / 2).clip(-40, 40)

    def ends(self, z: Values, theta: Theta) -> Ends:
        value = np.interp(z, self._scores, self._values)
        return value, value


def condensed(space: Space, t: Array) -> Space:
    theta, boxes = theta_at(space.unknowns, t), space.box_inputs
    variables = {name: _Condensed(one, theta) if name in boxes else one for name, one in space.variables.items()}
    return Space(variables, space.couplings)
