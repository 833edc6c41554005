"""The θ that gives one bound of the failure probability.

Pf(θ) is estimated from one weighted sample, which is only good near the θ whose failure regions it was drawn for. So
each θ that the search proposes is surveyed in turn and its regions join the sample, until the search has nothing
better to propose. For the upper bound, a first survey treats θ as random too: failure then turns up wherever in the
θ box it is likely, also where a different mode governs. Last, θ is polished on larger samples.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.question import SamplingOptions
from analyses.reliability.estimate import Probability
from analyses.reliability.importance import Survey, survey
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.search.boxes import LOWER
from analyses.search.evolution import unknown_search, warn_if_unsettled
from analyses.search.unknowns import UnknownSearch

_MOST_ROUNDS, _MOST_POLISHES = 8, 4
_WORTH_A_ROUND, _WORTH_A_POLISH = 0.1, 0.004  # gains in log Pf
_COUNTED, _SMOOTHED = 0, 1


class WorstCase:
    """`found` hears of each stage, as a fraction of the search, with the estimate at the θ just surveyed."""

    def __init__(
        self, state: LimitState, found: Callable[[float, Probability], None], options: SamplingOptions | None = None
    ) -> None:
        self._state, self._found, self._options, self._rng = state, found, options, state.job.rng
        self._surveys: dict[tuple[float, ...], Survey] = {}
        self._others = [Mixture.centred(state.space.dimension)]
        self.t = state.space.centre
        self.slack = 0.0
        """By how much, in log Pf, the search may have fallen short: what its last fresh sample still gained."""
        state.audit(state.random_draws(256), self.t, state.sign)
        if state.space.unknowns and not (self._search() and self._polish()):
            state.job.log.warn(
                "The search over the unknowns was still finding more extreme values when it ended, so the true "
                "bounds may be wider. Narrow the inputs' intervals, or split them over several studies.",
                caveat="the search over the unknowns did not settle",
                converged=False,
            )

    def survey(self) -> Survey:
        """Of the failure regions at the current θ; made once."""
        state, key = self._state, tuple(self.t)
        if key not in self._surveys:
            along_axes = partial(state.along_axes, self.t)
            look = partial(survey, state.at(self.t), state.space.dimension, self._rng, along_axes, thrift=state.thrift)
            found = look()
            changed = state.audit(Draws(found.proposal.draw(256, self._rng)), self.t, state.sign)
            self._surveys[key] = look() if changed else found
            self._found(1 - 1 / (1 + len(self._surveys)), self._surveys[key].estimate)
        return self._surveys[key]

    def coverage(self, share: float = 0.5) -> Mixture:
        """Covers the failure regions of every θ seen so far, with `share` on the current ones."""
        current = self.survey().proposal
        rest = [*self._others, *(found.proposal for found in self._surveys.values() if found.proposal is not current)]
        return Mixture.blend((share, current), *(((1 - share) / len(rest), proposal) for proposal in rest))

    def _over(self, proposal: Mixture, count: int) -> UnknownSearch:
        draws = proposal.weighted_draws(count // self._state.thrift, self._rng)
        return unknown_search(
            partial(self._state.shortfalls, draws), self.t.size, self._options, self._rng, _WORTH_A_POLISH
        )

    def _search(self) -> bool:
        state = self._state
        hints = self._survey_all_unknowns() if state.sign == LOWER else []
        for _ in range(_MOST_ROUNDS):
            if state.sign != LOWER and not self.survey().estimate.value:
                return True
            proposal = self.coverage() if self._surveys else Mixture.blend(*zip((1, 9), self._others, strict=True))
            hints += state.hints(Draws(proposal.draw(64, self._rng)), state.sign)
            search = self._over(proposal, 2**13)
            search.explore(hints=[*hints, *map(np.array, self._surveys)])
            if self._surveys:
                fresh = proposal.weighted_draws(2**15 // state.thrift, self._rng)
                judge = partial(state.shortfalls, fresh)
                seen = {key: judge(np.array(key))[_COUNTED] for key in self._surveys}
                self.t = np.array(min(seen, key=seen.__getitem__))
                if judge(search.best())[_COUNTED] > seen[tuple(self.t)] - _WORTH_A_ROUND:
                    warn_if_unsettled(search, state.job.log)
                    return True
            self.t = search.best()
            self.survey()
        return False

    def _polish(self) -> bool:
        state = self._state
        count = 2**14 if state.search.searched else 2**15
        proposal = self.coverage(0.9)
        for _ in range(_MOST_POLISHES):
            if not self.survey().estimate.value:
                break
            search = self._over(proposal, count)
            before = search(self.t)
            search.refine(_SMOOTHED)
            misled = search(search.best(_SMOOTHED))[_COUNTED] > search.least_values[_COUNTED] + 0.03
            statistic = _COUNTED if misled else _SMOOTHED
            if misled:
                search.refine(_COUNTED)
            self.t = search.best(statistic)
            self.slack = float(before[statistic] - search(self.t)[statistic])
            if self.slack < _WORTH_A_POLISH:
                break
            proposal = self.coverage(0.9)
        if not self.survey().estimate.value:
            self.slack = 0.0
            if state.sign == LOWER:  # failure that was seen at any θ stands
                self.t = np.array(max(self._surveys, key=lambda key: self._surveys[key].estimate.value))
        return self.slack < _WORTH_A_ROUND

    def _survey_all_unknowns(self) -> list[Array]:
        """Add a mixture over the draws that fail at any θ, and give some θ at which they do."""
        state, dimension = self._state, self._state.space.dimension

        def shares(scores: Array) -> Array:
            return np.clip(0.5 + 0.4 * scores, 0, 1)  # a tenth of the probability lies on each end

        def margin(joint: Array, settle_at: float | None) -> Array:
            return state.margins(Draws(joint[:dimension]), shares(joint[dimension:]), settle_at)

        points = survey(margin, dimension + self.t.size, self._rng, thrift=state.thrift).points
        self._others.append(Mixture.fit(points[:dimension], points.shape[1] / 3, self._rng))
        return list(shares(points[dimension:, self._rng.permutation(points.shape[1])[:24]]).T)
