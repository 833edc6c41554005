"""One bound of the failure probability, by each method. The two bounds are independent pieces of work."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.context import Estimate
from analyses.errors import invalid
from analyses.inputs.space import Boxes, Draws
from analyses.job import Job
from analyses.log import UNDEFINED, BudgetSpent
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.minimise import Effort
from analyses.reliability.approximations import approximate, second_opinion
from analyses.reliability.blocks import block_sizes, count_in_blocks
from analyses.reliability.credible import credible_pf
from analyses.reliability.curves import margin_curve, rough_curve
from analyses.reliability.estimate import Probability
from analyses.reliability.estimators import MOST_WEIGHTED_DRAWS, has_fixed_size, settle
from analyses.reliability.limit_state import LimitState
from analyses.reliability.many_scores import estimate_within_budget
from analyses.reliability.spec import Reliability
from analyses.reliability.worst_case import WorstCase
from analyses.results import Attained, Bound, Curve, Pair, Record
from analyses.search.boxes import LOWER, enough_for
from analyses.search.cells import enumerated, sliced
from analyses.search.deep import search_deeply
from analyses.search.evolution import unknown_search, warn_if_unsettled
from analyses.search.hints import opened

APPROXIMATIONS = ("form", "sorm")
_FAIR = 0.15  # coefficient of variation
_GUIDED = ("importance", "line", "directional")


class Side(Record):
    pf: float
    error: Pair
    attained_at: Attained
    curve: Curve
    history: list[tuple[int, float, Pair]] = []
    """Model runs, estimate and error."""
    findings: dict[str, Any] = {}
    credible: Pair | None = None
    cut_off: float = 0.0
    """The probability that slicing left out."""


def find_bound(job: Job, question: dict[str, Any], bound: Bound, both: bool) -> dict[str, Any]:
    """With `both`, the inputs are precise, and this bound stands for the other too."""
    spec = Reliability.model_validate(question)
    state = LimitState(job, spec.failure, bound)
    stage = "Failure probability" if both else f"{bound.capitalize()} bound"
    job.report(stage, 0)
    if spec.method == "slicing":
        cells, cut_off = sliced(state.space, spec.options.slices, spec.options.tail, job.log)
        side = _over_cells(state, cells, spec).model_copy(update={"cut_off": cut_off})
    elif spec.method in ("auto", "direct") and (focal := enumerated(state.space)):
        side = _over_cells(state, focal, spec)
    elif spec.method in APPROXIMATIONS:
        side = frugal(state, spec, stage, bound)
    else:
        side = _sampled(state, spec, stage, None if both else bound)
    return side.model_dump(mode="json")


def _over_cells(state: LimitState, cells: Draws, spec: Reliability) -> Side:
    state.audit(cells, state.space.centre, state.sign)
    size = len(state.space.unknowns)
    search = unknown_search(partial(state.shortfalls, cells), size, spec.options, state.job.rng, tolerance=1e-3)
    search.explore(hints=state.hints(cells, state.sign))
    warn_if_unsettled(search, state.job.log)
    t = search.best()
    state.audit(cells, t, state.sign)
    margins = Empirical(state.margins(cells, t), cells.weights)
    pf = float(margins.cdf(0))
    if state.job.log.failed_runs and state.undefined_share(cells, t):
        state.job.log.add_caveat(UNDEFINED)
    curve = margin_curve(state, cells, t, pf) if t.size else margins.curve()
    state.check_failure_domain(cells, t)
    error = pf, pf
    if cells.u_high is None and state.response.formula:
        pf, error = _proven(state, cells, t)
    return Side(pf=pf, error=error, attained_at=state.space.attained(t), curve=curve)


def _proven(state: LimitState, cells: Draws, t: Array) -> tuple[float, Pair]:
    """Nothing is sampled here, so the error is the mass of the boxes that interval arithmetic leaves in doubt."""
    enough = enough_for(state.sign, 0.0)

    def masses(boxes: Boxes) -> tuple[float, float]:
        found = search_deeply(state.response, boxes, cells.count, state.sign, Effort(), enough)
        reached = (found.value <= enough) | found.failed
        surely, possibly = reached, reached | (found.limit <= enough)
        least, most = (surely, possibly) if state.sign == LOWER else (~possibly, ~surely)
        return float(np.average(least, weights=cells.weights)), float(np.average(most, weights=cells.weights))

    least, most = masses(state.space.boxes(cells, t))
    if state.sign == LOWER and not least and t.size:  # no failure at this θ proves nothing about the others
        most = masses(opened(state.space, cells))[1]
    return least if state.sign == LOWER else most, (least, most)


def _sampled(state: LimitState, spec: Reliability, stage: str, bound: Bound | None) -> Side:
    """With a search for the worst θ and for every failure region, against which the method's estimate is checked."""
    job, track, slack = state.job, _Track(state, spec, stage, bound), 0.0
    if spec.method == "nested_monte_carlo":
        t, curve_draws, estimate = _nested(state, spec)
        track.hear(estimate)
    else:
        job.report(f"{stage}: looking for failure", 0)
        in_blocks = bool(block_sizes(spec, state.space.dimension))
        share = 0.05 if in_blocks else 0.7
        case = WorstCase(state, lambda done, found: track.record("searching", share * done, found), spec.options)
        t, slack, rough = case.t, case.slack, case.survey().estimate
        if in_blocks:
            track.hear_of(count_in_blocks(state, t, spec, f"{stage}: estimating", bound, until=0.9))
        else:
            settle(state, t, spec, case.survey(), track.hear)
        track.compare(rough)
        curve_draws = case.coverage().bridge().weighted_draws((2**13 if t.size else 2**15) // state.thrift, job.rng)
    job.report(f"{stage}: drawing the margin", 0.9)
    if job.log.failed_runs and state.undefined_share(curve_draws, t) > 0.01 * track.last.value:
        job.log.add_caveat(UNDEFINED)
    state.check_failure_domain(curve_draws, t)
    if state.sign == LOWER and not state.is_sketch:
        state.findings["modes"] = state.mode_shares(curve_draws, t)
    credible = credible_pf(state, t, spec.confidence) if state.space.latents and not state.is_sketch else None
    side = track.side(t, margin_curve(state, curve_draws, t, track.last.value))
    low, high = side.error
    error = (low, min(1, high * np.exp(slack))) if state.sign == LOWER else (low * np.exp(-slack), high)
    return side.model_copy(update={"error": tuple(map(float, error)), "credible": credible})


def frugal(
    state: LimitState, spec: Reliability, stage: str = "Failure probability", bound: Bound | None = None
) -> Side:
    """The method alone, spending few runs on wider searches: for a budget, and for those whose point is to be cheap."""
    track, t = _Track(state, spec, stage, bound), state.space.centre
    try:
        if spec.method in APPROXIMATIONS:
            t, pf = approximate(state, spec)
            track.last = Probability.exact(pf)
        else:
            settle(state, t, spec, None, track.hear)
        spent = not state.job.log.runs_left and not has_fixed_size(spec) and track.last.cov > spec.options.cov
    except BudgetSpent:
        spent = True
    if spent:
        state.job.log.warn(
            "The budget ended before the method did. Raise it, or use auto, which needs far fewer runs.",
            caveat="the runs were too few",
            converged=False,
        )
    elif spec.method in ("subset", "subset_fixed_levels"):
        if rough := second_opinion(state, t):
            track.compare(rough)
    elif (
        spec.method in ("importance", "line")
        and state.direction
        and state.direction.beta < 0
        and track.last.value < 0.3
    ):
        state.job.log.warn(
            "The origin fails although failure is unlikely, so the design point is no guide to it. Use auto.",
            caveat="the design point misleads",
            converged=False,
        )
    return track.side(t, rough_curve(state, t, track.last.value))


def of_fields_within_budget(state: LimitState, spec: Reliability) -> Side:
    """It spends the whole budget, and has converged if that gives a fair accuracy."""
    if "cov" not in spec.options.model_fields_set:
        spec = spec.model_copy(update={"options": spec.options.model_copy(update={"cov": _FAIR})})
    track = _Track(state, spec, "Failure probability", None)
    state.job.report("Sampling the fields", 0.1)
    estimate, counted = estimate_within_budget(state)
    track.hear(estimate)
    track.compare(counted)
    return track.side(state.space.centre, rough_curve(state, state.space.centre, estimate.value))


class _Track:
    """The estimates of one bound as they come: for the live plot, the history, and in the end the result."""

    def __init__(self, state: LimitState, spec: Reliability, stage: str, bound: Bound | None) -> None:
        self._state, self._spec, self._stage, self._bound = state, spec, stage, bound
        self._history: list[tuple[int, float, Pair]] = []
        self.last = Probability.unseen(1)

    def record(self, step: str, fraction: float, estimate: Probability) -> None:
        job = self._state.job
        self._history.append((job.log.model_runs, estimate.value, estimate.error))
        live = Estimate(field="pf", bound=self._bound, value=estimate.value, error=estimate.error)
        job.report(f"{self._stage}: {step}", fraction, live)

    def hear(self, estimate: Probability) -> None:
        self.last, goal = estimate, self._spec.options.cov
        self.record("estimating", 0.7 + 0.2 * (goal / max(estimate.cov, goal)) ** 2, estimate)

    def hear_of(self, steps: Iterable[tuple[int, Probability]]) -> None:
        """Estimates that were made elsewhere, each with the model runs by then."""
        *earlier, (_, last) = steps
        self._history += [(runs, estimate.value, estimate.error) for runs, estimate in earlier]
        self.hear(last)

    def compare(self, rough: Probability) -> None:
        """With what a wider search found. If that is clearly more, the error reaches up to it."""
        last = self.last
        if rough.error[0] > 1.25 * last.error[1] or (rough.value and not last.value and self._spec.method in _GUIDED):
            self._state.job.log.warn(
                f"{self._stage}: a wider search put it near {rough.value:.1e}, so the final sample has missed a "
                "failure region. Compare with another method, or another seed.",
                caveat="a failure region was missed",
                converged=False,
            )
            self.last = replace(last, error=(last.error[0], max(last.error[1], rough.error[1])))

    def side(self, t: Array, curve: Curve) -> Side:
        state, spec, last = self._state, self._spec, self.last
        rough = state.is_sketch or has_fixed_size(spec)  # a sketch only lends its error
        if last.value and last.cov > (0.3 if rough else 1.5 * spec.options.cov):
            cure = "Raise the budget." if spec.budget else "Raise the option samples."
            state.job.log.warn(
                f"{self._stage}: sampling ended with a coefficient of variation of {last.cov:.0%}. "
                + (cure if spec.method in ("auto", "direct") else "Use auto, or more samples."),
                caveat="the sampling error is large",
                converged=False,
            )
        attained_at, findings = state.space.attained(t), state.findings
        return Side(
            pf=last.value,
            error=last.error,
            attained_at=attained_at,
            curve=curve,
            history=self._history,
            findings=findings,
        )


def _nested(state: LimitState, spec: Reliability) -> tuple[Array, Draws, Probability]:
    """The most extreme of some sampled θ. Both bounds see the same θ and the same draws."""
    count, most = spec.options.samples or state.space.affordable(100_000), state.space.affordable(MOST_WEIGHTED_DRAWS)
    if count > most:
        raise invalid(f"Nested Monte Carlo keeps its draws: at most {most:,}.", "options", "samples")
    state.job.rng = np.random.default_rng(state.job.seed)
    thetas, draws = state.sampled_unknowns(spec.options.theta_samples), state.random_draws(count)
    state.audit(draws, state.space.centre, state.sign)
    hits = np.array([np.count_nonzero(state.margins(draws, t, 0.0) <= 0) for t in thetas])
    best = (state.sign * hits).argmax()
    return thetas[best], Draws(draws.u[:, : 2**13]), Probability.counted(int(hits[best]), count)
