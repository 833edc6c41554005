"""One side of the margin's CDF envelope, from its middle down to the tail in which failure lies."""

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Empirical, curve
from analyses.reliability.limit_state import LimitState
from analyses.results import Curve
from analyses.search.unknowns import UnknownSearch

_POINTS, _ALONG = 120, 12
_SEARCHED = range(0, _POINTS, 17)


def margin_curve(state: LimitState, draws: Draws, t: Array, pf: float) -> Curve:
    """Each height of the curve has its own θ. It is drawn from a small sample, and pinned to `pf` at margin 0."""
    if state.is_sketch:
        return Curve(x=[], p=[])
    deepest = -ndtri(pf or 1e-6) + 0.5 if draws.weights is not None else -ndtri(2 / draws.count)
    p = ndtr(np.linspace(-max(deepest, 3), 2.9, _POINTS))

    def quantiles(t: Array) -> Array:
        return state.sign * Empirical(state.margins(draws, t), draws.weights).quantile(p)

    search = UnknownSearch(quantiles, t.size)
    search(t)
    search.improve(_SEARCHED)
    return pinned(state.sign * search.least_values, p, pf)


def rough_curve(state: LimitState, t: Array, pf: float) -> Curve:
    """From what a frugal method has at hand: its levels, or a few runs along the design direction."""
    if state.levels:
        return state.levels
    if not state.direction or state.job.log.runs_left < _ALONG:
        return Curve(x=[0], p=[pf]) if pf else Curve(x=[], p=[])
    distances = np.linspace(abs(state.direction.beta) + 0.5, -2.5, _ALONG)
    return pinned(state.at(t)(np.outer(state.direction.alpha, distances), None), ndtr(-distances), pf)


def pinned(x: Array, p: Array, pf: float) -> Curve:
    x = np.where(np.isinf(x), x, np.where(p <= pf, np.minimum(x, 0), np.maximum(x, 0)))
    if not 0 < pf < 1:
        return curve(x, p)
    at = np.searchsorted(p, pf)
    return curve(np.insert(x, at, 0), np.insert(p, at, pf))
