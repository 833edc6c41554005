"""A random field, point by point."""

import numpy as np
from scipy.special import ndtri

from analyses.describe.result import FieldResult
from analyses.describe.spec import Describe
from analyses.inputs.fields.variable import Field
from analyses.inputs.parameters import centre, theta_at
from analyses.inputs.space import Space
from analyses.inputs.variables import Theta
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_BAND = ndtri([0.05, 0.95])
_SHOWN = 5000  # values of realisations, and terms of the spectrum


def describe_field(job: Job, spec: Describe, field: Field) -> FieldResult:
    """Its bounds are those over the corners of the unknowns' box and 64 points within it."""
    thetas, low, high = screening_points(len(field.unknowns), 64).T, np.full((4, 1), np.inf), np.full((4, 1), -np.inf)
    for done, t in enumerate(thetas):
        job.report("Describing the field", done / len(thetas))
        statistics = _statistics(field, theta_at(field.unknowns, t))
        lacking = np.isnan(statistics)
        low = np.minimum(low, np.where(lacking, -np.inf, statistics))
        high = np.maximum(high, np.where(lacking, np.inf, statistics))
    middle, found = centre(field.unknowns), field.observations
    use, count = field.examine(job.log), 1 if field.mesh.dimension == 2 else int(np.clip(_SHOWN // low.shape[1], 1, 5))
    return FieldResult(
        method="eole" if field.spec.expansion == "auto" else field.spec.expansion,
        input=spec.input,
        unit=field.spec.unit,
        distribution=field.spec.distribution,
        terms=use.terms,
        variance_share=use.variance_share,
        points=_places(field.mesh.coordinates),
        shape=field.mesh.axes and [axis.size for axis in field.mesh.axes],
        mean=_pairs(low[0], high[0]),
        std=_pairs(low[1], high[1]),
        band=_pairs(low[2], high[3]),
        realisations=field.realisations(job.rng.standard_normal((field.rows, count)), middle).tolist(),
        spectrum=field.gaussian(middle).series.spectrum[:_SHOWN].tolist(),
        observed_at=_places(found.places),
        observed=found.values.tolist(),
        unknowns=Space({spec.input: field}, []).ranges(),
    )


@np.errstate(all="ignore")
def _statistics(field: Field, theta: Theta) -> Array:
    """The mean, the standard deviation and the two ends of the band."""
    member, *scores = field.scores_at_points(theta)
    (centres, stds), which = np.unique(np.round(scores, 10), axis=1, return_inverse=True)
    values, weights = member.value(centres[:, None] + stds[:, None] * _NODES), _WEIGHTS / _WEIGHTS.sum()
    mean = values @ weights
    squares = (values - mean[:, None]) ** 2 * weights
    std, (means, stds_before) = np.sqrt(squares.sum(axis=1)), field.marginal.moments(theta)
    if not np.isfinite(stds_before).all():
        std = np.where(_diverges(squares), np.inf, std)
    if not np.isfinite(means).all():
        mean = np.where(_diverges(np.abs(values) * weights), np.nan, mean)
    return np.array([mean, std, *member.value(centres + stds * _BAND[:, None])])[:, which.ravel()]


def _diverges(terms: Array) -> Array:
    """A sum over a few nodes is finite in any case. Near an observation the integral is too, however heavy the tail."""
    return np.asarray(~(terms[:, [0, -1]].sum(axis=1) <= 1e-4 * terms.sum(axis=1)))


def _places(coordinates: Array) -> list[float] | list[tuple[float, float]]:
    return coordinates[:, 0].tolist() if coordinates.shape[1] == 1 else _pairs(*coordinates.T)


def _pairs(low: Array, high: Array) -> list[tuple[float, float]]:
    return list(zip(low.tolist(), high.tolist(), strict=True))
