"""Outer bounds on probabilities and quantiles: cells of draws are halved, and around that, boxes of the unknowns."""

import heapq
from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.special import ndtr

from analyses.errors import invalid
from analyses.formula import Node, Program
from analyses.inputs.variables import Fixed
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, curve
from analyses.numerics.intervals import Span
from analyses.outer.enclosure import Enclosure, ThetaBox
from analyses.outer.goals import Goal, Quantile
from analyses.outer.limits import outer_range
from analyses.outer.paving import Paver, Paving
from analyses.results import Envelope, Pair
from analyses.search.boxes import LOWER, UPPER
from analyses.search.problem import Problem

_MOST_WORK, _CURVE_WORK = 24_000_000, 500_000  # cells times steps of the formula
_FEW_CELLS = 256
_KRIGING = ("two_level_kriging", "ego_ak_mcs", "multi_level_kriging")
_ON_SURROGATES = ("active", "adaptive_surrogate", "two_level_pce", "augmented_pce", *_KRIGING)


def check_outer(model: Model, node: Node, method: str, budget: int | None) -> None:
    lead = "Guaranteed bounds need the model's formula"
    if model.outputs_of(node):
        raise invalid(f"{lead}, and a table, a surrogate or a function has none. Turn outer off.", "outer")
    if Program(node).widest:
        raise invalid("Interval arithmetic does not follow a field. Turn outer off.", "outer")
    if budget is not None:
        raise invalid(f"{lead}, and a budget hides it. Remove the budget, or turn outer off.", "outer")
    if method in _ON_SURROGATES:
        raise invalid(f"{lead}, and {method} works on a surrogate. Use auto, or turn outer off.", "outer")


def proven_range(problem: Problem, found: Pair) -> Pair | None:
    """Around the range that a search found when nothing is random; none without a formula."""
    if not (formula := problem.response.formula):
        return None
    fixed = problem.space.variables.items()
    return outer_range(formula, {name: (v.low, v.high) for name, v in fixed if isinstance(v, Fixed)}, found)


class Proof:
    """Make one before the search, so that inputs for which nothing can be proven are refused at once."""

    def __init__(self, problem: Problem) -> None:
        assert problem.response.formula
        self._job, self._theta = problem.job, _whole(problem)
        self._enclosure = Enclosure(problem.space, problem.job.inputs.specs)
        self._pavers = [Paver(problem.response.formula, self._enclosure, side) for side in (LOWER, UPPER)]
        self._starts = [paver.whole(self._theta) for paver in self._pavers]

    def envelope(self) -> Envelope:
        """Two curves around every CDF. The unknowns enter as intervals of each draw."""
        p, ends = ndtr(np.linspace(-3.3, 3.3, 201)), []
        for index, paver in enumerate(self._pavers):
            paving, until = self._starts[index], paver.work + _CURVE_WORK
            while paver.work < until and (cells := _heavier(paving, paving.masses * _gaps(paving))).size:
                paving = paver.halved(paving, cells, self._theta)
            self._starts[index] = paving
            ends.append(Empirical(paving.outer, paving.masses).quantile(p * (1 - paver.side * 1e-9)))
        return Envelope(upper=curve(ends[0][:-1], p[1:]), lower=curve(ends[1][1:], p[:-1]))

    def bounds(self, goals: Sequence[Goal], searched: Sequence[Pair]) -> list[Pair]:
        """A pair for each goal. `searched` is how far out a search puts it; the proof need not go further in."""
        proven, capped, missed, left = np.empty((len(goals), 2)), False, False, _MOST_WORK
        for done, (index, end) in enumerate(np.ndindex(proven.shape)):
            self._job.report("Proving outer bounds", 0.95)
            goal, outwards = goals[index], (-1, 1)[end]
            which = int(goal.SENSE * outwards > 0)
            paver, before = self._pavers[which], self._pavers[which].work
            until, value = before + left // (proven.size - done), searched[index][end]
            proven[index, end], reached, finished = self._bound(paver, self._starts[which], goal, value, until)
            left, capped = left - (paver.work - before), capped or not finished
            if not self._theta and self._enclosure.is_tight:
                missed |= outwards * (reached - value) > 10 * max(goal.tolerance(reached), goal.tolerance(value))
        if capped:
            self._job.log.warn(
                "The proof of the outer bounds stopped at its limit of work. They hold, but are wider than they need "
                "be; the more inputs, the wider."
            )
        if missed:
            self._job.log.warn(
                "Interval arithmetic shows that a true bound lies well beyond the one that was found. Rely on the "
                "guaranteed bounds.",
                caveat="only the guaranteed bounds can be relied on",
                converged=False,
            )
        return [(low, high) for low, high in proven.tolist()]

    def _bound(self, paver: Paver, start: Paving, goal: Goal, searched: float, until: int) -> tuple[float, float, bool]:
        """The proven bound, what the cells surely reach, and whether the two met before the work ran out.

        The box of unknowns with the outermost bound is always the one to work on, and its bound is the answer.
        """
        side, inwards, order = paver.side, paver.side * goal.SENSE, count()
        heap: list[tuple[float, int, ThetaBox, Paving]] = []

        def keep(theta: ThetaBox, paving: Paving) -> None:
            heapq.heappush(heap, (inwards * goal.read(paving.outer, paving.masses, side), next(order), theta, paving))

        keep(self._theta, start)
        while True:
            key, _, theta, paving = heapq.heappop(heap)
            bound, reached = inwards * key, goal.read(paving.inner, paving.masses, side)
            gap = 0.0 if bound == reached else abs(bound - reached)
            excess = gap if not theta else 0.0 if bound == searched else inwards * (searched - bound)
            if (finished := excess <= goal.tolerance(bound)) or paver.work >= until:
                return bound, reached, finished
            threshold = side * goal.threshold(bound)
            beyond = side * paving.outer <= threshold
            undecided = beyond & (side * paving.inner >= threshold) & (paving.inner != paving.outer)
            cells = _heavier(paving, paving.masses * undecided)
            if cells.size and gap >= excess / 2:
                keep(theta, paver.halved(paving, cells, theta))
            elif theta:
                for half in _halves(theta):
                    keep(half, paver.renewed(paving, np.flatnonzero(beyond), half))
            else:
                return bound, reached, True


def quantile_goals(probabilities: Sequence[float], envelope: Envelope) -> list[Quantile]:
    """Each is proven to a share of the scatter that the envelope shows."""
    body = [x for end in (envelope.lower, envelope.upper) for x, p in zip(end.x, end.p, strict=True) if 0.1 < p < 0.9]
    return [Quantile(p, float(np.ptp(body)) if body else 0.0) for p in probabilities]


def _whole(problem: Problem) -> ThetaBox:
    return {unknown: Span(np.float64(unknown.low), np.float64(unknown.high)) for unknown in problem.space.unknowns}


def _halves(theta: ThetaBox) -> list[ThetaBox]:
    unknown = max(theta, key=lambda u: round((theta[u].high - theta[u].low) / (u.high - u.low), 9))
    low, high = theta[unknown]
    return [{**theta, unknown: half} for half in (Span(low, (low + high) / 2), Span((low + high) / 2, high))]


def _heavier(paving: Paving, weights: Array) -> Array:
    """The heavier half of the cells that have a weight and can be halved."""
    cells = np.flatnonzero((weights > 0) & (paving.axis >= 0))
    return cells[np.argsort(-weights[cells], kind="stable")[: max(cells.size // 2, _FEW_CELLS)]]


@np.errstate(invalid="ignore")
def _gaps(paving: Paving) -> Array:
    """How much each cell leaves open. An unbounded one counts as much as a wide one."""
    gaps = np.where(paving.outer == paving.inner, 0, np.abs(paving.outer - paving.inner))
    finite = gaps[(gaps > 0) & (gaps < np.inf)]
    return np.asarray(np.minimum(gaps, 10 * np.median(finite) if finite.size else 1))
