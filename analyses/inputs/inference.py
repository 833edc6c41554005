"""From readings to one of the other input kinds."""

from dataclasses import dataclass

import numpy as np

from analyses.errors import invalid
from analyses.inputs.families import FAMILIES
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.parameters import ParameterBox
from analyses.inputs.pboxes import Parametric
from analyses.inputs.readings import Readings
from analyses.inputs.spec import Data
from analyses.inputs.variables import Focal, Variable
from analyses.results import Inferred, Pair


@dataclass(frozen=True, slots=True)
class Inference:
    variable: Variable
    readings: Readings
    summary: Inferred
    warnings: tuple[str, ...]


def infer(name: str, spec: Data, readings: Readings) -> Inference:
    warnings = list(readings.notes)
    if readings.n < 10:
        warnings.append(
            f"{name} rests on only {readings.n} reading{'s' * (readings.n > 1)}, "
            "which say little about its scatter and nothing about its tails. Add measurements if you can."
        )
    if spec.distribution is None:
        summary = Inferred(inference=spec.inference, n=readings.n, checksum=readings.checksum)
        return Inference(_steps(spec, readings), readings, summary, tuple(warnings))

    likelihood = _likelihood(spec, readings)
    parameters = _parameters(spec, likelihood) | {key: (value, value) for key, value in likelihood.fixed.items()}
    variable = Parametric(likelihood.family, ParameterBox(name, parameters, {}), spec.truncate, spec.maximum_of)
    summary = Inferred(
        inference=spec.inference,
        n=readings.n,
        distribution=spec.distribution,
        confidence=spec.confidence if spec.inference == "confidence_box" else None,
        parameters=parameters,
        checksum=readings.checksum,
    )
    return Inference(variable, readings, summary, tuple(warnings))


def _steps(spec: Data, readings: Readings) -> Focal:
    lower, upper, masses = readings.lower, readings.upper, readings.counts
    if spec.truncate:
        masses = masses * ((upper >= spec.truncate[0]) & (lower <= spec.truncate[1]))
        if not masses.any():
            raise invalid("No reading lies between these ends.", "truncate")
        lower, upper = np.clip(lower, *spec.truncate), np.clip(upper, *spec.truncate)
    steps = Focal(lower, upper, masses)
    if spec.maximum_of == 1:
        return steps
    levels = np.union1d(*(curve.cumulative for curve in steps.curves))
    lower, upper = (curve.quantile(levels) for curve in steps.curves)
    return Focal(lower, upper, np.diff(levels**spec.maximum_of, prepend=0))


def _likelihood(spec: Data, readings: Readings) -> Likelihood:
    assert spec.distribution is not None
    family = FAMILIES[spec.distribution]
    if readings.n < 3:
        raise invalid(f"A fit needs at least 3 readings, and there are {readings.n}.", "inference")
    if np.ptp(readings.points) == 0:
        raise invalid("The readings have no scatter, so no distribution fits. Use an interval input.", "inference")
    fixed = {key: value for key in ("loc", "min", "max") if (value := getattr(spec, key)) is not None}
    for key in fixed.keys() - family.optional.keys():
        raise invalid(f"A {family.name} fit has no fixed {key}. Remove it; to cut off values, use truncate.", key)
    return Likelihood(family, readings, fixed)


def _parameters(spec: Data, likelihood: Likelihood) -> dict[str, Pair]:
    family = likelihood.family
    if spec.inference == "confidence_box":
        return likelihood.confidence_box(1 - (1 - spec.confidence) / (len(family.own) if spec.simultaneous else 1))
    if spec.inference == "moments" and not likelihood.readings.are_exact:
        raise invalid("Interval readings have no exact moments. Use maximum_likelihood or confidence_box.", "inference")
    if spec.inference == "moments" and family.from_moments is None:
        raise invalid(f"Two moments do not fix a {family.name} distribution. Use maximum_likelihood.", "inference")
    fitted = likelihood.by_moments() if spec.inference == "moments" else likelihood.maximum
    return {key: (value, value) for key, value in fitted.items()}
