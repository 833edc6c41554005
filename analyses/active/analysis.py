"""Questions with a budget: learn surrogates where it matters, then answer through them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from analyses.active.aims import Aim
from analyses.active.fit import Quantity
from analyses.active.learners import WITH_VARIANCE
from analyses.active.learning import NEEDS_VARIANCE
from analyses.active.learnt import MOST_RUNS, Learnt, learn, warn_if_undefined, warn_unsettled
from analyses.active.loop import Goal, Task
from analyses.active.nested import SIGNS, Nested
from analyses.active.rare import Rare
from analyses.active.region import Region
from analyses.active.spread import STRETCH, Spread
from analyses.active.state import State
from analyses.active.stopping import RULES, Band
from analyses.active.views import learning_record, live_estimates, steps_of, with_own_bounds
from analyses.emulation.error import through, worst_signs
from analyses.emulation.fields import METHOD, Tail, learn_fields
from analyses.emulation.stand_in import StandIn, warn_if_poor
from analyses.errors import invalid
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Space
from analyses.job import Analyse, Job
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.propagation.analysis import propagate
from analyses.propagation.spec import Propagation
from analyses.question import SamplingOptions
from analyses.reliability.analysis import assess, check_reliability
from analyses.reliability.quantile import beyond, check_quantile, find_quantile, tail_of
from analyses.reliability.spec import Quantile, Reliability, ReliabilityOptions
from analyses.results import Result
from analyses.sensitivity.spec import Sobol

NESTED = {"two_level_kriging": (True, False), "ego_ak_mcs": (False, True), "multi_level_kriging": (True, True)}
"""Whether each is for inputs with boxes, and for inputs with unknowns."""

LEARNING = ("adaptive_surrogate", "active", *NESTED)
_AUTO_GOAL = 0.004  # of β
_FAR = 0.002  # the tail of a distribution that its runs should reach

Question = Reliability | Quantile


def check_rare(spec: Question, model: Model) -> Node:
    options = spec.options
    if options.learning in NEEDS_VARIANCE and options.surrogate not in WITH_VARIANCE:
        cure = f"With {options.surrogate}, use fbr or cmm."
        raise invalid(f"{options.learning} needs Kriging's variance. {cure}", "options", "learning")
    if isinstance(spec, Reliability):
        return check_reliability(spec, model)
    if spec.budget and spec.method not in ("auto", *LEARNING) and not model.is_emulated:
        raise invalid(f"With a budget, a quantile is found by active or auto, not by {spec.method}.", "method")
    return check_quantile(spec, model)


def node_of(model: Model, spec: Question | Propagation | Sobol) -> Callable[[Callable[[Node], float]], Node]:
    """The margin or the output, from a measure of each comparison's spread."""
    if isinstance(spec, Reliability):
        return Condition(model, spec.failure).margin
    output = model.output(spec.output)
    return lambda _: beyond(output, tail_of(spec)[0], 0.0) if isinstance(spec, Quantile) else output


def widest(job: Job, spec: Any) -> Space:
    """All the model's inputs, at the lowest α-level that is asked for."""
    job.note_data(job.model.inputs)
    return job.inputs.at_level(min(spec.levels)).space(job.model.inputs)


def learn_rare(job: Job, spec: Question, others: Sequence[Inputs]) -> Analyse:
    """One surrogate for both bounds, at every α-level and for the `others`."""
    space, options = widest(job, spec), spec.options
    region, fuzzy = Region(space), any(map(job.inputs.is_fuzzy, job.model.inputs))
    levels = sorted(set(spec.levels)) if fuzzy else [min(spec.levels)]
    method = spec.method if spec.method != "auto" else "active" if region.is_precise else "adaptive_surrogate"
    goal: Goal
    if method in NESTED:
        goal = _nested(job, spec, space)
    else:
        sets = [*map(job.inputs.at_level, levels), *others]
        goal = _rare(job, spec, [inputs.space(job.model.inputs) for inputs in sets], precise=region.is_precise)
    budget, size = _budget(spec.budget, options.initial_design), len(region.varying)
    stretch, first = 2.0 if size <= 5 else 1.3, min(max(12, 2 * size), max(3, budget // 2))
    if method == "adaptive_surrogate" and not region.is_precise:
        stretch, first = 0.0, min(max(6, size + 4, min(budget // 5, 10 * size, 100)), max(3, budget * 2 // 3))
    elif method in NESTED:  # the usual count, but as wide as for any p-box
        stretch = 0.0
    first, quantity = min(options.initial_design or first, budget), _quantity(job, spec)
    task = Task(region, quantity, goal, job.seed, budget, first, stretch or None, options.surrogate, options.batch)
    learnt = learn(job, task, "limit state", partial(live_estimates, spec) if method not in NESTED else lambda _: [])
    _warn_if_unsettled(job, task, learnt)
    record, base = learning_record(task, learnt.state, learnt.fit), job.inputs

    def analyse(job: Job, spec: Question) -> Result:
        result = through(job, learnt.stand_in, quantity.node(lambda _: 1.0), partial(_answer_rare, spec=spec))
        level = levels.index(job.inputs.alpha) if fuzzy else 0
        if method in NESTED and not learnt.fit.undefined.any():  # their own sampling would take such points as safe
            own = job.space(job.model.inputs)
            nested = Nested(own, job.seed, options.search == "simultaneous")
            found = nested.bounds(learnt.fit, learnt.state, search=job.inputs is not base)
            result = with_own_bounds(result, [(pf, own.attained(t)) for pf, t in found[::-1]])
        history = [] if method in NESTED else steps_of(spec, learnt.state.tracks[level])
        return result.model_copy(update={"method": method, "history": history, "learning": None if level else record})

    return analyse


def learn_spread(job: Job, spec: Propagation | Sobol) -> StandIn:
    """Half of the budget goes to a first design, and the rest to where the surrogate is least sure."""
    region, budget = Region(widest(job, spec)), _budget(spec.budget)
    first = min(budget, max(len(region.varying) + 3, min(budget // 2, 10 + 10 * len(region.varying))))
    batch = getattr(spec.options, "batch", None)
    task = Task(region, _quantity(job, spec), Spread(), job.seed, budget, first, STRETCH, batch=batch, growth=0.25)
    learnt = learn(job, task, "general")
    for output, surrogate in learnt.stand_in.surrogates.items():
        warn_if_poor(job, output, surrogate.loo_error)
    if not learnt.state.converged:
        cause = "the surrogate's doubt is not yet small beside the output's scatter"
        warn_unsettled(job, task, learnt.state, cause, "the runs were too few")
    return learnt.stand_in


def spread_by_surrogate(job: Job, spec: Propagation) -> Analyse:
    stand_in, target = learn_spread(job, spec), job.model.opaque().output(spec.output)

    def analyse(job: Job, spec: Propagation) -> Result:
        result = through(job, stand_in, target, partial(_answer_spread, spec=spec))
        return result.model_copy(update={"method": "adaptive_surrogate"})

    return analyse


def by_reduced_surrogate(job: Job, spec: Question | Propagation) -> Analyse:
    """For a model with fields, whose thousands of values no learning could search."""
    model = job.model.opaque()
    target = node_of(model, spec)(lambda _: 1.0)
    if isinstance(spec, Propagation):
        tails = [Tail(target, min([_FAR, *spec.quantiles])), Tail(target, max([1 - _FAR, *spec.quantiles]))]
    else:
        tails = [Tail(target, tail_of(spec)[1] if isinstance(spec, Quantile) else None)]
    stand_in = learn_fields(
        job, job.inputs.at_level(min(spec.levels)), model.outputs_of(target), spec.budget or 0, tails
    )

    def analyse(job: Job, spec: Question | Propagation) -> Result:
        answer = (
            partial(_answer_spread, spec=spec) if isinstance(spec, Propagation) else partial(_answer_rare, spec=spec)
        )
        return through(job, stand_in, target, answer).model_copy(update={"method": METHOD})

    return analyse


def _answer_spread(inner: Job, spec: Propagation) -> Result:
    assert inner.model.black_box
    space, moved = inner.space(inner.model.inputs), inner.model.black_box.is_moved
    rarest = min([0.5, *spec.quantiles, *(1 - p for p in spec.quantiles)])
    least = 2**13 if space.fields else 2**15 if space.box_inputs else 2**16
    usual = np.clip(2 ** np.ceil(np.log2(100 / rarest)), least // (2 if moved else 1), 2**20)
    options = SamplingOptions(samples=spec.options.samples or space.affordable(int(usual)))
    return propagate(inner, spec.model_copy(update={"budget": None, "method": "direct", "options": options}))


def _budget(budget: int | None, initial_design: int | None = None) -> int:
    return min(budget or MOST_RUNS, max(MOST_RUNS, 2 * (initial_design or 0)))


def _quantity(job: Job, spec: Question | Propagation | Sobol) -> Quantity:
    model = job.model.opaque()
    target = (node := node_of(model, spec))(lambda _: 1.0)
    outputs = model.outputs_of(target)
    return Quantity(outputs, node, worst_signs(job, target, outputs))


def _rare(job: Job, spec: Question, spaces: Sequence[Space], *, precise: bool) -> Rare:
    options, tail = spec.options, tail_of(spec)[1] if isinstance(spec, Quantile) else None
    groups = [
        [Aim(space.independent(), sign) for sign in SIGNS[: 2 if space.unknowns or space.box_inputs else 1]]
        for space in spaces
    ]
    if spec.method != "active" and not precise:
        return Rare(groups, job.seed, partial(RULES["pf_bounds"], tolerance=0.2), _within_five_percent, tail=tail)
    converged = partial(RULES[options.stopping], tolerance=options.tolerance)
    enough = None if spec.method == "active" else partial(RULES["beta_bounds"], tolerance=_AUTO_GOAL)
    return Rare(groups, job.seed, converged, enough, options.surrogate, options.estimator, options.learning, tail)


def _within_five_percent(bands: Sequence[Band]) -> bool:
    """Three times running, as θ moves between the steps."""
    return all(RULES["pf_bounds"](some, 0.05) for some in (bands, bands[:-1]))


def _nested(job: Job, spec: Question, space: Space) -> Nested:
    has = bool(space.box_inputs), bool(space.unknowns)
    if space.untied or NESTED[spec.method] != has:
        suited = next((name for name, needs in NESTED.items() if needs == has and not space.untied), "auto")
        kinds = {(True, False): "free p-boxes", (False, True): "parametric p-boxes and intervals"}
        purpose = kinds.get(NESTED[spec.method], "free and parametric p-boxes together")
        raise invalid(
            f"{spec.method} is for {purpose}, of a known dependence. For these inputs use {suited}.", "method"
        )
    return Nested(space, job.seed, spec.options.search == "simultaneous")


def _answer_rare(inner: Job, spec: Question) -> Result:
    """A surrogate that is moved by its doubt can be ragged, and would be sampled for minutes without a limit."""
    assert inner.model.black_box
    thrift = inner.model.black_box.thrift if isinstance(spec, Quantile) else 1  # a quantile takes all its samples
    bounded = ReliabilityOptions(cov=spec.options.cov, samples=max(2**17, round(50 / spec.options.cov**2)) // thrift)
    unlimited = spec.model_copy(update={"budget": None, "method": "direct", "options": bounded})
    return assess(inner, unlimited) if isinstance(unlimited, Reliability) else find_quantile(inner, unlimited)


def _warn_if_unsettled(job: Job, task: Task, learnt: Learnt) -> None:
    state: State = learnt.state
    if not np.any(learnt.fit.at_runs <= state.tracks[0][0].bands[-1].limit[1]):
        cause = "none of them reached the limit, so the answer is an extrapolation"
        warn_unsettled(job, task, state, cause, "no run reached the limit")
    elif not state.converged:
        cause = "the estimate had not settled, and a failure region may still be missing"
        warn_unsettled(job, task, state, cause, "the runs were too few")
    else:
        warn_if_undefined(job, learnt.fit)
