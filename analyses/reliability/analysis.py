"""Bounds on the probability of failure, and the verdict on a target."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.errors import AnalysisError, invalid, under
from analyses.formula import Node
from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.outer.proof import Proof, check_outer
from analyses.reliability.blocks import has_slow_blocks
from analyses.reliability.bounds import APPROXIMATIONS, Side, find_bound, frugal, of_fields_within_budget
from analyses.reliability.estimate import RAREST, beta_of
from analyses.reliability.limit_state import LimitState
from analyses.reliability.outer import proven_pf, within
from analyses.reliability.result import ReliabilityError, ReliabilityResult, Step, Verdict
from analyses.reliability.spec import Reliability
from analyses.reliability.untied import over_all_copulas
from analyses.results import Bound, Credible, Curve, Envelope, OuterBounds, PairError

_LONGEST_HISTORY = 100


def check_reliability(spec: Reliability, model: Model) -> Node:
    with under("failure"):
        margin = Condition(model, spec.failure).margin()
    if spec.outer:
        check_outer(model, margin, spec.method, spec.budget)
    return margin


def assess(job: Job, spec: Reliability) -> ReliabilityResult:
    job.log.budget = spec.budget
    state = LimitState(job, spec.failure, "upper")
    method, space = state.method(spec.method), state.space
    precise = not space.unknowns and not space.box_inputs
    if method in APPROXIMATIONS and space.box_inputs:
        raise invalid(
            f"{method} needs a number from each draw, and {space.box_inputs[0]} gives intervals. Use auto.", "method"
        )
    if spec.budget and method in ("slicing", "nested_monte_carlo"):
        raise invalid(f"{method} has a size of its own, not a budget. Set its options, or use auto.", "budget")
    proof = Proof(state) if spec.outer and space.dimension else None
    runs_before = 0
    if space.untied and method == "direct" and not spec.budget:
        state.refuse_mostly_undefined()
        lower, upper = over_all_copulas(state, spec)
    elif spec.budget or (precise and method in (*APPROXIMATIONS, "importance", "line", "subset_fixed_levels")):
        of_fields = space.fields and method == "direct"
        lower = upper = of_fields_within_budget(state, spec) if of_fields else frugal(state, spec)
        method = upper.findings.pop("method", method)
        if job.log.failed_runs:  # they counted as failures, and to count them as safe too would cost a second analysis
            if method.endswith("monte_carlo") and job.log.failed_runs > job.log.model_runs / 2:
                raise AnalysisError(f"Most runs gave no finite number; for one, {job.log.failure_cause}.")
            job.log.add_caveat(UNDEFINED)
            lower = upper.model_copy(update={"pf": 0.0, "error": (0.0, upper.error[1]), "history": []})
    else:
        state.refuse_mostly_undefined()
        runs_before = job.log.model_runs
        lower, upper = _sides(state, spec) if space.dimension else _without_chance(state)
    history, findings = _history(lower if lower.history else upper, upper, runs_before), upper.findings
    credible = None
    if lower.credible and upper.credible:
        credible = Credible(level=spec.confidence, pf=(lower.credible[0], upper.credible[1]))
    lower, upper = _in_order(lower, upper)
    proven = proven_pf(state, proof, lower, upper) if spec.outer else None
    if proven and method == "direct":
        lower, upper = within(lower, proven), within(upper, proven)
    pf, error = (lower.pf, upper.pf), _error(state, method, lower, upper)
    target = spec.target_pf if spec.target_beta is None else float(ndtr(-spec.target_beta))
    margin, unit = Condition(job.model, spec.failure).label()
    return ReliabilityResult(
        method=method,
        failure=spec.failure,
        reference_period=spec.reference_period,
        pf=pf,
        beta=beta_of(pf),
        target_pf=target,
        target_beta=spec.target_beta if spec.target_pf is None else float(-ndtri(spec.target_pf)),
        verdict=None if target is None else _verdict(target, error or _unknown_error(method, lower), job.log.converged),
        error=ReliabilityError(pf=error, beta=error and (beta_of(error[1]), beta_of(error[0]))),
        attained_at={"pf": (lower.attained_at, upper.attained_at)},
        history=history,
        credible=credible,
        margin=margin,
        unit=unit,
        envelope=Envelope(lower=lower.curve, upper=upper.curve),
        outer=proven and OuterBounds(pf=proven, beta=beta_of(proven)),
        unknowns=space.ranges(),
        untied=[name for group in space.untied for name in group],
        **findings,
    )


def _sides(state: LimitState, spec: Reliability) -> tuple[Side, Side]:
    job, question = state.job, spec.model_dump(mode="json", exclude_unset=True)

    def find(*bounds: Bound, both: bool = False, until: float = 1) -> list[Side]:
        arguments: list[dict[str, Any]] = [{"question": question, "bound": bound, "both": both} for bound in bounds]
        return [Side.model_validate(side) for side in job.map(find_bound, arguments, until)]

    if state.space.unknowns or state.space.box_inputs or spec.method == "slicing":
        if has_slow_blocks(spec, state.space.dimension):  # one bound at a time, so that its blocks are shared out
            return find("lower", until=0.5)[0], find("upper")[0]
        lower, upper = find("lower", "upper")
        return lower, upper
    (upper,) = find("upper", both=True, until=0.9)
    return find("lower")[0] if job.log.failed_runs else upper, upper  # failed points count both ways


def _without_chance(state: LimitState) -> tuple[Side, Side]:
    """Nothing is random, so the structure either fails or does not."""
    least, greatest = state.range()
    if undefined := least.failed or greatest.failed:
        state.job.log.add_caveat(UNDEFINED)
    surely, possibly = float(greatest.value <= 0 and not undefined), float(least.value <= 0 or undefined)
    lower, upper = (
        Side(pf=pf, error=error, attained_at=end.attained_at, curve=Curve(x=[end.value] * 2, p=[0, 1]))
        for pf, error, end in (
            (surely, (surely * (greatest.limit <= 0), surely), greatest),
            (possibly, (possibly, float(possibly or least.limit <= 0)), least),
        )
    )
    return lower, upper


def _in_order(lower: Side, upper: Side) -> tuple[Side, Side]:
    """Bounds that nearly agree may cross by their sampling errors. Then each estimate could be either bound."""
    if lower.pf <= upper.pf:
        return lower, upper
    error = min(lower.error[0], upper.error[0]), max(lower.error[1], upper.error[1])
    return upper.model_copy(update={"error": error}), lower.model_copy(update={"error": error})


def _error(state: LimitState, method: str, lower: Side, upper: Side) -> PairError | None:
    log, limit = state.job.log, upper.error[1]
    if method in APPROXIMATIONS and upper.error != (0, 1):  # unless it ended before its first estimate
        return None
    if method == "slicing":
        log.warn("Slicing rounds the bounds outwards: the true ones lie between them. auto is tighter.")
        lower = upper = upper.model_copy(
            update={"error": (max(0.0, lower.pf - upper.cut_off), limit := min(1.0, upper.pf + upper.cut_off))}
        )
    if upper.pf == 0 and limit > 0:
        if not log.budget and state.cannot_fail():
            return (0, 0), (0, 0)
        cure = "Use auto, which reaches rarer events." if method != "direct" else "Check the failure condition."
        counted = method in ("monte_carlo", "interval_monte_carlo", "nested_monte_carlo", "slicing")
        if log.budget and state.space.fields:
            cure, counted = "Raise the budget.", False
        log.warn(
            f"No failure was seen, so the probability is reported as 0. It could be up to {limit:.1e}. {cure}",
            caveat="no failure was seen",
            converged=limit <= RAREST or counted,
        )
    elif lower.pf == 0 and lower.error[1] > 0 and method != "slicing" and not log.failed_runs:
        log.warn(
            "No draw was found that fails for certain, so the lower bound is reported as 0. "
            f"It could be up to {lower.error[1]:.1e}."
        )
    if method == "nested_monte_carlo":
        return None if upper.pf else (lower.error, (0, 1))
    return lower.error, upper.error


def _unknown_error(method: str, lower: Side) -> PairError:
    """Sampled unknowns give no upper bound, and an approximation gives neither."""
    return (0, 1) if method in APPROXIMATIONS else lower.error, (0, 1)


def _verdict(target: float, error: PairError, converged: bool) -> Verdict:
    if error[0][0] > target:
        return "missed" if converged else "undecided"
    return "met" if converged and error[1][1] <= target else "undecided"


def _history(lower: Side, upper: Side, runs_before: int) -> list[Step]:
    """The two bounds side by side, as if they had been estimated in step."""
    count, steps = max(len(lower.history), len(upper.history)), []
    for index in np.unique(np.linspace(0, count - 1, min(count, _LONGEST_HISTORY)).round().astype(int)):
        runs, pf, error = zip(
            *(side.history[min(index, len(side.history) - 1)] for side in (lower, upper)), strict=True
        )
        spent = runs[0] if lower is upper else sum(runs)
        steps.append(Step(model_runs=runs_before + spent, pf=(min(pf), max(pf)), error=error))
    return steps
