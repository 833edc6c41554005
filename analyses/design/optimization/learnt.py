"""Designs for models that are costly to run, or cannot be run at all: all are found on surrogates."""

import copy
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from scipy.special import ndtri

from analyses.active.fit import Quantity
from analyses.active.learnt import MOST_RUNS, learn, warn_unsettled
from analyses.active.loop import Task
from analyses.active.region import Region
from analyses.active.state import Optimum, State
from analyses.context import Estimate
from analyses.design.box import DesignBox, DesignProblem
from analyses.design.optimization.aim import check_optimization, measured, node_of
from analyses.design.optimization.direct import MakeFinder, box_of, optimise
from analyses.design.optimization.emulated import on_surrogates, searching, warn_of_extrapolation, warn_of_failed_runs
from analyses.design.optimization.enrichment import Enrichment, weights_of
from analyses.design.optimization.recheck import rechecked, runs_to_keep
from analyses.design.optimization.result import OptimizationResult, Step
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.support import placed
from analyses.design.optimization.trust_regions import TrustRegions
from analyses.emulation.fields import METHOD, Tail, learn_fields
from analyses.emulation.stand_in import of_the_study
from analyses.errors import invalid
from analyses.formula import Node
from analyses.job import Analyse, Job
from analyses.numerics.arrays import Array
from analyses.surrogates.design import unit_design

_COMPARED = 4000  # runs × inputs × outputs


def prepare_learnt(job: Job, spec: Optimization, method: str, make_finder: MakeFinder) -> Analyse:
    """The method and its optimiser are those for a model that costs nothing."""
    model = job.model.opaque()
    outputs = model.outputs_of(check_optimization(spec, model))
    if spec.method == "adaptive_kriging":
        if job.model.is_emulated:
            raise invalid(
                "adaptive_kriging asks for new runs, which a table or a surrogate cannot give. Use auto.", "method"
            )
        if not outputs:
            raise invalid(
                "Nothing here reads an output of the model, so there is nothing to learn. Use auto.", "method"
            )
        return TrustRegions(job, spec, outputs)
    if not outputs:
        return partial(_free_of_charge, method=method, make_finder=make_finder)
    if job.model.is_emulated:
        return _on_the_table(job, outputs, method, None if spec.method == "auto" else make_finder)
    return (_with_fields if job.model.meshes else _within_budget)(job, spec, outputs)


def _free_of_charge(job: Job, spec: Optimization, method: str, make_finder: MakeFinder) -> OptimizationResult:
    with job.relaying(free := job.on(job.model), 1):
        result = optimise(free, spec.model_copy(update={"budget": None}), method, make_finder, 2)
    job.adopt(free)
    return result.model_copy(update={"history": []})


def _on_the_table(job: Job, outputs: list[str], method: str, make_finder: MakeFinder | None) -> Analyse:
    """A table or a stored surrogate costs no runs, and ignores the budget."""
    stand_in = of_the_study(_opened(job, 0), outputs)
    search = make_finder or searching(stand_in)

    def analyse(job: Job, spec: Optimization) -> OptimizationResult:
        result = on_surrogates(job, spec.model_copy(update={"budget": None}), stand_in, method, search)
        warn_of_extrapolation(job, spec, stand_in, result)
        warn_of_failed_runs(job, stand_in)
        return result

    return analyse


def _with_fields(job: Job, spec: Optimization, outputs: list[str]) -> Analyse:
    """The runs cover the whole box, as a field leaves a surrogate too unsure to narrow it."""
    model, asked = job.model.opaque(), [spec, *spec.constraints]
    box_of(job.with_model(model), spec)
    tails = [Tail(node_of(measured(k, model), model), k.probability) for k in asked if k.failure or k.probability]
    stand_in = learn_fields(job, job.inputs.at_level(min(spec.levels)).opened(), outputs, spec.budget or 0, tails)
    warn_of_failed_runs(job, stand_in)
    stand_in = replace(stand_in, own_design=not tails)
    return lambda job, spec: on_surrogates(job, spec, stand_in, METHOD, searching(stand_in))


def _within_budget(job: Job, spec: Optimization, outputs: list[str]) -> Analyse:
    """One surrogate of each output over the design and the other inputs, for every α-level."""
    opaque, opened = job.with_model(job.model.opaque()), _opened(job, min(spec.levels))
    box = box_of(opaque, spec)
    job.note_data(job.model.inputs)
    problem = DesignProblem(opaque.at_level(min(spec.levels)), check_optimization(spec, opaque.model), box)
    region, simulator = _Region(problem), job.model.black_box and job.model.black_box.simulator
    fuzzy = any(map(job.inputs.is_fuzzy, job.model.inputs))
    levels = sorted({min(spec.levels), max(spec.levels)}) if fuzzy else [min(spec.levels)]
    kept = 0 if fuzzy or (simulator and simulator.closed) else runs_to_keep(spec, problem)
    budget, size = min((spec.budget or MOST_RUNS) - kept, MOST_RUNS), len(region.varying)
    is_rare = any(keys.failure or keys.probability for keys in (spec, *spec.constraints))
    total = reduce(lambda a, b: Node("+", (a, b)), map(opaque.model.output, outputs))
    task = Task(
        region,
        Quantity(outputs, lambda _: total, [{}]),
        Enrichment(opaque, spec, box, levels),
        job.seed,
        budget,
        first_count=min(10 + 6 * size, max(3, budget // 2)),
        stretch=1.8 if is_rare and size <= 10 else 1.3,
        batch=spec.options.batch,
        surrogate="lean",
        growth=0.35,
        may_be_rough=True,
        last_choice=_COMPARED / (size * len(outputs)),
    )
    learnt = learn(opened, task, "design", _live)
    if not learnt.state.converged:
        cause = "the surrogate is not yet sure of the optimum, so a better design may exist"
        warn_unsettled(job, task, learnt.state, cause, "the runs were too few")
    warn_of_failed_runs(job, learnt.stand_in)

    def analyse(job: Job, spec: Optimization) -> OptimizationResult:
        result = on_surrogates(job, spec, learnt.stand_in, "adaptive_surrogate", searching(learnt.stand_in))
        if kept and spec.budget and not learnt.state.converged:
            left = spec.budget - job.log.model_runs
            result = rechecked(job.with_model(opaque.model), problem, learnt.fit, result, left)
        weights, weight = weights_of(spec), result.front[result.closest or 0].weight if result.front else 0
        if weight not in weights or (fuzzy and job.inputs.alpha not in levels):
            return result
        optima = learnt.state.optima[
            len(weights) * (levels.index(job.inputs.alpha) if fuzzy else 0) + weights.index(weight)
        ]
        return result.model_copy(update={"history": _steps(box, optima)})

    return analyse


class _Region(Region):
    """Its first design stays off the bounds of the design inputs, where a model often degenerates."""

    def __init__(self, problem: DesignProblem) -> None:
        super().__init__(problem.space)
        self._problem = problem

    def design(self, count: int, stretch: float | None, rng: np.random.Generator) -> Array:
        fixed = self._problem.box.size + self._problem.unknowns
        cube = unit_design(count, fixed + self.space.dimension, "lhs", rng)
        return placed(self._problem, (stretch or 1) * ndtri(cube[fixed:]), cube[:fixed], rng)


def _opened(job: Job, alpha: float) -> Job:
    """This very job, with the design inputs anywhere within their bounds."""
    opened = copy.copy(job)
    opened.inputs = job.inputs.at_level(alpha).opened()
    return opened


def _live(state: State) -> list[Estimate]:
    last = state.optima[0][-1] if state.optima else None
    if not last or not last.objective or last.runs != len(state.x):
        return []
    return [Estimate(field="objective", value=last.objective[1], error=last.objective[::2])]


def _steps(box: DesignBox, optima: list[Optimum]) -> list[Step]:
    return [
        Step(
            model_runs=one.runs,
            design=box.design(np.array(one.x)),
            objective=one.objective[1],
            error=one.objective[::2],
        )
        for one in optima
        if one.objective
    ]
