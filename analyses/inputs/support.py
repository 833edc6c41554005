"""Where a variable can lie, whatever its unknowns."""

import numpy as np

from analyses.inputs.parameters import theta_at
from analyses.inputs.variables import Fixed, Variable
from analyses.numerics.minimise import screening_points


def support(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Fixed):
        return variable.low, variable.high
    theta = theta_at(variable.unknowns, screening_points(len(variable.unknowns), 256))
    low, high = variable.curve_ends(np.array([-np.inf]), theta)[0], variable.curve_ends(np.array([np.inf]), theta)[1]
    return float(np.min(np.where(np.isnan(low), -np.inf, low))), float(np.max(np.where(np.isnan(high), np.inf, high)))
