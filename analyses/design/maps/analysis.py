"""Which method draws the map."""

from functools import partial

import numpy as np

from analyses.design.box import DesignBox, DesignProblem, check_box
from analyses.design.maps.choice import Function
from analyses.design.maps.conclusion import conclude
from analyses.design.maps.estimates import Estimator
from analyses.design.maps.learnt import learn_map
from analyses.design.maps.result import DesignMapResult
from analyses.design.maps.sampled import sample
from analyses.design.maps.sampler import FEWEST
from analyses.design.maps.spec import DesignMap
from analyses.design.maps.surface import Surface
from analyses.design.maps.traced import trace
from analyses.emulation.stand_in import StandIn, of_the_study
from analyses.errors import invalid, suggest, under
from analyses.formula import Node, Program
from analyses.inputs.resolve import Inputs
from analyses.inputs.spec import Constant
from analyses.job import Analyse, Job
from analyses.models.margin import Condition
from analyses.models.model import Model
from analyses.numerics.arrays import Array, between

_FEW_VARIABLES = 20
_FOR_THE_SAMPLER = 500  # runs in each campaign


def check_design_map(spec: DesignMap, model: Model) -> Node:
    if spec.cost is not None:
        with under("cost"):
            model.expression(spec.cost, "cost")
    if model.is_emulated and spec.method not in ("auto", "surrogate"):
        raise invalid(f"{spec.method} asks for new runs, which a table or a surrogate cannot give. Use auto.", "method")
    if spec.method == "direct" and spec.budget:
        raise invalid("direct samples at each design, which no budget pays for. Remove it, or use auto.", "budget")
    with under("failure"):
        return Condition(model, spec.failure).margin()


def prepare_design_map(job: Job, spec: DesignMap) -> Analyse:
    check_box(job.inputs)
    box, model = DesignBox(job.inputs), job.model.opaque() if spec.budget or spec.method == "surrogate" else job.model
    _cost(job, spec)
    target = Condition(model, spec.failure).margin()
    problem = DesignProblem(job.with_inputs(job.inputs.at_level(min(spec.levels))).with_model(model), target, box)
    if not problem.space.dimension:
        raise invalid("Nothing random enters this condition, so it has no probability. Use optimization.", "failure")
    outputs, few = model.outputs_of(target), problem.space.dimension <= _FEW_VARIABLES
    if job.model.is_emulated and outputs:
        return partial(_traced, stand_in=of_the_study(job, outputs))
    if not outputs and model.black_box:  # the question costs no runs
        return partial(_free_of_charge, few=few)
    if spec.method == "direct" or (spec.method == "auto" and few and not spec.budget):
        return _traced
    levels = len(spec.levels) if any(map(job.inputs.is_fuzzy, model.inputs_of(target))) else 1
    boxed = problem.space.box_inputs if spec.budget else []

    def share() -> int | None:
        return spec.budget and (spec.budget - job.log.model_runs) // levels

    def can_sample() -> bool:
        return spec.method == "auto" and not boxed and (not spec.budget or (share() or 0) >= _FOR_THE_SAMPLER)

    few = problem.space.dimension + len(problem.space.unknowns) <= _FEW_VARIABLES and not problem.space.fields
    if problem.space.fields and (spec.method == "surrogate" or (spec.method == "auto" and not can_sample())):
        cure = f"auto samples it, given at least {_FOR_THE_SAMPLER * levels} runs and no input that gives intervals."
        key = "method" if spec.method == "surrogate" else "budget"
        raise invalid(f"No surrogate maps a model with a field. {cure}", key)
    if spec.method == "surrogate" or (spec.method == "auto" and (few or not can_sample())):
        doubts = job.log.model_copy()
        learnt, runs = learn_map(job, spec)
        if (job.log.converged or not can_sample()) or not doubts.converged:
            return partial(_traced, stand_in=learnt.stand_in, runs=runs)
        job.log.converged, job.log.warnings, job.log.caveats = True, doubts.warnings, doubts.caveats
        job.surrogates.clear()
    if boxed:
        cure = "Use auto, which learns a surrogate, or remove the budget."
        raise invalid(f"{spec.method} cannot keep to a budget, since {boxed[0]} gives intervals. {cure}", "method")
    if (budget := share()) is not None and budget < 2 * FEWEST:
        raise invalid(f"{spec.method} needs at least {2 * FEWEST * levels} runs. Raise this, or use auto.", "budget")
    return lambda job, spec: _concluded(job, spec, sample(job.with_model(model), spec, budget))


def _traced(
    job: Job, spec: DesignMap, stand_in: StandIn | None = None, runs: dict[str, list[float]] | None = None
) -> DesignMapResult:
    estimator = Estimator(job, spec.failure, stand_in)
    estimator.problem.refuse_mostly_undefined()
    result = _concluded(job, spec, trace(job, estimator, "surrogate" if stand_in else "direct", spec.target))
    if stand_in:
        job.adopt(estimator.problem.job)
    return result.model_copy(update={"runs": runs or {}})


def _free_of_charge(job: Job, spec: DesignMap, *, few: bool) -> DesignMapResult:
    with job.relaying(free := job.on(job.model), 1):
        traces = spec.method == "surrogate" or (spec.method == "auto" and few)
        result = _traced(free, spec) if traces else _concluded(free, spec, sample(free, spec, None))
    job.adopt(free)
    return result


def _concluded(job: Job, spec: DesignMap, surface: Surface) -> DesignMapResult:
    problem = DesignProblem(job, Condition(job.model, spec.failure).margin(), DesignBox(job.inputs))
    return conclude(job, spec, surface, _cost(job, spec)).model_copy(update={"unknowns": problem.ranges()})


def check_designs(spec: DesignMap, inputs: Inputs, _: object) -> None:
    box = DesignBox(inputs)
    for index, design in enumerate(spec.at):
        for name, value in design.items():
            if name not in box.bounds:
                raise invalid(f'"{name}" is not a design input. {suggest(name, box.names)}', "at", index, name)
            low, high = box.bounds[name]
            if not low <= value <= high:
                cure = "A map is never extrapolated: move the design, or widen the bounds."
                raise invalid(
                    f"{value:g} lies outside the bounds of {name}, {low:g} to {high:g}. {cure}", "at", index, name
                )
        if missing := [name for name in box.names if name not in design]:
            raise invalid(f"Give a value for {', '.join(missing)} too.", "at", index)


def _cost(job: Job, spec: DesignMap) -> Function | None:
    """Infinite where the formula has no value."""
    if spec.cost is None:
        return None
    box, program = DesignBox(job.inputs), Program(job.model.opaque().expression(spec.cost, "cost"))
    constants = {name: given.value for name, given in job.inputs.specs.items() if isinstance(given, Constant)}
    for name in program.names:
        if name not in constants and name not in box.bounds:
            raise invalid(f"A cost may read only design and constant inputs, and {name} is neither.", "cost")

    def cost(x: Array) -> Array:
        designs = {name: between(*box.bounds[name], row) for name, row in zip(box.names, x, strict=True)}
        values = np.broadcast_to(program(constants | designs), x.shape[1])
        return np.where(np.isfinite(values), values, np.inf)

    if np.isinf(cost(np.random.default_rng(0).random((box.size, 64)))).all():
        raise invalid("This formula gives no finite number within the bounds of the design inputs.", "cost")
    return cost
