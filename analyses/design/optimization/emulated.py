"""The best design on surrogates, with their doubt in the error of each of its figures."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.design.box import DesignBox, DesignProblem
from analyses.design.optimization.aim import Aim, check_optimization, node_of
from analyses.design.optimization.conclusion import Conclusion
from analyses.design.optimization.direct import MakeFinder, box_of, unknowns_of
from analyses.design.optimization.estimates import Estimated, Thorough, on_the_model, sampled
from analyses.design.optimization.result import Measured, OptimizationResult
from analyses.design.optimization.sample_average import Effort, SampleAverage
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.views import views
from analyses.emulation.error import through
from analyses.emulation.stand_in import StandIn
from analyses.job import Job
from analyses.log import Log
from analyses.propagation.analysis import propagate
from analyses.propagation.spec import Propagation
from analyses.propagation.tails import UNRELIABLE
from analyses.question import SamplingOptions
from analyses.reliability.spec import ReliabilityOptions
from analyses.results import Pair, PairError, Result
from analyses.surrogates.surrogate import nearest_failed

_SEARCH = Effort(scan=16, starts=3, coarse=2**9, fine=2**13)
_LARGE = 600  # runs × outputs
_SKETCH = Effort(coarse=2**8)
_DRAWS = 2**14
_LOOSE, _FLAT = 0.05, 1e-3
_VAGUE = 0.02  # of a quantity's scatter over the whole box


class Doubtful:
    """An `Estimator` through the surrogates that `stand_in` gives at that moment."""

    def __init__(self, job: Job, spec: Optimization, stand_in: Callable[[], StandIn]) -> None:
        self._job, self._stand_in = job.with_model(job.model.opaque()), stand_in
        self._thorough = Thorough(self._job, spec.prediction_error, self._analyse)
        self._asked: tuple[Measured, Mapping[str, float]]

    def __call__(self, measure: Measured, design: Mapping[str, float]) -> Estimated:
        self._asked = measure, design
        return self._thorough(measure, design)

    def _analyse(self, job: Job, question: Any) -> Result:
        stand_in, target = self._stand_in(), node_of(self._asked[0], job.model)
        if outputs := job.model.outputs_of(target):
            read = replace(stand_in, surrogates={name: stand_in.surrogates[name] for name in outputs})
            return through(job, read, target, partial(self._answer, question=question))
        with job.relaying(free := job.on(job.model), 1):
            result = on_the_model(free, question)
        job.adopt(free)
        return result

    def _answer(self, job: Job, question: Any) -> Result:
        """A surrogate that is moved by its doubt can be ragged, so every sample has a limit."""
        is_moved, space = bool(job.model.black_box and job.model.black_box.is_moved), job.space(job.model.inputs)
        draws = _DRAWS // (1 + is_moved) // (1 + bool(space.unknowns or space.box_inputs))
        if not isinstance(question, Propagation):
            options = ReliabilityOptions(cov=0.02, samples=4 * draws)
            return on_the_model(job, question.model_copy(update={"options": options}))
        result = propagate(job, question.model_copy(update={"options": SamplingOptions(samples=draws)}))
        measure, design = self._asked
        # Its tails are not the model's: it is moved, or all but constant, as for a cost that reads only the design.
        is_excused = is_moved or (measure.statistic == "mean" and result.std[1] < _FLAT * np.abs(result.mean).min())
        if measure.statistic == "mean" and result.error.mean and _looseness(result.mean, result.error.mean) > _LOOSE:
            weighted = sampled(job, measure, design, 2 * _DRAWS, only_weighted=True)
            if weighted and _looseness(weighted.value, weighted.ends) < _looseness(result.mean, result.error.mean):
                error = result.error.model_copy(update={"mean": weighted.error})
                result = result.model_copy(update={"mean": weighted.value, "error": error})
                is_excused |= _looseness(weighted.value, weighted.ends) < _LOOSE
        if is_excused and job.log.caveats == [UNRELIABLE]:
            job.log = Log()
        return result


def _looseness(value: Pair, error: PairError) -> float:
    return float(np.ptp(error, axis=1).max() / (2 * np.abs(value).max() or 1))


def searching(stand_in: StandIn) -> MakeFinder:
    """A prediction costs more the more runs it rests on, so large surrogates get fewer draws."""
    is_large = sum(one.runs for one in stand_in.surrogates.values()) > _LARGE
    effort = replace(_SEARCH, starts=2, fine=_SEARCH.fine // 2) if is_large else _SEARCH
    return lambda job, spec, box: SampleAverage(job, box, spec.prediction_error, effort)


def on_surrogates(
    job: Job, spec: Optimization, stand_in: StandIn, method: str, make_finder: MakeFinder
) -> OptimizationResult:
    """For surrogates of the whole box. The history is left out, as it counts their runs."""
    inner = stand_in.job(job)
    with job.relaying(inner, job.fraction, estimates=False):
        box = box_of(inner, spec)
        find, estimate = make_finder(inner, spec, box), Doubtful(job, spec, lambda: stand_in)
        result, aim = Conclusion(job.with_model(inner.model), spec, box, find, estimate).result(method)
    job.adopt(inner)
    warn_of_vague_figures(job, inner, result)
    fields = sketches(job, stand_in.job(job), spec, aim, result) | {"unknowns": unknowns_of(inner, spec), "history": []}
    return result.model_copy(update=fields)


def sketches(job: Job, inner: Job, spec: Optimization, aim: Aim, result: OptimizationResult) -> dict[str, Any]:
    """Over the box of `inner`, which is a job on the surrogates."""
    job.report("Drawing the surroundings", 0.9)
    with job.relaying(inner, job.fraction, estimates=False):
        box = box_of(inner, spec)
        x = np.clip(box.shares(result.design), 0, 1)  # type: ignore[arg-type]
        return views(SampleAverage(inner, box, spec.prediction_error, _SKETCH), aim, x)


def warn_of_failed_runs(job: Job, stand_in: StandIn) -> None:
    if any(map(nearest_failed, stand_in.surrogates.values())):
        job.log.warn(
            "The region without a value is known only as well as the runs around it. Define the model there.",
            caveat="some runs gave no number",
            converged=False,
        )


def warn_of_vague_figures(job: Job, inner: Job, result: OptimizationResult) -> None:
    """An error is usually judged against the size of its figure. About 0, the scatter over the box takes its place."""

    def room(output: str | None) -> float:
        if output is None:
            return 0
        return _VAGUE * float(
            np.nanstd(DesignProblem(inner, inner.model.output(output), DesignBox(inner.inputs)).pilot())
        )

    end, error = int(result.goal == "minimize" or bool(result.front)), result.error.objective
    width, size = np.ptp(error[end]) if error else 0, abs(result.objective[end])
    if job.log.converged and width > size > 0 and (result.front or width > room(result.measure.output)):
        job.log.warn(
            "The surrogate's doubt about the objective is as large as the objective itself, so a better design may "
            "exist. Add runs, and check whether the model is noisy.",
            caveat="the surrogate is unsure of the optimum",
            converged=False,
        )
    for number, one in enumerate(result.constraints, 1):
        if not one.met or not one.error or one.output is None:
            continue
        beyond = max(one.error[1][1] * (one.max == 0), -one.error[0][0] * (one.min == 0))
        if beyond > 0 and beyond > room(one.output):
            job.log.warn(
                f"Constraint {number} is met only within a wide numerical error, so the design may well break it. "
                "Allow more runs, or tighten the limit.",
                caveat=f"constraint {number} may be broken",
                converged=False,
            )


def warn_of_extrapolation(job: Job, spec: Optimization, stand_in: StandIn, result: OptimizationResult) -> None:
    """For runs that were not chosen for this box. A search may see no slope beyond them, and never go there."""
    inner = stand_in.job(job)
    problem = DesignProblem(inner, check_optimization(spec, inner.model), box := box_of(inner, spec))
    space, draws = problem.space, problem.random_draws(64)

    def is_outside(design: Mapping[str, Any]) -> bool:
        boxes = space.boxes(draws, problem.t(box.shares(design), problem.centre))
        middles = {name: (low + high) / 2 for name, (low, high) in boxes.items()}
        return bool(problem.response.outside(middles, draws.count).mean() > 0.5)

    if any(map(is_outside, [result.design, *(point.design for point in result.front)])):
        job.log.warn(
            "The design lies outside the range of the runs. There the surrogate is an extrapolation, which no error "
            "covers. Add runs around it, or narrow the bounds of the design inputs.",
            caveat="the design lies beyond the runs",
            converged=False,
        )
    elif names := [n for n in box.names if any(is_outside(result.design | {n: end}) for end in box.bounds[n])]:
        job.log.warn(
            f"The bounds of {', '.join(names)} reach beyond the runs, so a better design may lie where the surrogate "
            "knows nothing. Add runs out there, or narrow the bounds.",
            caveat="a part of the box lies beyond the runs",
        )
