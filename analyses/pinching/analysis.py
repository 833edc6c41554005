"""The value of information of each input, and what more readings would bring."""

import math
from typing import Any, cast

from analyses.errors import AnalysisError
from analyses.formula import Node
from analyses.inputs.inference import HEED_THE_COUNT
from analyses.inputs.resolve import Inputs
from analyses.job import Analyse, Job
from analyses.log import Log
from analyses.models.model import Model
from analyses.pinching.result import Measure, Narrowed, NarrowedError, PinchingError, PinchingResult
from analyses.pinching.spec import Pinching
from analyses.pinching.widths import Answer, Width, measure_of, saving, width
from analyses.propagation.analysis import check_propagation, propagate
from analyses.propagation.result import PropagationResult
from analyses.propagation.spec import Propagation
from analyses.reliability.analysis import assess, check_reliability
from analyses.reliability.result import ReliabilityResult

Change = tuple[str, int | None]
"""An input, and how many more readings it gets. With None it is pinched."""

_AS_THEY_ARE = {
    *("method", "unknowns", "envelope", "unit", "output", "area", "failure", "reference_period", "pf", "beta"),
    *("target_pf", "target_beta", "verdict", "margin", "untied"),
}


def check_pinching(spec: Pinching, model: Model) -> Node:
    question = spec.question()
    if isinstance(question, Propagation):
        return check_propagation(question, model)
    return check_reliability(question, model)


def variants(job: Job, spec: Pinching) -> list[Inputs]:
    """The pinched inputs that `pinch` will ask about, so that a surrogate can be refined for them too.

    A forecast lies between the inputs as they are and the pinched ones.
    """
    return [job.inputs.pinched(name, spec.options.pinch) for name in job.inputs.imprecise(_read(job, spec))]


def pinch_directly(job: Job, spec: Pinching) -> PinchingResult:
    """On the model itself. No changed problem then rests on another, so each is a piece."""
    return pinch(job, spec, _directly)


def _directly(job: Job, question: Any) -> Answer:
    return propagate(job, question) if isinstance(question, Propagation) else assess(job, question)


def pinch(job: Job, spec: Pinching, analyse: Analyse) -> PinchingResult:
    read, rule = _read(job, spec), spec.options.pinch
    changed: list[Change] = [(name, None) for name in job.inputs.imprecise(read)]
    for name in filter(job.inputs.is_data, read):
        if job.inputs.inference(name).spec.inference in HEED_THE_COUNT:
            changed += [(name, count) for count in dict.fromkeys(spec.additional)]
    first, answers = _answers(job, spec, changed, analyse)

    measure = measure_of([first, *answers.values()])
    whole = width(first, measure, sampled=not job.surrogates)
    _doubt(job.log, first, measure, whole, imprecise=any(count is None for _, count in changed))
    narrowed = {}
    for (name, count), answer in answers.items():
        rest = width(answer, measure, sampled=not job.surrogates)
        voi, error = saving(whole, rest, nested=rule == "midpoint" and count is None)
        narrowed[name, count] = _narrowed(answer, rest, voi, error, drawn=count is None)
    unchanged = _narrowed(first, whole, 0.0, (0.0, 0.0), drawn=False)
    pinched = {name: one for (name, count), one in narrowed.items() if count is None}
    every = dict.fromkeys(job.inputs.specs, unchanged) | pinched
    forecasts = {
        name: [narrowed.get((name, count), unchanged) for count in spec.additional]
        for name in job.inputs.specs
        if spec.additional and job.inputs.is_data(name)
    }

    field = "area" if measure == "area" else "pf"
    errors = {name: [getattr(one.error, field) for one in series] for name, series in forecasts.items()}
    fields = {key: value for key, value in first if key in _AS_THEY_ARE}
    if fields.get("verdict") and not job.log.converged:
        fields["verdict"] = "undecided"
    return PinchingResult(
        **fields,
        pinch=rule,
        measure=measure,
        voi={name: one.voi for name, one in every.items()},
        additional=spec.additional,
        forecast={name: [getattr(one, field) for one in series] for name, series in forecasts.items()},
        error=PinchingError(
            **unchanged.error.model_dump(exclude={"voi"}),
            voi={name: one.error.voi for name, one in every.items() if one.error.voi},
            forecast={name: series for name, series in errors.items() if all(series)},
        ),
        credible=first.credible if isinstance(first, ReliabilityResult) else None,
        pinched=pinched,
        outlook={name: series for name, series in forecasts.items() if (name, spec.additional[0]) in narrowed},
    )


def _read(job: Job, spec: Pinching) -> tuple[str, ...]:
    """The inputs that the answer may depend on. A black box may read them all."""
    model = job.model.opaque() if spec.budget else job.model
    return model.inputs_of(check_pinching(spec, model))


def _answers(job: Job, spec: Pinching, changed: list[Change], analyse: Analyse) -> tuple[Answer, dict[Change, Answer]]:
    """For the inputs as they are, and after each change. All draw the same random numbers."""
    inner = job.with_inputs(job.inputs)
    inner.surrogates = dict(job.surrogates)
    with job.relaying(inner, job.fraction + (1 - job.fraction) / (len(changed) + 1)):
        first = cast(Answer, analyse(inner, spec.question()))
    job.inferred |= inner.inferred
    job.surrogates |= inner.surrogates
    known = job.log.model_copy()
    if analyse is _directly:
        shared = {"question": spec.model_dump(mode="json", exclude_unset=True), "known": known.model_dump()}
        found = job.map(answer_change, [shared | {"name": name, "count": count} for name, count in changed])
        return first, {change: first.model_validate(answer) for change, answer in zip(changed, found, strict=True)}
    return first, {
        change: _after(job, spec, change, known, analyse, job.fraction + (1 - job.fraction) / (len(changed) - done))
        for done, change in enumerate(changed)
    }


def answer_change(job: Job, question: dict[str, Any], known: dict[str, Any], name: str, count: int | None) -> Any:
    """`known` is the log of the unchanged problem."""
    spec, log = Pinching.model_validate(question), Log.model_validate(known)
    return _after(job, spec, (name, count), log, _directly, 1).model_dump(mode="json")


def _after(job: Job, spec: Pinching, change: Change, known: Log, analyse: Analyse, until: float) -> Answer:
    name, count = change
    inner = job.with_inputs(
        job.inputs.pinched(name, spec.options.pinch) if count is None else job.inputs.with_more_readings(name, count)
    )
    # A piece's own log starts empty. Any other has the runs so far, which a budget counts.
    start = known.model_copy(
        update={key: max(getattr(known, key), getattr(job.log, key)) for key in ("model_runs", "failed_runs")}
    )
    inner.log, inner.surrogates = start.model_copy(), dict(job.surrogates)
    with job.relaying(inner, until, estimates=False):
        answer = cast(Answer, analyse(inner, spec.question()))
    label = f"{name} pinched" if count is None else f"more readings of {name}"
    job.log.absorb(_news(inner.log.since(start), known, label))
    return answer


def _news(log: Log, known: Log, label: str) -> Log:
    """The runs of a changed problem, and its warnings if it raised a doubt that the unchanged one did not."""
    caveats = [f"with {label} {caveat}" for caveat in log.caveats if caveat not in known.caveats]
    warnings = [f"With {label}: {warning}" for warning in log.warnings if warning not in known.warnings]
    doubted = caveats or log.converged != known.converged
    return log.model_copy(update={"caveats": caveats, "warnings": warnings if doubted else []})


def _doubt(log: Log, first: Answer, measure: Measure, whole: Width, *, imprecise: bool) -> None:
    if math.isinf(whole.value):
        raise AnalysisError("The output has no finite bounds, so it has no area to narrow. Ask with failure.")
    if not imprecise or whole.error == (0, 0):
        return
    if measure == "pf" and whole.value:
        log.warn(
            "A bound of β is infinite, so the inputs are ranked by the width of the failure probability. "
            "That heeds little but its upper bound."
        )
    if isinstance(first, PropagationResult) and any(map(math.isinf, first.mean)):
        log.warn(
            "The mean of the output has no finite bound, so the area may be infinite, and its shares then mean "
            "nothing. Give the inputs both ends, or ask with failure.",
            caveat="the area may be infinite",
            converged=False,
        )
    elif whole.error and not whole.error[0]:
        log.warn(
            "The gap between the bounds is no larger than its numerical error, so the shares of it may be noise. "
            "Allow more samples or runs.",
            caveat="the numerical error is too large to rank the inputs",
        )


def _narrowed(answer: Answer, rest: Width, voi: float, error: tuple[float, float] | None, *, drawn: bool) -> Narrowed:
    envelope = answer.envelope.model_copy(update={"members": []}) if drawn else None
    if isinstance(answer, PropagationResult):
        return Narrowed(voi=voi, area=answer.area, error=NarrowedError(voi=error, area=rest.error), envelope=envelope)
    errors = NarrowedError(voi=error, pf=answer.error.pf, beta=answer.error.beta)
    return Narrowed(voi=voi, pf=answer.pf, beta=answer.beta, verdict=answer.verdict, error=errors, envelope=envelope)
