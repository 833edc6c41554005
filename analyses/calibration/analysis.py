"""A calibration on the model itself, on its table or stored surrogate, or on Kriging that a budget pays for."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from analyses.active.learnt import MOST_RUNS
from analyses.calibration.bayes import Bayes
from analyses.calibration.learning import Method, learn_outputs
from analyses.calibration.observations import check_counts, read_observations
from analyses.calibration.prior import key_of
from analyses.calibration.result import CalibrationError, CalibrationResult, entry, nest
from analyses.calibration.shrinking import Shrinking
from analyses.calibration.spec import BAYESIAN, Calibration
from analyses.emulation.stand_in import StandIn, of_the_study
from analyses.errors import AnalysisError, invalid, suggest, under
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.job import Job
from analyses.log import UNDEFINED, BudgetSpent
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.results import CalibrationUse

_THRIFT = 4
_NOTABLE = 0.15  # of an interval's width


def check_calibration(spec: Calibration, model: Model) -> Node:
    for name, one in spec.observed.items():
        with under("observed", name):
            model.output(name)
            if isinstance(one.noise, str) and one.noise not in model.inputs:
                raise invalid(f'"{one.noise}" is not an input. {suggest(one.noise, model.inputs)}', "noise")
    owners = [key_of(name)[0] for name in spec.calibrate or ()]
    for owner in owners:
        if owner not in model.inputs and (owner != "dependence" or spec.chosen in BAYESIAN):
            raise invalid(f'"{owner}" is not an input. {suggest(owner, model.inputs)}', "calibrate")
    for name in spec.conditions:
        if name not in model.inputs:
            raise invalid(f'"{name}" is not an input. {suggest(name, model.inputs)}', "conditions", name)
        if name in owners or name in spec.observed:
            raise invalid(f"{name} cannot both be known and be calibrated or observed.", "conditions", name)
    target = model.expression(" + ".join(spec.observed) or "0", "observed")
    for name in (name for name in (*owners, *spec.conditions, *spec.noise_inputs) if name in model.meshes):
        raise invalid(
            f"{name} is a random field. To learn from readings of it, give them as its observations.", "calibrate"
        )
    for name in (name for name in model.inputs_of(target) if name in model.meshes):
        raise invalid(
            f"The observed outputs depend on the random field {name}, whose many scores no calibration takes. Give "
            "readings of the field as its observations, or calibrate a model with one number in its place.",
            "observed",
        )
    if model.spec.histories or any(model.scope[name].mesh for name in model.outputs_of(target)):
        cure = "Have the model give the observed numbers, such as peaks, as outputs of their own."
        raise invalid(f"A calibration cannot follow outputs that are histories. {cure}", "observed")
    if spec.chosen in BAYESIAN:
        counts = {("observed", name): len(one.values) for name, one in spec.observed.items() if one.values}
        check_counts(counts | {("conditions", n): len(x) for n, x in spec.conditions.items() if isinstance(x, list)})
    return target


def check_unknowns(spec: Calibration, inputs: Inputs, _: Mapping[str, Any]) -> None:
    for owner, _parameter in map(key_of, spec.calibrate or ()):
        if owner in inputs.specs and (kind := inputs.specs[owner].kind) in ("constant", "design"):
            raise invalid(f"{owner} is a {kind}, so nothing of it is unknown. Give it an interval.", "calibrate")


def calibrate(job: Job, spec: Calibration) -> CalibrationResult:
    data, target = read_observations(job, spec), check_calibration(spec, job.model)
    stand_in = of_the_study(job, costly) if job.model.is_emulated and (costly := job.model.outputs_of(target)) else None
    read = (stand_in.job(job) if stand_in else job).model.inputs_of(target)
    method: Method = (Bayes if spec.chosen in BAYESIAN else Shrinking)(job, spec, data, read)
    result = None if stand_in else _directly(job, method)
    if result is None:
        for name in () if stand_in else job.model.meshes:
            raise invalid(f"Kriging cannot follow a model with the random field {name}. Remove the budget.", "budget")
        stand_in = stand_in or learn_outputs(job, method, read, data, spec.budget or 0)
        result = _through(job, method, stand_in, read)
    if job.log.failed_runs and spec.chosen in BAYESIAN:
        cure = "That is right only if such inputs cannot have given the observations."
        job.log.warn(f"The posterior rules out the inputs at which the model has no value. {cure}", caveat=UNDEFINED)
    return result.model_copy(update={"checksums": data.checksums})


def _directly(job: Job, method: Method) -> CalibrationResult | None:
    """None if the budget does not pay for it. Enough runs for Kriging are held back."""
    spec, model = method.spec, job.model.opaque()
    if spec.budget is None:
        return method.answer(job)
    if not any(
        model.outputs_of(model.output(name)) for name in spec.observed
    ):  # it reads no output of the model, and so costs nothing
        with job.relaying(free := job.on(job.model), 1):
            result = method.answer(free)
        job.adopt(free)
        return result
    if job.model.spec.external or spec.budget - MOST_RUNS < method.cost:
        return None
    before, job.log.budget = job.log.model_copy(), spec.budget - MOST_RUNS
    try:
        return method.answer(job)
    except BudgetSpent:
        job.log.warnings, job.log.caveats, job.log.converged = before.warnings, before.caveats, before.converged
        return None
    finally:
        job.log.budget = None


def _through(job: Job, method: Method, stand_in: StandIn, read: tuple[str, ...]) -> CalibrationResult:
    """On the surrogates, and again on each of them moved by two standard deviations. The errors hold all of those."""

    def on(shifts: dict[str, float]) -> Job:
        """Inputs that no observed output reads never varied in the runs, and keep the value that they had there."""
        inner = stand_in.job(job, shifts)
        box = inner.model.black_box
        assert box
        first = next(iter(stand_in.surrogates.values()))
        held = {name: ends[0] for name, ends in first.domain.items() if name not in read}

        def run(columns: Mapping[str, Array]) -> Mapping[str, Array]:
            count = len(next(iter(columns.values())))
            return box.run({**columns, **{name: np.full(count, value) for name, value in held.items()}})

        return inner.with_model(inner.model.with_black_box(replace(box, run=run, inputs=read))) if held else inner

    with job.relaying(inner := on({}), 0.8):
        result = method.answer(inner, _THRIFT)
    job.adopt(inner)
    others, ways = [], list(_ways(list(stand_in.surrogates)))
    for shifts in ways:
        with job.relaying(moved := on(shifts), job.fraction + 0.19 / len(ways)), suppress(AnalysisError):
            others.append(method.answer(moved, _THRIFT, sketch=True))
    intervals = {one.name: pair for one in result.learned if (pair := entry(result.parameters, one.name))}
    if len(others) < len(ways) or any(
        np.abs(np.subtract(entry(other.parameters, name), pair)).max() > _NOTABLE * (pair[1] - pair[0])
        for name, pair in intervals.items()
        for other in others
    ):
        job.log.warn(
            "The surrogate's error is large beside what the observations can tell apart, so the calibrated inputs are "
            "surer than they should be. Add runs of the model where they lie.",
            caveat="the surrogate's error moves the answer",
            converged=False,
        )
    return result.model_copy(update={"error": _widened(result, others, list(intervals))})


def _ways(outputs: list[str]) -> Iterator[dict[str, float]]:
    """Every way to move up to three outputs. Further ones move with those."""
    for signs in product((2.0, -2.0), repeat=min(len(outputs), 3)):
        yield {name: signs[index % 3] for index, name in enumerate(outputs)}


def _widened(result: CalibrationResult, others: list[CalibrationResult], names: list[str]) -> CalibrationError:
    def hull(field: str, name: str = "") -> Any:
        error, *pairs = (getattr(one, field) for one in (result.error, *others))
        if name:
            error, *pairs = (entry(tables, name) for tables in (error, *pairs))
        ends = [[*error[end], *(pair[end] for pair in pairs)] for end in (0, 1)] if error else []
        return tuple((min(values), max(values)) for values in ends) or None

    moments = [f"{name}.{moment}" for name in names for moment in ("mean", "std")]
    return CalibrationError(
        parameters=nest((name, error) for name in names if (error := hull("parameters", name))),
        posterior=nest((name, error) for name in moments if (error := hull("posterior", name))),
        log_evidence=hull("log_evidence"),
    )


def use_calibration(job: Job, name: str) -> CalibrationUse:
    """Give a job the inputs as an earlier analysis left them, and that one's doubts."""
    result = job.context.named[name]
    assert isinstance(result, CalibrationResult)
    job.inputs, job.inferred = job.inputs.with_calibration(result._inputs), job.inferred | result.inferred
    if result.caveats or not result.converged:
        doubts = "; ".join(result.caveats) or "it did not converge"
        job.log.warn(
            f"The calibration {name} is in doubt: {doubts}. Run it alone to see its warnings.",
            caveat="the calibration is in doubt",
            converged=result.converged,
        )
    fewest = dict(result.calibration.fewest) if result.calibration else {}
    fewest |= {output: min(one.n, fewest.get(output, one.n)) for output, one in result.observed.items()}
    return CalibrationUse(
        name=name,
        method=result.method,
        confidence=result.confidence,
        intervals={one.name: pair for one in result.learned if (pair := entry(result.parameters, one.name))},
        uniform=[one.name for one in result.learned if one.uniform],
        observations=sum(one.n for one in result.observed.values()),
        fewest=fewest,
        checksums=(result.calibration.checksums if result.calibration else {}) | result.checksums,
    )
