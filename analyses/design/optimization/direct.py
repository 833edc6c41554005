"""The methods that run the model itself, however often they need."""

from collections.abc import Callable

from analyses.design.box import DesignBox, designs_read
from analyses.design.optimization.aim import Finder, check_optimization, measured, node_of
from analyses.design.optimization.conclusion import Conclusion
from analyses.design.optimization.estimates import Frugal, Thorough
from analyses.design.optimization.result import OptimizationResult
from analyses.design.optimization.sample_average import Effort, SampleAverage
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.views import views
from analyses.errors import invalid
from analyses.job import Job
from analyses.results import UnknownRange

MakeFinder = Callable[[Job, Optimization, DesignBox], Finder]
"""Under a budget, the job's log holds the share of it that the search may spend on all of its aims."""

_FOR_THE_CHECK = 0.2
_LEAST_A_MEASURE = 32


def box_of(job: Job, spec: Optimization) -> DesignBox:
    """Over the design inputs that matter."""
    names = designs_read(job, check_optimization(spec, job.model))
    if not designs_read(job, node_of(measured(spec, job.model), job.model)):
        key = "failure" if spec.output is None else "output"
        raise invalid("This depends on no design input, so all designs are equally good.", key)
    if idle := [name for name in DesignBox(job.inputs).names if name not in names]:
        job.log.warn(f"Nothing here depends on {', '.join(idle)}, which keeps its value.")
    return DesignBox(job.inputs, names)


def unknowns_of(job: Job, spec: Optimization) -> list[UnknownRange]:
    return job.space(job.model.inputs_of(check_optimization(spec, job.model))).ranges()


def aims_of(spec: Optimization) -> int:
    """How often the optimiser is asked."""
    return len({0, 1, *spec.weights}) if spec.weights else 1


def scanning(job: Job, spec: Optimization, box: DesignBox) -> Finder:
    return SampleAverage(job, box, spec.prediction_error, Effort())


def one_sample(job: Job, spec: Optimization, box: DesignBox) -> Finder:
    affordable = job.log.runs_left / (aims_of(spec) * (1 + len(spec.constraints)) * 250 * box.size)
    count = spec.options.samples or int(max(16, min(2**14, affordable)))
    return SampleAverage(job, box, spec.prediction_error, Effort(8, 3, count, count, importance=False))


def optimise(job: Job, spec: Optimization, method: str, make_finder: MakeFinder, retries: int) -> OptimizationResult:
    job = job.with_model(job.model.opaque()) if spec.budget else job
    box, frugal = box_of(job, spec), _within_budget(job, spec) if spec.budget else None
    find = make_finder(job, spec, box)
    if frugal:  # the later aims of a front need what the earlier ones leave
        conclusion = Conclusion(job, spec, box, find, frugal, 0 if spec.weights else retries, frugal.affords)
    else:
        conclusion = Conclusion(job, spec, box, find, Thorough(job, spec.prediction_error), retries)
    result, aim = conclusion.result(method)
    fields = {"unknowns": unknowns_of(job, spec)}
    if not spec.budget:
        job.report("Drawing the surroundings", 0.9)
        sketcher = find if isinstance(find, SampleAverage) else SampleAverage(job, box, spec.prediction_error, Effort())
        fields |= views(sketcher, aim, box.shares(result.design))  # type: ignore[arg-type]
    return result.model_copy(update=fields)


def _within_budget(job: Job, spec: Optimization) -> Frugal:
    """Keep a part of the budget for the fresh estimates."""
    assert spec.budget
    if imprecise := job.inputs.imprecise(job.model.inputs_of(check_optimization(spec, job.model))):
        cure = "Use auto, which learns a surrogate, or remove the budget."
        raise invalid(f"{spec.method} cannot keep to a budget, since {imprecise[0]} is imprecise. {cure}", "method")
    estimates = aims_of(spec) * (len(spec.constraints) + (2 if spec.weights else 1))
    if (each := int(_FOR_THE_CHECK * spec.budget / estimates)) < _LEAST_A_MEASURE:
        least = int(_LEAST_A_MEASURE * estimates / _FOR_THE_CHECK)
        raise invalid(f"{spec.method} needs {least:,} runs at the very least. auto does with far fewer.", "budget")
    job.log.budget = spec.budget - each * estimates
    return Frugal(job, spec.prediction_error, each)
