"""What the page draws of a prior and its posterior."""

import numpy as np
from scipy.special import ndtri

from analyses.calibration.prior import Prior, name_of
from analyses.calibration.result import Learned
from analyses.calibration.sample import Sample
from analyses.inputs.parameters import theta_at
from analyses.inputs.resolve import Inputs
from analyses.inputs.variables import Key
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import sobol_scores
from analyses.results import Points

_DRAWS, _STEPS, _CHAINS = 400, 250, 6
_IN_ITS_UNIT = (None, "mean", "std", "loc", "scale", "min", "mode", "max")


def unit_of(inputs: Inputs, key: Key) -> str | None:
    return inputs.specs[key[0]].unit if key[0] in inputs.specs and key[1] in _IN_ITS_UNIT else None


def learned(
    prior: Prior, central: Sample, extremes: list[list[tuple[Array, Sample]]], level: float, rng: np.random.Generator
) -> list[Learned]:
    """`extremes` has, for each unknown, the θ and the posteriors to draw."""
    u, draws, found = sobol_scores(2**13, len(prior.keys), rng), central.resampled(_DRAWS, rng), []

    def before(t: Array) -> Array:
        theta = theta_at(prior.unknowns, t)
        return prior.values(prior.scores(u, theta), theta)

    tails = [(1 - level) / 2, (1 + level) / 2]
    ends = np.array([np.quantile(before(t), tails, axis=1) for t in screening_points(len(prior.unknowns), 1).T[:33]])
    for row, key in enumerate(prior.listed):
        law, uniform = prior.laws[key], prior.is_uniform(key)
        hull = law.ends(ndtri([0, 1]), {})[0] if uniform else (ends[:, 0, row].min(), ends[:, 1, row].max())
        found.append(
            Learned(
                name=name_of(key),
                unit=unit_of(prior.inputs, key),
                before=(float(hull[0]), float(hull[1])),
                uniform=uniform,
                priors=[_density(before(t)[row], np.ones(u.shape[1])) for t, _ in extremes[row]],
                posteriors=[_density(one.values[row], one.weights) for _, one in extremes[row]],
                draws=draws[row].tolist() if len(prior.listed) > 1 else [],
                traces=[] if central.traces is None else _traces(central.traces[:, row]),
            )
        )
    return found


def _density(x: Array, weights: Array) -> Points:
    """Between quantiles, so that narrow modes far apart keep their shapes."""
    levels = np.concatenate([[0.001, 0.004, 0.01], np.linspace(0.02, 0.98, 25), [0.99, 0.996, 0.999]])
    curve = Empirical(x, weights)
    quantiles = curve.quantile(levels)
    gaps = np.diff(quantiles)
    wide = np.flatnonzero(gaps[3:-3] > 10 * np.median(gaps)) + 3
    inner = [
        np.linspace(quantiles[i], quantiles[i + 1], 2 + min(int(gaps[i] / np.median(gaps) / 3), 40))
        for i in wide
        if np.median(gaps)
    ]
    edges = np.unique(np.concatenate([quantiles, *inner]))
    if edges.size < 2:
        return Points(x=[], y=[])
    heights = np.diff(curve.cdf(edges)) / np.diff(edges)
    middles = (edges[1:] + edges[:-1]) / 2
    return Points(x=[edges[0], *middles, edges[-1]], y=[0, *heights, 0])


def _traces(path: Array) -> list[Points]:
    steps = np.unique(np.linspace(0, len(path) - 1, _STEPS).astype(int))
    return [Points(x=(steps + 1).tolist(), y=chain[steps].tolist()) for chain in path.T[:_CHAINS]]
