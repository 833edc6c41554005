"""Whether a later answer rests on the far tail of a posterior, which its sample does not reach."""

from dataclasses import replace
from typing import Any

from analyses.context import in_place
from analyses.errors import AnalysisError
from analyses.job import Analyse, Job
from analyses.log import BudgetSpent, Log
from analyses.results import Result

_SHARE, _STRETCH = 1e-3, 4.0
_CURE = "To do without it, describe the unknowns by intervals or distributions that you can defend that far out."


def heed_tails(job: Job, spec: Any, analyse: Analyse, result: Result, read: tuple[str, ...]) -> Result:
    """A target counts as met only if it still is with heavier tails. Other rare events get a caveat."""
    if not job.inputs.calibrated.joint or not any(job.inputs.variable(name).joint_keys for name in read):
        return result
    if _rarest(spec) < _SHARE:
        job.log.warn(
            "So rare an event may be decided by the far tail of the posterior. That tail is an extrapolation, which "
            f"no error covers, and may be far too light. {_CURE}",
            caveat="the posterior's far tail is extrapolated",
        )
    fields = result.model_dump()
    pinched = list(fields.get("pinched", {}).values())
    near = [one for one in (fields, *pinched) if one.get("verdict") == "met" and _is_near(one, fields["target_pf"])]
    if not near:
        return result
    other = _with_heavier_tails(job, spec, analyse)
    twins = zip((fields, *pinched), (other, *other.get("pinched", {}).values()), strict=False)
    kept = [one for one, twin in twins if twin.get("verdict") == "met"]
    if not (lost := [one for one in near if not any(one is safe for safe in kept)]):
        return result
    for one in lost:
        one["verdict"] = "undecided"
    found = "With a heavier tail, it is no longer met" if other else "A heavier tail could not be tried on this model"
    job.log.warn(
        "The target is met only if the far tail of the posterior is as light as its fit. No observation or draw "
        f"reaches that far, so the failure probability may be far too low. {found}. {_CURE}",
        caveat="it rests on the posterior's far tail, which is extrapolated",
        converged=False,
    )
    return type(result).model_validate(fields)


def _is_near(answer: dict[str, Any], target: float) -> bool:
    """Whether the share that is stretched could carry it past the target."""
    return bool(answer["pf"][1] + 2 * _SHARE > target)


def _rarest(spec: Any) -> float:
    """The least probability that a quantile or a design aims at."""
    parts = [spec, *getattr(spec, "constraints", ())]
    levels = [getattr(part, "probability", None) for part in parts]
    levels += [getattr(part, "max", None) for part in parts[1:] if part.failure]
    levels += [spec.target] if spec.kind == "design_map" else []
    return min((min(p, 1 - p) for p in levels if p is not None), default=1.0)


def _with_heavier_tails(job: Job, spec: Any, analyse: Analyse) -> dict[str, Any]:
    """The same answer's fields, or none if that fails or would spend runs of a budget."""
    calibrated = job.inputs.calibrated
    assert calibrated.joint
    if spec.budget and not job.surrogates:
        return {}
    heavier = replace(calibrated, joint=calibrated.joint.with_tails(_SHARE, _STRETCH))
    inner = job.with_inputs(job.inputs.with_calibration(heavier))
    inner.log, inner.context = Log(), replace(job.context, map=in_place)
    try:
        with job.relaying(inner, job.fraction, estimates=False):
            return analyse(inner, spec).model_dump()
    except (AnalysisError, BudgetSpent):
        return {}
    finally:
        job.log.model_runs += inner.log.model_runs
