"""The θ that gives one bound of the failure probability.

Pf(θ) is estimated from one weighted sample, which is only good near the θ whose failure regions it was drawn for. So
each θ that the search proposes is surveyed in turn and its regions join the sample, until the search has nothing
better to propose. For the upper bound, a first survey treats θ as random too: failure then turns up wherever in the
θ box it is likely, also where a different mode governs.
"""

from dataclasses import dataclass

import numpy as np

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.reliability.importance import Survey, survey
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.search.boxes import LOWER
from analyses.search.unknowns import UnknownSearch

_MOST_ROUNDS = 8
_WORTH_A_ROUND = 0.03  # in log Pf


@dataclass(frozen=True, slots=True)
class WorstCase:
    t: Array
    survey: Survey
    coverage: Mixture
    """Covers the failure regions of every θ that was surveyed."""


def worst_case(state: LimitState, stage: str) -> WorstCase:
    job, dimension = state.job, state.space.dimension
    surveys: dict[tuple[float, ...], Survey] = {}

    def surveyed(t: Array) -> Survey:
        if tuple(t) not in surveys:
            effort, found = state.search.effort, survey(state.at(t), dimension, job.rng)
            state.audit(Draws(found.proposal.draw(256, job.rng)), t, state.sign)
            surveys[tuple(t)] = found if state.search.effort == effort else survey(state.at(t), dimension, job.rng)
        return surveys[tuple(t)]

    t = state.space.centre
    job.report(f"{stage}: looking for failure", 0.05)
    if not state.space.unknowns:
        return WorstCase(t, surveyed(t), surveyed(t).proposal)
    anywhere, hints = _survey_all_unknowns(state) if state.sign == LOWER else (surveyed(t).proposal, [])
    latest = anywhere
    for number in range(_MOST_ROUNDS):
        earlier = [anywhere, *(found.proposal for found in surveys.values()), Mixture.centred(dimension)]
        coverage = Mixture.blend((len(earlier), latest), *((1, proposal) for proposal in earlier))
        if state.sign != LOWER and not surveyed(t).pf:
            break
        job.report(f"{stage}: searching the unknowns", 0.7 - 0.55 / (1 + number))
        draws = coverage.weighted_draws(2**14 if number else 2**13, job.rng)
        search = UnknownSearch(lambda t, draws=draws: np.array(state.shortfall(draws, t)), t.size)  # type: ignore[misc]
        search.explore(hints=[*hints, *map(np.array, surveys)])
        t = search.best()
        settled = surveys and min(search(np.array(key))[0] for key in surveys) <= search(t)[0] + _WORTH_A_ROUND
        latest = surveyed(t).proposal
        if settled:
            break
    else:
        job.log.warn(
            "The search over the unknowns was still finding more extreme values when it ended, so the true bounds "
            "may be wider. Narrow the inputs' intervals, or split them over several studies.",
            caveat="the search over the unknowns did not settle",
            converged=False,
        )
    if state.sign == LOWER and not surveyed(t).pf:  # failure seen at any θ stands
        t = np.array(max(surveys, key=lambda key: surveys[key].pf))
    return WorstCase(t, surveyed(t), coverage)


def _survey_all_unknowns(state: LimitState) -> tuple[Mixture, list[Array]]:
    """A mixture over the draws that fail at any θ, and some θ at which they do."""
    dimension, rng = state.space.dimension, state.job.rng

    def shares(scores: Array) -> Array:
        return np.clip(0.5 + 0.4 * scores, 0, 1)  # a tenth of the probability lies on each end

    def margin(joint: Array, settle_at: float | None) -> Array:
        return state.margins(Draws(joint[:dimension]), shares(joint[dimension:]), settle_at)

    points = survey(margin, dimension + len(state.space.unknowns), rng).points
    hints = shares(points[dimension:, rng.permutation(points.shape[1])[:24]])
    return Mixture.fit(points[:dimension], points.shape[1] / 3, rng), list(hints.T)
