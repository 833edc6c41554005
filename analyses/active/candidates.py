"""The second module: an estimator's weighted sample of the inputs, whose points are the candidates for a run."""

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from analyses.active.state import Points
from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.reliability import lines, subset
from analyses.reliability.design_point import around, design_points, with_scouted
from analyses.reliability.estimate import RAREST, Margin
from analyses.reliability.mixture import Mixture

_LINES, _CELLS = 200, 100
_TRACKED, _KEPT = 2048, 150


def population(estimator: str, margin: Margin, dimension: int, rarity: float, rng: np.random.Generator) -> Draws:
    """`margin` is the surrogate's pessimistic one, so that doubtful regions get visited. `rarity` is the last Pf."""
    if estimator == "subset":
        return _by_subsets(margin, dimension, rng)
    if estimator == "monte_carlo":
        count = 2 ** int(np.clip(np.ceil(np.log2(400 / max(rarity, 1e-9))), 16, 20))
        return Draws(rng.standard_normal((count, dimension)).T, np.full(count, 1 / count))
    if estimator == "directional":
        edges = np.linspace(0, np.sqrt(chdtri(dimension, RAREST)), _CELLS + 1)
        return _along(*lines.rays(dimension, 2 * _LINES, rng), edges, -np.diff(chdtrc(dimension, edges**2)), rng)
    points = with_scouted(margin, dimension, design_points(margin, dimension, 1, rng), rng)
    if estimator == "line" and points:
        edges = np.linspace(-4, 9, _CELLS + 1)
        return _along(*lines.parallel(points[0].alpha, _LINES, rng), edges, -np.diff(ndtr(-edges)), rng)
    wide = [(1.0, Mixture.centred(dimension, 1 + 1.5 / np.sqrt(dimension)))]
    return Mixture.blend(*wide, *([(4.0, around(points))] if points else [])).weighted_draws(2**14, rng)


def _by_subsets(margin: Margin, dimension: int, rng: np.random.Generator) -> Draws:
    """The points of every level. Chains scatter by a tenth however alike their random numbers, which would defeat
    the stopping rules; so the weights go to Sobol' points from a mixture around the last level."""
    steady, levels = rng.spawn(1)[0], list(subset.levels(margin, dimension, 2000, 0.1, 0.0, rng))
    ends = levels[-1].u[:, levels[-1].g <= levels[-1].threshold]
    draws = Mixture.fit(ends, ends.shape[1] / 3, rng).weighted_draws(2**13, steady)
    assert draws.weights is not None
    u = np.hstack([draws.u, *(level.u for level in levels)])
    return Draws(u, np.pad(draws.weights, (0, u.shape[1] - draws.count)))


def tracking(likely: Points, margin: Margin | None, dimension: int, rng: np.random.Generator) -> Draws:
    """Around draws that were likely to fail a step ago. With a `margin`, a subset simulation looks afresh too."""
    found = [np.transpose(likely)] if likely else []
    if margin:
        found.append(subset.descend(margin, dimension, 800, 0.2, rng).points)
    return Mixture.blend(*((1, following(points, rng)) for points in found)).weighted_draws(_TRACKED, rng)


def following(points: Array, rng: np.random.Generator) -> Mixture:
    """A fifth of it is wide, to find what the points have missed."""
    wide = Mixture.centred(len(points), 2 if len(points) <= 12 else 1.4)
    return Mixture.blend((4, Mixture.fit(points.clip(-9, 9), 2 * points.shape[1] / 3, rng)), (1, wide))


def likeliest(draws: Draws, log_chances: Array, rng: np.random.Generator) -> Points:
    """Draws resampled by their weights times their chances of failing."""
    assert draws.weights is not None
    keys = np.log(draws.weights + 1e-300) + log_chances + rng.gumbel(size=draws.count)
    return list(draws.u[:, np.argsort(-keys)[:_KEPT]].T.round(3).tolist())


def in_plain_population(weights: Array, pf: float, rng: np.random.Generator) -> Array:
    """Which draws to keep, so that they reach no further than a Monte Carlo population with a c.o.v. of 5 %."""
    return np.asarray(rng.random(weights.size) < weights * 400 / pf)


def _along(origins: Array, directions: Array, edges: Array, masses: Array, rng: np.random.Generator) -> Draws:
    """One point in each cell of each line, with the cell's probability."""
    count = origins.shape[1]
    distances = edges[:-1, None] + np.diff(edges)[:, None] * rng.random(count)
    return Draws(
        (origins[:, None] + distances * directions[:, None]).reshape(len(origins), -1), masses.repeat(count) / count
    )
