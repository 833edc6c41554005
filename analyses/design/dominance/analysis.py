"""What answers for the model when designs are compared: the model itself, surrogates, or a plate's few solutions."""

from functools import partial

import numpy as np

from analyses.active.learnt import MOST_RUNS
from analyses.design.box import DesignBox, designs_read
from analyses.design.dominance.candidates import Designs, front_of, listed
from analyses.design.dominance.comparison import NOTABLE, SAMPLES, compare
from analyses.design.dominance.contest import Contest
from analyses.design.dominance.layouts import Layouts
from analyses.design.dominance.result import DominanceResult
from analyses.design.dominance.spec import Dominance
from analyses.design.dominance.surrogates import doubt_of, learn_duels
from analyses.design.optimization.topology import has_own_design
from analyses.emulation.fields import METHOD, learn_fields
from analyses.emulation.stand_in import StandIn, of_the_study
from analyses.errors import invalid
from analyses.job import Analyse, Job

_IMPRECISE_ON_A_SURROGATE = 2**14
_LEAST, _WORTH_COUNTING, _PLENTY = 16, 128, 4096  # draws that a budget pays for
_LONGEST_TRIAL = 300  # runs


def prepare_dominance(job: Job, spec: Dominance) -> Analyse:
    space = job.inputs.space(job.model.inputs_of(job.model.output(spec.output)))
    if space.untied:
        names = " and ".join(space.untied[0])
        raise invalid(f"Designs need a known dependence of {names}. Name a copula, with a range.", "dependence")
    if spec.method == "conditional" and space.box_inputs:
        raise invalid(f"conditional needs numbers, and {space.box_inputs[0]} gives intervals. Use auto.", "method")
    fields = {"units": {name: unit for name in DesignBox(job.inputs).names if (unit := job.model.units[name])}}
    if not isinstance(spec.candidates, str):
        analyse = _method(job, spec, listed(spec.candidates, job.inputs))
        return lambda job, spec: analyse(job, spec).model_copy(update=fields)
    found = front_of(job, spec.candidates)
    designs = [{name: x for name, x in point.design.items() if isinstance(x, float)} for point in found.front]
    if has_own_design(job.model):
        analyse = partial(_of_layouts, layouts=Layouts(job, spec, found))
    else:
        analyse = _method(job, spec, designs)
    of_front = {
        "candidates": designs,
        "weights": [point.weight for point in found.front],
        "infeasible": [index for index, point in enumerate(found.front) if not point.feasible],
    }
    return lambda job, spec: analyse(job, spec).model_copy(update=fields | of_front)


def _method(job: Job, spec: Dominance, designs: Designs) -> Analyse:
    if has_own_design(job.model):
        raise invalid("The designs of a plate are layouts. Name an optimization with weights.", "candidates")
    if not designs_read(job, job.model.output(spec.output)):
        raise invalid("This depends on no design input, so all designs are equally good.", "output")
    model = job.model.opaque() if spec.budget else job.model
    outputs = model.outputs_of(model.output(spec.output))
    if outputs and model.is_emulated:
        return partial(_through, designs=designs, stand_in=of_the_study(job, outputs))
    if outputs and spec.budget:
        return _within_budget(job, spec, designs, spec.budget)

    def analyse(job: Job, spec: Dominance) -> DominanceResult:
        is_free = spec.budget or model.is_emulated  # it reads nothing of the costly model
        inner = job.on(job.model) if is_free else job
        result = compare(Contest(inner, spec, designs), spec, spec.options.samples or SAMPLES)
        if is_free:
            job.adopt(inner)
        return result

    return analyse


def _within_budget(job: Job, spec: Dominance, designs: Designs, budget: int) -> Analyse:
    """A surrogate does far better than counting on a smooth model, and worse on a rough one. Where the budget would
    pay for either, a part of it finds out which."""
    model, size = job.model.opaque(), len(designs)
    imprecise, is_random = job.inputs.imprecise(model.inputs), bool(job.inputs.space(model.inputs).dimension)
    is_fuzzy = any(map(job.inputs.is_fuzzy, model.inputs))
    runs_a_draw = size * (len(spec.levels) if is_fuzzy else 1)
    if model.meshes:
        outputs = model.outputs_of(model.output(spec.output))
        counts = budget >= _WORTH_COUNTING * runs_a_draw or any(model.scope[name].mesh for name in outputs)
        if spec.method == "auto" and (imprecise or not counts):
            reduced = learn_fields(job, job.inputs.at_level(min(spec.levels)).opened(), outputs, budget)
            return partial(_through, designs=designs, stand_in=reduced, method=METHOD)
    elif spec.method == "auto" and (imprecise or (is_random and budget < _PLENTY * runs_a_draw)):
        if budget < 2 * size:
            raise invalid(f"{size} candidates need {2 * size} runs at the least.", "budget")
        runs, tolerable = budget, 1.0
        if not imprecise and budget > max(MOST_RUNS, _WORTH_COUNTING * runs_a_draw):
            runs = min(budget // 3, _LONGEST_TRIAL)
            tolerable = min(NOTABLE, np.sqrt(runs_a_draw / (budget - runs)))
        if stand_in := learn_duels(job, spec, designs, runs, tolerable):
            return partial(_through, designs=designs, stand_in=stand_in, method="adaptive_surrogate")
    if imprecise:
        cure = "Use auto, which learns a surrogate, or remove the budget."
        raise invalid(f"{spec.method} cannot keep to a budget, since {imprecise[0]} is imprecise. {cure}", "method")
    draws, wanted = (budget - job.log.model_runs) // runs_a_draw, spec.options.samples or SAMPLES
    if draws < (least := _LEAST if is_random else 1):
        raise invalid(f"{size} candidates need {least * runs_a_draw} runs at the least.", "budget")
    if draws < wanted and is_random:
        cause = f"The budget pays for {draws:,} draws of each candidate, not {wanted:,}."
        job.log.warn(f"{cause} Raise it for a smaller error.", converged=False)
    return lambda job, spec: compare(Contest(job.with_model(model), spec, designs), spec, min(draws, wanted))


def _through(job: Job, spec: Dominance, designs: Designs, stand_in: StandIn, method: str = "") -> DominanceResult:
    inner = stand_in.job(job)
    inner.surrogates = job.surrogates
    usual = _IMPRECISE_ON_A_SURROGATE if job.inputs.imprecise(job.model.inputs) else SAMPLES
    with job.relaying(inner, 1):
        contest = Contest(inner, spec, designs)
        doubt = doubt_of(job, stand_in, inner.model.output(spec.output), contest)
        result = compare(contest, spec, spec.options.samples or usual, doubt)
    job.adopt(inner)
    return result.model_copy(update={"method": method or result.method})


def _of_layouts(job: Job, spec: Dominance, layouts: Layouts) -> DominanceResult:
    with job.relaying(inner := layouts.job(job), 1):
        contest = Contest(inner, spec, layouts.designs, layouts.x)
        result = compare(contest, spec, spec.options.samples or SAMPLES, layouts.doubt(contest))
    job.adopt(inner)
    return result
