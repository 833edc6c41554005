"""The goal of a whole distribution: the doubt is small wherever its bounds are decided."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from analyses.active import learning
from analyses.active.aims import Aim
from analyses.active.fit import Fit
from analyses.active.loop import NOTHING
from analyses.active.region import points
from analyses.active.state import State
from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.search.boxes import LOWER, UPPER
from analyses.search.unknowns import UnknownSearch

STRETCH = 1.3
_DRAWS = 512
_CONVERGED, _ENOUGH = 0.05, 0.001  # the doubt, as a share of the standard deviation


@dataclass(frozen=True)
class Spread:
    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        """The candidates are the extremes of wide draws at the θ of both bounds of the mean, and points in between."""
        space, count = fit.region.space, max(_DRAWS, 4 * size)
        parts = [fit.region.scattered(STRETCH * sobol_scores(count, space.dimension, rng), rng)]
        for sign in () if fit.region.is_precise else (LOWER, UPPER):
            u = STRETCH * sobol_scores(count, space.dimension, rng)
            search = UnknownSearch(partial(_signed_mean, fit, Draws(u[:, :128]), sign), space.centre.size)
            parts.append(Aim(space, sign).witnesses(fit, u, search.step(space.centre)))
        mean, std = fit.mean_and_std(x := np.hstack(parts))
        defined = mean > -1e150
        doubt = std[defined].mean() / (mean[defined].std() or np.inf) if defined.any() else np.inf
        tested = len(state.x) - fit.undefined.sum() >= max(10, len(fit.region.varying) + 5)
        # A surrogate may be exact by chance on the runs that chose it, so one more step has to confirm that.
        settled = state.converged and doubt <= _ENOUGH
        state = state.model_copy(update={"converged": bool(tested and doubt <= _CONVERGED)})
        if not size or settled:
            return state, NOTHING
        pool = learning.Candidates(
            fit.region.scores(x), defined, mean, std, fit.design, None, lambda a, b: fit.correlation(x[:, a], x[:, b])
        )
        return state, x[:, learning.most_telling(pool, np.log(defined * std + 1e-300), size, rng)]


def _signed_mean(fit: Fit, draws: Draws, sign: int, t: Array) -> Array:
    return np.asarray(sign * fit.mean(points(fit.region.space, draws, t, 0.5)).mean())
