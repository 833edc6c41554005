"""The fields of a description that only an input from data has."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.describe import result
from analyses.describe.credible import latent_draws
from analyses.errors import StudyError
from analyses.inputs.choice import aic
from analyses.inputs.copulas import log_density
from analyses.inputs.fitted_copula import FittedCopula
from analyses.inputs.goodness import anderson_darling, p_value
from analyses.inputs.likelihood import Likelihood
from analyses.inputs.posterior import Posterior
from analyses.inputs.readings import Readings
from analyses.inputs.resolve import Inputs
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, between_steps
from analyses.numerics.peaks import lattice
from analyses.results import Histogram, Points

_MOST_POINTS = 500
_SURFACE = 48


def of_data(inputs: Inputs, name: str) -> dict[str, Any]:
    inference = inputs.inference(name)
    readings, kind = inference.readings, inference.spec.inference
    fields: dict[str, Any] = {
        "sample": _sample(readings),
        "readings": between_steps(
            Empirical(readings.lower, readings.counts), Empirical(readings.upper, readings.counts)
        ),
        "histogram": _histogram(readings),
    }
    with suppress(StudyError):  # with a prior, a family needs no likeliest member
        fields["fits"] = {likelihood.family.name: _fit(likelihood) for likelihood in inference.families}
    if inference.families and readings.are_exact and "fits" in fields:
        fields["probability_plot"] = _probability_plot(inference.families[0], readings)
    if kind == "kolmogorov_smirnov":
        fields["critical_distance"] = inference.critical_distance
    if kind == "robust_bayes":
        summary = inference.summary(inputs.alpha)
        fields |= {"parameters": summary.parameters, "distribution": summary.distribution}
    if kind == "bayesian":
        fields |= _posterior(inference.posterior)
    for fitted in inputs.fitted_groups([name]):
        fields["dependence"] = _dependence(fitted, name)
    return fields


def _sample(readings: Readings) -> result.Sample:
    (mean, std), points = readings.mean_and_std(), readings.points
    return result.Sample(
        n=readings.n, mean=mean, std=std, min=points.min(), max=points.max(), censored=readings.censored
    )


def _histogram(readings: Readings) -> Histogram | None:
    points = readings.points
    if np.ptp(points) <= 1e-12 * np.abs(points).max():
        return None
    bins = int(np.clip(2 * readings.n ** (1 / 3), 3, min(60, max(3, np.unique(points).size))))
    counts, edges = np.histogram(points, bins, weights=readings.counts)
    return Histogram(edges=edges.tolist(), counts=counts.tolist())


def _fit(likelihood: Likelihood) -> result.Fit:
    statistic = anderson_darling(likelihood)
    return result.Fit(
        log_likelihood=float(likelihood.log(likelihood.maximum)),
        aic=aic(likelihood),
        anderson_darling=statistic,
        p_value=None if statistic is None else p_value(likelihood, statistic),
    )


def _probability_plot(likelihood: Likelihood, readings: Readings) -> Points:
    n = readings.n
    spread = n * ndtr(np.linspace(-1, 1, _MOST_POINTS) * -ndtri(0.5 / n))
    p = ((np.arange(n) if n <= _MOST_POINTS else np.unique(np.floor(spread))) + 0.5) / n
    fitted = likelihood.family.member(likelihood.fixed | likelihood.maximum).value(ndtri(p))
    return Points(x=fitted.tolist(), y=Empirical(readings.lower, readings.counts).quantile(p).tolist())


def _posterior(posterior: Posterior) -> dict[str, Any]:
    likelihood, drawn = posterior.likelihood, posterior.draw(latent_draws(len(posterior.names)))
    every, modes = (likelihood.family.member(likelihood.fixed | p).every_parameter() for p in (drawn, posterior.mode))
    statistics = {
        key: result.Posterior(mean=[np.mean(values)] * 2, std=[_std(values)] * 2, mode=[float(modes[key])] * 2)
        for key, values in every.items()
        if np.ndim(values) and np.all(np.abs(values) < 1e150) and np.isfinite(modes[key])
    }
    if len(posterior.names) != 2:
        return {"posterior": statistics}
    ends = (np.quantile(drawn[key], [0.003, 0.997]) for key in posterior.names)
    x, y = (np.linspace(low, high, _SURFACE) for low, high in ends)
    logs = posterior.log_density(dict(zip(posterior.names, lattice([y, x])[::-1], strict=True)))
    box = None
    with suppress(StudyError):  # it may be unbounded
        if set(posterior.names) == set(likelihood.family.own):
            box = [likelihood.confidence_box(0.95)[key] for key in posterior.names]
    plot = result.PosteriorPlot(names=posterior.names, confidence_box=box, **_surface(x, y, logs))
    return {"posterior": statistics, "posterior_plot": plot}


def _std(values: Array) -> float:
    """Infinite where a handful of the draws carry the variance, as with very few readings."""
    squares = np.sort((values - values.mean()) ** 2)
    return float(np.sqrt(squares.mean())) if squares[-5:].sum() <= 0.15 * squares.sum() else np.inf


def _dependence(fitted: FittedCopula, name: str) -> result.FittedDependence:
    spec = fitted.spec
    own = spec.inputs.index(name)
    other = int(own == 0)
    tau, grid = float(fitted.tau[own, other]), (np.arange(_SURFACE) + 0.5) / _SURFACE
    shown = fitted.ranks[:, :: -(-fitted.ranks.shape[1] // (2 * _MOST_POINTS))]
    return result.FittedDependence(
        inputs=spec.inputs,
        partner=spec.inputs[other],
        n=fitted.ranks.shape[1],
        copula=spec.copula,
        kendall=spec.kendall if isinstance(spec.kendall, tuple) else (tau, tau),
        confidence=fitted.confidence,
        fits={copula: result.CopulaFit(aic=value) for copula, value in fitted.aic.items()},
        ranks=Points(x=shown[own].tolist(), y=shown[other].tolist()),
        surface=result.Surface(**_surface(grid, grid, log_density(spec.copula, lattice([grid, grid]), tau, spec.dof))),
    )


def _surface(x: Array, y: Array, logs: Array) -> dict[str, Any]:
    density = np.exp(logs - logs.max()).reshape(y.size, x.size).round(6)
    return {"x": x.tolist(), "y": y.tolist(), "density": density.tolist()}
