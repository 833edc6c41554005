"""A failure condition as one margin over the input space."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.formula import Node
from analyses.inputs.parameters import theta_at
from analyses.inputs.space import Draws
from analyses.inputs.support import support
from analyses.job import Job
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array, Values
from analyses.numerics.empirical import curve
from analyses.numerics.intervals import Span
from analyses.numerics.minimise import Effort
from analyses.reliability.design_point import DesignPoint
from analyses.reliability.estimate import Margin
from analyses.results import Bound, Curve
from analyses.search.boxes import LOWER, UPPER, BoxSearch
from analyses.search.deep import search_deeply
from analyses.search.problem import Problem


class LimitState(Problem):
    """For the upper bound a draw fails if some point of its box does; for the lower bound, if all do."""

    def __init__(self, job: Job, failure: str | Node, bound: Bound) -> None:
        """`failure` is a condition, or a margin that is at or below 0 on failure."""
        self.condition = Condition(job.model, failure) if isinstance(failure, str) else None
        margin = self.condition.margin(partial(_spread, job)) if self.condition else failure
        assert isinstance(margin, Node)
        super().__init__(job, margin)
        self.findings: dict[str, Any] = {}
        """The result fields that only some methods have."""
        self.direction: DesignPoint | None = None
        self.levels: Curve | None = None
        self.sign = LOWER if bound == "upper" else UPPER
        """Which extreme of the margin decides, and which way the probability is searched: up for +1."""

    def margins(self, draws: Draws, t: Array, settle_at: float | None = None) -> Array:
        return self.extreme(draws, t, self.sign, settle_at).cautious

    def at(self, t: Array) -> Margin:
        return lambda u, settle_at: self.margins(Draws(u), t, settle_at)

    def note_levels(self, thresholds: Values, shares: Sequence[float], acceptance_rates: Sequence[float] = ()) -> None:
        """Of a subset simulation. For one comparison with a number, the thresholds are shown as the output's values."""
        margins = np.clip(thresholds, -1e300, 1e300)
        self.levels = curve(margins[::-1], np.cumprod(shares)[::-1])
        limit, sign = self.condition.limit() if self.condition else (0.0, 1)
        self.findings |= {
            "thresholds": (limit + sign * margins).tolist(),
            "conditional_probabilities": list(shares),
            "acceptance_rates": list(acceptance_rates),
        }

    def mode_shares(self, draws: Draws, t: Array) -> list[dict[str, Any]]:
        """For each condition that `or` joins, the share of these draws' failures in which it holds."""
        modes = self.condition.alternatives() if self.condition else []
        if not modes or not (failing := self.margins(draws, t, 0.0) <= 0).any():
            return []
        boxes, shares = self.space.boxes(Draws(draws.u[:, failing]), t), []
        for text in modes:
            response = self.job.response(Condition(self.job.model, text).margin())
            own = BoxSearch(response).extreme(
                {name: boxes[name] for name in response.inputs}, failing.sum(), LOWER, 0.0
            )
            share = np.average(own.cautious <= 0, weights=None if draws.weights is None else draws.weights[failing])
            shares.append({"condition": text, "share": float(share)})
        return shares

    def shortfalls(self, draws: Draws, t: Array) -> Array:
        """What the search over θ minimises: ∓ log Pf on these draws, counted and smoothed.

        Smoothing shows the effect of an unknown that is too weak to flip many draws. It needs exact margins, so
        boxes that need a search do without it. Where no draw fails, both say how near one comes.
        """
        rough = self.search.searched > 0
        margins = self.margins(draws, t, 0.0 if rough else None)
        weights = np.full(draws.count, 1 / draws.count) if draws.weights is None else draws.weights
        failing = margins <= 0
        if not (counted := weights @ failing):
            nearest = (self.margins(draws, t) if rough else margins).min()
            return np.full(2, self.sign * (2000 + np.log(np.clip(nearest, 1e-300, 1e300))))
        width = 0.0 if rough else -0.4 * (weights[failing] @ margins[failing]) / counted
        smoothed = weights @ np.clip(0.5 - margins / (2 * width), 0, 1) if 0 < width < np.inf else counted
        return np.asarray(-self.sign * np.log([counted, smoothed]))

    def check_failure_domain(self, draws: Draws, t: Array) -> None:
        """Warn if a surrogate extrapolates where failure lies or, if none was found, anywhere."""
        if not self.response.black_box or not self.response.black_box.outside:
            return
        weights = np.full(draws.count, 1 / draws.count) if draws.weights is None else draws.weights
        failing = self.margins(draws, t, 0.0) <= 0
        if weights[failing].any():
            self.check_domain(
                replace(draws, weights=weights * failing), t, 0.1 + self.response.black_box.natural_outside
            )
        elif self.sign == LOWER:
            self.check_domain(draws, t, 0)

    def undefined_share(self, draws: Draws, t: Array) -> float:
        return float(np.average(self.extreme(draws, t, self.sign).failed, weights=draws.weights))

    def along_axes(self, t: Array, reach: float) -> Array:
        """Failing draws on lines through ordinary ones, within ±reach along each input.

        Bisection with intervals finds a failure band there that is too thin for any sample to hit.
        """
        space, theta = self.space, theta_at(self.space.unknowns, t)
        skipped = {*space.box_inputs, *(name for coupling in space.couplings for name in coupling.names)}
        axes = [
            axis for axis, name in enumerate(space.random) if name not in skipped and not space.variables[name].latents
        ]
        if not self.response.formula or not axes or reach <= 0:
            return np.empty((space.dimension, 0))
        lines = np.resize(axes, min(64 * len(axes), max(512, 4 * len(axes))))
        draws = self.random_draws(lines.size)
        boxes = dict(space.boxes(draws, t))
        for axis in axes:
            name = space.random[axis]
            ends = space.variables[name].ends(np.array([-reach, reach]), theta)[0]
            low, high = (np.where(lines == axis, end, boxes[name][0]) for end in ends)
            boxes[name] = low, high
        found = search_deeply(self.response, boxes, lines.size, LOWER, Effort(2, 1, 0), enough=0.0)
        points, u = np.where(found.value <= 0, found.point, found.failed_point), draws.u.copy()
        for axis in axes:
            name = space.random[axis]
            scores = space.variables[name].scores(points[found.names.index(name)], theta)[0]
            u[axis] = np.where(lines == axis, np.clip(scores, -reach, reach), u[axis])
        return u[:, (found.value <= 0) | found.failed]

    def cannot_fail(self) -> bool:
        """Whether interval arithmetic proves the margin positive wherever the inputs can lie."""
        if not (formula := self.response.formula):
            return False
        reach = {name: support(variable) for name, variable in self.space.variables.items()}
        if formula.enclose({name: Span(*map(np.float64, ends)) for name, ends in reach.items()}).low > 0:
            return True
        if not np.isfinite(list(reach.values())).all():
            return False
        least = self.optimum(reach, LOWER)
        return least.limit > 0 and not least.failed


def _spread(job: Job, gap: Node) -> float:
    if (count := int(min(256, job.log.runs_left // 50))) < 2:
        return 1.0
    values = Problem(job, gap).pilot(count)
    values = values[np.isfinite(values)]
    return float(np.abs(values - values.mean()).mean() or abs(values[0]) or 1) if values.size else 1.0
