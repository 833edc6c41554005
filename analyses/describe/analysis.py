"""Statistics of one input, from formulas and quadrature: each is minimised and maximised over the unknowns."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.describe.result import DescribeResult, Sample
from analyses.describe.spec import Describe
from analyses.errors import invalid, suggest
from analyses.inputs.parameters import theta_at
from analyses.inputs.pboxes import Outline, Parametric
from analyses.inputs.readings import Readings
from analyses.inputs.space import Space
from analyses.inputs.variables import Ends, Focal, Theta, Unknown, Variable
from analyses.job import Job
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, curve
from analyses.numerics.minimise import Effort, minimise, screening_points
from analyses.results import Curve, Envelope, Pair

_DRAWN = np.concatenate([np.arange(-4.75, -3, 0.125), np.linspace(-3, 3, 97), np.arange(3.125, 4.8, 0.125)])
_HUGE = 1e300  # stands for infinity within a search


def check_describe(spec: Describe, model: Model) -> None:
    if spec.input not in model.inputs:
        raise invalid(f'"{spec.input}" is not an input. {suggest(spec.input, model.inputs)}', "input")


def describe(job: Job, spec: Describe) -> DescribeResult:
    variable = job.inputs.variable(spec.input)
    job.note_data([spec.input])
    readings = job.inputs.inference(spec.input).readings if job.inputs.is_data(spec.input) else None
    family = variable.members if isinstance(variable, Outline) else variable
    unknowns, at, z = variable.unknowns, np.array(spec.cdf_at), ndtri(np.array(spec.quantiles))
    scores = _bounds(unknowns, at.size, lambda rows, theta: variable.scores(at[rows], theta))
    return DescribeResult(
        method="exact",
        input=spec.input,
        unit=job.inputs.specs[spec.input].unit,
        mean=_pairs(_bounds(unknowns, 1, lambda _, theta: variable.moments(theta)[0]))[0],
        std=_pairs(_bounds(unknowns, 1, lambda _, theta: variable.moments(theta)[1]))[0],
        cdf_at=spec.cdf_at,
        cdf=_pairs(ndtr(scores)),
        exceedance=_pairs(ndtr(-scores[::-1])),
        probabilities=spec.quantiles,
        quantiles=_pairs(_bounds(unknowns, z.size, lambda rows, theta: variable.curve_ends(z[rows], theta))),
        distribution=family.family.name if isinstance(family, Parametric) else None,
        parameters=_parameters(family) if isinstance(family, Parametric) else {},
        sample=_sample(readings) if readings else None,
        envelope=_envelope(variable),
        readings=_steps(Empirical(readings.lower, readings.counts), Empirical(readings.upper, readings.counts))
        if readings
        else None,
        unknowns=Space({spec.input: variable}, []).ranges(),
    )


def _bounds(unknowns: tuple[Unknown, ...], count: int, statistic: Callable[[Array, Theta], Ends]) -> Array:
    """The least lower and the greatest upper end of `count` statistics over the unknowns, of shape (2, count)."""
    cube = np.zeros((len(unknowns), count)), np.ones((len(unknowns), count))

    def extreme(side: int, sign: int) -> Array:
        def signed(rows: Array, shares: Array) -> Array:
            values = statistic(rows, theta_at(unknowns, shares))[side]
            return np.broadcast_to(np.clip(sign * np.asarray(values), -_HUGE, _HUGE), rows.shape)

        least = minimise(signed, *cube, Effort()).value
        return np.asarray(sign * np.where(np.abs(least) < _HUGE, least, np.copysign(np.inf, least)))

    return np.array([extreme(0, 1), extreme(1, -1)])


def _pairs(bounds: Array) -> list[Pair]:
    return [(low + 0.0, high + 0.0) for low, high in bounds.T.tolist()]


def _parameters(variable: Parametric) -> dict[str, Pair]:
    probes = variable.family.member(variable.box.probes()).every_parameter()
    names = list(probes)

    def values(rows: Array, theta: Theta) -> Ends:
        chosen = np.choose(rows, list(variable.member(theta).every_parameter().values()))
        return chosen, chosen

    ranges = dict(zip(names, _pairs(_bounds(variable.unknowns, len(names), values)), strict=True))
    if "cov" in ranges and ranges["mean"][0] <= 0 <= ranges["mean"][1]:
        ranges["cov"] = ranges["cov"][0], np.inf
    return ranges


def _sample(readings: Readings) -> Sample:
    (mean, std), points = readings.mean_and_std(), readings.points
    return Sample(n=readings.n, mean=mean, std=std, min=points.min(), max=points.max(), censored=readings.censored)


def _steps(low: Empirical, high: Empirical) -> Envelope:
    return Envelope(lower=high.curve(), upper=low.curve())


def _envelope(variable: Variable) -> Envelope:
    if isinstance(variable, Focal):
        return _steps(*variable.curves)
    z = _DRAWN if variable.is_random else np.array([-np.inf, np.inf])
    low, high = _bounds(variable.unknowns, z.size, lambda rows, theta: variable.curve_ends(z[rows], theta))
    return Envelope(lower=curve(high, ndtr(z)), upper=curve(low, ndtr(z)), members=_members(variable))


def _members(variable: Variable) -> list[Curve]:
    if not isinstance(variable, Parametric) or not variable.unknowns:
        return []
    z, shares = _DRAWN[::2], screening_points(len(variable.unknowns), 5)[:, -5:]
    return [curve(variable.ends(z, theta_at(variable.unknowns, t))[0], ndtr(z)) for t in shares.T]
