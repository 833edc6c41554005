"""Reliability and quantiles with a budget: learn surrogates where it matters, then answer through them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analyses.active.learners import WITH_VARIANCE
from analyses.active.learning import NEEDS_VARIANCE
from analyses.active.loop import Margins, State, Task, fitted, step
from analyses.active.views import learning_record
from analyses.context import Estimate
from analyses.emulation.error import through, worst_signs
from analyses.emulation.stand_in import StandIn
from analyses.errors import AnalysisError, invalid
from analyses.formula import Node
from analyses.job import Job
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.models.response import run_outputs
from analyses.reliability.analysis import assess, check_reliability, refuse_imprecise
from analyses.reliability.quantile import beyond, check_quantile, find_quantile, tail_of
from analyses.reliability.result import QuantileStep, Step
from analyses.reliability.spec import Quantile, Reliability, ReliabilityOptions
from analyses.results import Result, SurrogateUse
from analyses.surrogates.fit import surrogate_of

_PAYS_FOR_DIRECT = 10**6
_MOST_RUNS = 600
_AUTO_GOAL = 0.004  # of β

Question = Reliability | Quantile


def check_rare(spec: Question, model: Model) -> Node:
    options = spec.options
    if options.learning in NEEDS_VARIANCE and options.surrogate not in WITH_VARIANCE:
        cure = f"With {options.surrogate}, use fbr or cmm."
        raise invalid(f"{options.learning} needs Kriging's variance. {cure}", "options", "learning")
    if isinstance(spec, Reliability):
        return check_reliability(spec, model)
    if spec.budget and spec.method not in ("auto", "active") and not model.is_emulated:
        raise invalid(f"With a budget, a quantile is found by active or auto, not by {spec.method}.", "method")
    return check_quantile(spec, model)


def learns(job: Job, spec: Any) -> bool:
    return True


def learn_spread(job: Job, spec: Any) -> StandIn:
    from analyses.emulation import runs, stand_in
    from analyses.surrogates.options import SurrogateOptions

    model = job.model.opaque()
    designed = runs.designed_runs(job, model.outputs_of(model.output(spec.output)), spec.budget, "lhs", job.log)
    return stand_in.fitted(job, designed, "auto", SurrogateOptions())[0]


def spread_by_surrogate(job: Job, spec: Any) -> Any:
    raise NotImplementedError


def learn_rare(job: Job, spec: Question, others: Any) -> Any:
    return answer_rare


def answer_rare(job: Job, spec: Question) -> Result:
    """The entry point of both kinds."""
    direct: Callable[[Job, Any], Result] = assess if isinstance(spec, Reliability) else find_quantile
    if job.model.is_emulated or (spec.budget is None and spec.method != "active"):
        return direct(job, spec.model_copy(update={"budget": None}))
    model = job.model.opaque()
    # A surrogate that is moved by its doubt can be ragged, and would be sampled for minutes without a limit.
    bounded = ReliabilityOptions(cov=spec.options.cov, samples=max(2**17, round(50 / spec.options.cov**2)))
    unlimited = spec.model_copy(update={"budget": None, "method": "direct", "options": bounded})
    if not model.outputs_of(_margins(model, spec)(lambda _: 1.0)):  # it reads no output, so it costs no runs
        with job.relaying(free := job.on(job.model), 1):
            result = direct(free, unlimited)
        job.adopt(free)
        return result
    refuse_imprecise(job.space(model.inputs), "method" if spec.budget is None else "budget")
    affordable = isinstance(spec, Reliability) and (spec.budget or 0) >= _PAYS_FOR_DIRECT
    if spec.method == "active" or (spec.method == "auto" and not affordable):
        return _learn(job, spec, lambda inner: direct(inner, unlimited))
    return direct(job.with_model(model), spec)


def _margins(model: Model, spec: Question) -> Callable[[Callable[[Node], float]], Node]:
    if isinstance(spec, Reliability):
        return Condition(model, spec.failure).margin
    return lambda _: beyond(model.output(spec.output), tail_of(spec)[0], 0.0)


def _learn(job: Job, spec: Question, direct: Callable[[Job], Result]) -> Result:
    options, model = spec.options, job.model.opaque()
    goal = _AUTO_GOAL if spec.method == "auto" else None
    margin = _margins(model, spec)
    target = margin(lambda _: 1.0)
    outputs, tail = model.outputs_of(target), tail_of(spec)[1] if isinstance(spec, Quantile) else None
    budget = min(spec.budget or _MOST_RUNS, max(_MOST_RUNS, 2 * (options.initial_design or 0)))
    margins = Margins(margin, worst_signs(job, target, outputs))
    task = Task(job.space(model.inputs), outputs, margins, options, budget, job.seed, goal, tail)
    state = _drive(job, task, spec)

    last = fitted(task, state, len(state.u))[0]
    surrogates = {}
    for output in outputs:
        trial = last.learners[output].trial
        found = surrogate_of(trial, output)
        surrogates[output] = replace(found, purpose="limit state")
        job.surrogates[output] = SurrogateUse(method=found.method, runs=found.runs, loo_error=found.loo_error)
    if not state.converged or last.undefined.any():
        _warn_unsettled(job, state, seen=bool(np.any(last.at_runs <= state.history[-1].limit[1])))
    if np.unique(last.at_runs[~last.undefined], return_counts=True)[1].max() >= 3:
        job.log.warn(
            "Several runs gave the very same margin, as a clipped or yes-or-no output does. A smooth surrogate "
            "misplaces the edge of such a plateau by more than its error. Use an output that goes on changing.",
            caveat="the output has a plateau that the surrogate cannot follow",
            converged=False,
        )
    result = through(job, StandIn(surrogates, 0.0, own_design=True), target, direct)
    history = [
        _step(spec, *_estimate(spec, state, index), state.history[index].runs) for index in range(len(state.history))
    ]
    return result.model_copy(
        update={"method": "active", "history": history, "learning": learning_record(task, state, last)}
    )


def _drive(job: Job, task: Task, spec: Question) -> State:
    """Runs the model where each step asks, and hands each state to the context to keep."""
    saved = job.context.resume(job.name)
    state = State.model_validate(saved) if saved else State()
    job.log.model_runs += len(state.u)
    job.log.failed_runs += sum(None in values for values in zip(*state.outputs.values(), strict=True))
    while True:
        state, u = step(task, state)
        if state.history:
            value, error = _estimate(spec, state, -1)
            live = Estimate(field="pf" if task.tail is None else "quantile", value=value, error=error)
            job.report("Learning the limit state", 0.5 * len(state.u) / task.budget, live)
        if not u.size:
            return state
        values = run_outputs(job.model, task.outputs, task.columns(u), job.log)
        if not state.u and u.shape[1] > 10 and job.log.failed_runs > 0.8 * u.shape[1]:
            raise AnalysisError(
                f"Most runs gave no finite number; for one, {job.log.failure_cause}. Correct the model."
            )
        outputs = {
            name: state.outputs.get(name, []) + [None if np.isnan(y) else y for y in column.tolist()]
            for name, column in values.items()
        }
        state = state.model_copy(update={"u": state.u + u.T.tolist(), "outputs": outputs})
        job.context.checkpoint(job.name, state.model_dump(mode="json"))


def _estimate(spec: Question, state: State, index: int) -> tuple[float, tuple[float, float]]:
    band = state.history[index]
    if isinstance(spec, Reliability):
        return min(band.pf, 1), (min(band.low, 1), min(band.high, 1))
    low, value, high = sorted(tail_of(spec)[0] * limit for limit in band.limit)
    return value, (low, high)


def _step(spec: Question, value: float, error: tuple[float, float], runs: int) -> Step | QuantileStep:
    if isinstance(spec, Reliability):
        return Step(model_runs=runs, pf=(value, value), error=(error, error))
    return QuantileStep(model_runs=runs, quantile=(value, value), error=(error, error))


def _warn_unsettled(job: Job, state: State, *, seen: bool) -> None:
    if not seen:
        cause, caveat = "none of them reached the limit, so the answer is an extrapolation", "no run reached the limit"
    elif state.converged:
        cause, caveat = (
            "the region without a value is known only as well as the runs around it",
            "some runs gave no number",
        )
    else:
        cause, caveat = (
            "the estimate had not settled, and a failure region may still be missing",
            "the runs were too few",
        )
    job.log.warn(
        f"Learning ended after {len(state.u)} runs: {cause}. Raise the budget.", caveat=caveat, converged=False
    )
