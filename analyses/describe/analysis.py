"""Statistics of one input, from formulas and quadrature: each is minimised and maximised over the unknowns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.describe.credible import credible_intervals
from analyses.describe.data import of_data
from analyses.describe.field import describe_field
from analyses.describe.result import DescribeResult, FieldResult
from analyses.describe.spec import Describe
from analyses.errors import invalid, suggest
from analyses.formula import Node
from analyses.inputs.fields.variable import Field
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.parameters import theta_at
from analyses.inputs.pboxes import Outline, Parametric
from analyses.inputs.space import Space
from analyses.inputs.variables import Ends, Focal, Theta, Variable
from analyses.job import Job
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import between_steps, curve
from analyses.numerics.minimise import Effort, minimise, screening_points
from analyses.results import Curve, Envelope, Pair

_DRAWN = np.concatenate([np.arange(-4.75, -3, 0.125), np.linspace(-3, 3, 97), np.arange(3.125, 4.8, 0.125)])
_HUGE = 1e300  # stands for infinity within a search


def check_describe(spec: Describe, model: Model) -> Node:
    if spec.input not in model.inputs:
        raise invalid(f'"{spec.input}" is not an input. {suggest(spec.input, model.inputs)}', "input")
    for key in ("cdf_at", "quantiles"):
        if spec.input in model.meshes and getattr(spec, key):
            raise invalid(f"{spec.input} is a field. Ask this of one point, in a propagation of field_at(…).", key)
    return model.scope[spec.input]


def describe(job: Job, spec: Describe) -> DescribeResult | FieldResult:
    if isinstance(variable := job.inputs.variable(spec.input), Field):
        return describe_field(job, spec, variable)
    job.note_data([spec.input])
    at, z = np.array(spec.cdf_at), ndtri(np.array(spec.quantiles))
    scores = _bounds(variable, at.size, lambda rows, theta: variable.scores(at[rows], theta))
    fields = _of_family(variable.members if isinstance(variable, Outline) else variable, spec)
    if job.inputs.is_data(spec.input):
        fields |= of_data(job.inputs, spec.input)
    return DescribeResult(
        method="exact",
        input=spec.input,
        unit=job.inputs.specs[spec.input].unit,
        mean=_pairs(_bounds(variable, 1, lambda _, theta: variable.moments(theta)[0]))[0],
        std=_pairs(_bounds(variable, 1, lambda _, theta: variable.moments(theta)[1]))[0],
        cdf_at=spec.cdf_at,
        cdf=_pairs(ndtr(scores)),
        exceedance=_pairs(ndtr(-scores[::-1])),
        probabilities=spec.quantiles,
        quantiles=_pairs(_bounds(variable, z.size, lambda rows, theta: variable.curve_ends(z[rows], theta))),
        envelope=_envelope(variable),
        unknowns=Space({spec.input: variable}, []).ranges(),
        **fields,
    )


def _of_family(variable: Variable | None, spec: Describe) -> dict[str, Any]:
    if isinstance(variable, Parametric):
        return {"distribution": variable.family.name, "parameters": _parameters(variable)}
    if isinstance(variable, Hierarchical):
        return {"distribution": variable.family.name, **credible_intervals(variable, spec)}
    return {}


def _bounds(variable: Variable, count: int, statistic: Callable[[Array, Theta], Ends]) -> Array:
    """The least lower and the greatest upper end of `count` statistics over the unknowns, of shape (2, count)."""
    unknowns = variable.unknowns
    effort = Effort(steps=0) if variable.latents else Effort()  # each θ costs an integral over the parameters
    cube = np.zeros((len(unknowns), count)), np.ones((len(unknowns), count))

    def extreme(side: int, sign: int) -> Array:
        def signed(rows: Array, shares: Array) -> Array:
            values = statistic(rows, theta_at(unknowns, shares))[side]
            return np.broadcast_to(np.clip(sign * np.asarray(values), -_HUGE, _HUGE), rows.shape)

        least = minimise(signed, *cube, effort).value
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

    ranges = dict(zip(names, _pairs(_bounds(variable, len(names), values)), strict=True))
    if "cov" in ranges and ranges["mean"][0] <= 0 <= ranges["mean"][1]:
        ranges["cov"] = ranges["cov"][0], np.inf
    return ranges


def _envelope(variable: Variable) -> Envelope:
    if isinstance(variable, Focal):
        return between_steps(*variable.curves)
    z = _DRAWN if variable.is_random else np.array([-np.inf, np.inf])
    low, high = _bounds(variable, z.size, lambda rows, theta: variable.curve_ends(z[rows], theta))
    return Envelope(lower=curve(high, ndtr(z)), upper=curve(low, ndtr(z)), members=_members(variable))


def _members(variable: Variable) -> list[Curve]:
    if not isinstance(variable, Parametric) or not variable.unknowns:
        return []
    z, shares = _DRAWN[::2], screening_points(len(variable.unknowns), 5)[:, -5:]
    return [curve(variable.ends(z, theta_at(variable.unknowns, t))[0], ndtr(z)) for t in shares.T]
