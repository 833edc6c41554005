"""What the random parameters of a hierarchical input make of its statistics."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from analyses.describe.spec import Describe
from analyses.inputs.hierarchical import Hierarchical
from analyses.inputs.parameters import theta_at
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import central_end
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import sobol_scores
from analyses.results import Credible


def latent_draws(count: int) -> Array:
    """Fixed, since a description does not depend on the seed."""
    return sobol_scores(2**14, count, np.random.default_rng(0))


def credible_intervals(variable: Hierarchical, spec: Describe) -> dict[str, Any]:
    """The fields `parameters` and `credible`: central intervals, and their hull over any unknowns."""
    latent, lows, highs = latent_draws(variable.latents), [], []
    for shares in screening_points(len(variable.unknowns), 4).T:
        member = variable.member(latent, theta_at(variable.unknowns, shares))
        parameters, mean = member.every_parameter(), member.plain_moments()[0]
        if not member.is_plain:
            z, weights = np.polynomial.hermite_e.hermegauss(32)
            mean = weights @ member.value(z[:, None]) / weights.sum()
        statistics = [mean, *(ndtr(member.score(x)) for x in spec.cdf_at), *map(member.value, ndtri(spec.quantiles))]
        columns = np.transpose(np.broadcast_arrays(latent[0], *statistics, *parameters.values())[1:])
        lows.append(central_end(np.where(np.isnan(columns), -np.inf, columns), spec.confidence, 1))
        highs.append(central_end(np.where(np.isnan(columns), np.inf, columns), spec.confidence, -1))
    pairs = iter(zip(np.min(lows, axis=0).tolist(), np.max(highs, axis=0).tolist(), strict=True))
    credible = Credible(
        level=spec.confidence,
        mean=next(pairs),
        cdf=[next(pairs) for _ in spec.cdf_at],
        quantiles=[next(pairs) for _ in spec.quantiles],
    )
    return {"credible": credible, "parameters": dict(zip(parameters, pairs, strict=True))}
