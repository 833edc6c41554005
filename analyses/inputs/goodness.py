"""How well a fitted family follows the readings: the Anderson-Darling test, allowing for the fitting."""

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtri

from analyses.inputs.families import FAMILIES
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.readings import Readings
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import Effort, minimise
from analyses.numerics.peaks import frame

_SIMULATIONS = 2000
_LARGEST_SIMULATED = 60
"""The statistic's law changes by about 1 % from here to any larger sample."""

_SHAPES = {"gamma": ("shape",), "beta": ("a", "b"), "gev": ("shape",), "student_t": ("dof",)}
"""The only parameters on which that law depends."""


def anderson_darling(likelihood: Likelihood) -> float | None:
    """A² of the likeliest member; None for interval readings, or where a reading lies on the end of the support."""
    readings = likelihood.readings
    if not readings.are_exact:
        return None
    order = np.argsort(readings.lower)
    scores = likelihood.family.member(likelihood.fixed | likelihood.maximum).plain_score(readings.lower[order])
    statistic = float(_statistic(scores, readings.counts[order]))
    return statistic if np.isfinite(statistic) else None


def p_value(likelihood: Likelihood, statistic: float) -> float:
    """From simulated samples that are each fitted anew; tables assume known parameters and flatter the fit."""
    name, fitted = likelihood.family.name, likelihood.maximum
    shapes = {key: float(f"{min(fitted[key], 300):.2g}") for key in _SHAPES.get(name, ())}
    if name == "triangular":
        shapes["mode"] = round((fitted["mode"] - fitted["min"]) / (fitted["max"] - fitted["min"]), 1)
    simulated = _simulated(name, min(likelihood.readings.n, _LARGEST_SIMULATED), tuple(shapes.items()))
    return float((np.count_nonzero(~(simulated < statistic)) + 1) / (simulated.size + 1))


def _statistic(ordered_scores: Array, counts: Array) -> Array:
    above = np.cumsum(counts)
    n, below = above[-1], above - counts
    terms = (above**2 - below**2) * log_ndtr(ordered_scores)
    terms += ((n - below) ** 2 - (n - above) ** 2) * log_ndtr(-ordered_scores)
    return np.asarray(-n - terms.sum(axis=-1) / n)


@lru_cache(maxsize=256)
def _simulated(name: str, n: int, shapes: tuple[tuple[str, float], ...]) -> Array:
    family, ones = FAMILIES[name], np.ones(n)
    z = np.sort(np.random.default_rng(0).standard_normal((_SIMULATIONS, n)))
    if name in ("normal", "lognormal"):
        return _statistic((z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True), ones)
    standard = {key: {"min": 0.0, "shape": 5.0}.get(key, 1.0) for key in family.own} | dict(shapes)
    member = family.member(standard)
    samples, typical = member.value(z), member.value(ndtri((np.arange(n) + 0.5) / n))
    likelihood = Likelihood(family, Readings(typical, typical, ones), {})
    truth = likelihood.steps(standard)
    axes = frame(lambda steps: likelihood.log(likelihood.parameters(steps)), truth)

    def log_likelihood(rows: Array, offsets: Array) -> Array:
        trial = family.member(likelihood.parameters((truth[:, None] + axes @ offsets)[..., None]))
        return np.asarray(trial.plain_log_density(samples[rows]).sum(axis=1))

    reach = np.full((truth.size, _SIMULATIONS), 10.0)
    at_truth = log_likelihood(np.arange(_SIMULATIONS), 0 * reach)
    best = minimise(
        lambda rows, offsets: 1e3 * np.arcsinh(np.minimum(at_truth[rows] - log_likelihood(rows, offsets), 1e6) / 1e3),
        -reach,
        reach,
        Effort(points=1, starts=1, steps=15),
    )
    fitted = family.member(likelihood.parameters((truth[:, None] + axes @ best.point)[..., None]))
    return _statistic(fitted.plain_score(samples), ones)
