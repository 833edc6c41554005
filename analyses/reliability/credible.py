"""How the failure probability varies with the random parameters of hierarchical inputs."""

import numpy as np

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.reliability.importance import survey
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.results import Pair

_PARAMETER_DRAWS = 512


def credible_pf(state: LimitState, t: Array, level: float) -> Pair:
    """The central interval of Pf given the parameters, at one θ.

    One weighted sample ranks many draws of the parameters. The failure regions of the two that end the interval join
    that sample for the next ranking.
    """
    rng, dimension = state.job.rng, state.space.dimension - state.space.latents
    state.job.report("Credible interval", 0.95)
    latents = sobol_scores(_PARAMETER_DRAWS, state.space.latents, rng).T
    ranks = np.floor((1 + level * np.array([-1, 1])) / 2 * _PARAMETER_DRAWS).astype(int)
    proposals, ends = [Mixture.centred(dimension)], np.zeros((1, state.space.latents))
    for _ in range(3):
        for latent in ends:
            found = survey(lambda u, at, latent=latent: state.margins(Draws(u).given(latent), t, at), dimension, rng)  # type: ignore[misc]
            proposals.append(found.proposal)
        draws = Mixture.blend(*((1, proposal) for proposal in proposals)).weighted_draws(2**12, rng)
        logs = np.array([-state.sign * state.shortfalls(draws.given(latent), t)[0] for latent in latents])
        chosen = np.argsort(logs)[ranks]
        ends = latents[chosen]
    low, high = np.minimum(np.exp(logs[chosen]), 1)
    return float(low), float(high)
