"""A failure condition as one margin over the input space."""

from functools import partial

import numpy as np

from analyses.formula import Node
from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Draws
from analyses.inputs.variables import Fixed, Variable
from analyses.job import Job
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array
from analyses.numerics.intervals import Span
from analyses.numerics.minimise import screening_points
from analyses.reliability.estimate import Margin
from analyses.results import Bound
from analyses.search.boxes import LOWER, UPPER
from analyses.search.problem import Problem
from analyses.search.whole_box import optimum


class LimitState(Problem):
    """For the upper bound a draw fails if some point of its box does; for the lower bound, if all do."""

    def __init__(self, job: Job, failure: str, bound: Bound) -> None:
        super().__init__(job, Condition(job.model, failure).margin(partial(_spread, job)))
        self.sign = LOWER if bound == "upper" else UPPER
        """Which extreme of the margin decides, and which way the probability is searched: up for +1."""

    def margins(self, draws: Draws, t: Array, settle_at: float | None = None) -> Array:
        return self.extreme(draws, t, self.sign, settle_at).cautious

    def at(self, t: Array) -> Margin:
        return lambda u, settle_at: self.margins(Draws(u), t, settle_at)

    def shortfall(self, draws: Draws, t: Array) -> float:
        """What the search over θ minimises: ∓ log Pf on these draws, and where none fails, how near one comes."""
        margins = self.margins(draws, t, 0.0)
        failing = margins <= 0
        pf = failing.mean() if draws.weights is None else draws.weights[failing].sum()
        if pf == 0:
            nearest = min(self.margins(draws, t).min() if self.space.box_inputs else margins.min(), 1e300)
            return float(self.sign * (2000 + np.log(max(nearest, 1e-300))))
        return float(-self.sign * np.log(pf))

    def cannot_fail(self) -> bool:
        """Whether interval arithmetic proves the margin positive wherever the inputs can lie."""
        if not (formula := self.response.formula):
            return False
        support = {name: _support(variable) for name, variable in self.space.variables.items()}
        if formula.enclose({name: Span(*map(np.float64, ends)) for name, ends in support.items()}).low > 0:
            return True
        if not np.isfinite(list(support.values())).all():
            return False
        least = optimum(self.response, support, LOWER)
        return least.limit > 0 and not least.failed


def _spread(job: Job, gap: Node) -> float:
    values = Problem(job, gap).pilot(256)
    values = values[np.isfinite(values)]
    return float(values.std() or abs(values[0]) or 1) if values.size else 1.0


def _support(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Fixed):
        return variable.low, variable.high
    theta = theta_at(variable.unknowns, screening_points(len(variable.unknowns), 256))
    low, high = variable.curve_ends(np.array([-np.inf]), theta)[0], variable.curve_ends(np.array([np.inf]), theta)[1]
    return float(np.min(np.where(np.isnan(low), -np.inf, low))), float(np.max(np.where(np.isnan(high), np.inf, high)))
