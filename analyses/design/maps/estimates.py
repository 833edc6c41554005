"""The probability at one design after another, on a model that is cheap to run.

Each estimate is importance sampling. It starts from the failing draws and the worst θ of the nearest designs so far,
so that only the first ones need a search from scratch.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from analyses.active.candidates import following
from analyses.design.box import DesignBox, DesignProblem
from analyses.design.maps.surface import HIGH, LOW, VALUE, Reading, in_order, score
from analyses.emulation.error import worst_signs
from analyses.emulation.stand_in import StandIn
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import Z95
from analyses.reliability.estimate import RAREST, Margin, Probability
from analyses.reliability.importance import survey
from analyses.reliability.limit_state import LimitState
from analyses.reliability.mixture import Mixture
from analyses.reliability.subset import descend
from analyses.results import Bound
from analyses.search.unknowns import UnknownSearch

_PILOT, _KEPT = 1024, 120
_THOROUGH = 2**15
_AFRESH_EVERY = 8  # designs


def margin_of(job: Job, failure: str, box: DesignBox, pilot: int = 256) -> Node:
    """With several comparisons, each is scaled by its scatter over the box."""

    def spread(gap: Node) -> float:
        values = DesignProblem(job, gap, box).pilot(pilot)
        values = values[np.isfinite(values)]
        return float(np.abs(values - values.mean()).mean() or 1) if values.size else 1.0

    return Condition(job.model, failure).margin(spread)


@dataclass(frozen=True, slots=True)
class Found:
    """One bound at one design."""

    band: Array
    """Scores. The surrogate's error is part of it."""
    noise: float
    """How much of the band's width is the sampling's."""
    draws: Draws
    t: Array
    extrapolated: bool


@dataclass(frozen=True, slots=True)
class _Visit:
    x: Array
    theta: Array
    way: int
    """+1 if failure is the rarer outcome there, and else −1."""
    points: Array
    """Draws with that outcome."""


class Estimator:
    """On the job's model, or on a stand-in for it."""

    def __init__(
        self, job: Job, failure: str, stand_in: StandIn | None = None, rng: np.random.Generator | None = None
    ) -> None:
        self._rng, box = rng or job.rng, DesignBox(job.inputs)

        def on(shifts: dict[str, float]) -> Job:
            if stand_in is None:
                return job
            with job.relaying(inner := stand_in.job(job, shifts), job.fraction, estimates=False):
                inner.rng, inner.inferred = self._rng, job.inferred
            return inner

        node = margin_of(main := on({}), failure, box)
        self.problem = DesignProblem(main, node, box)
        signs = worst_signs(job, node, list(stand_in.surrogates)) if stand_in else []
        moved = [DesignProblem(on({name: 2.0 * way for name, way in ways.items()}), node, box).job for ways in signs]
        bounds: tuple[Bound, Bound] = ("lower", "upper")
        self.states = {bound: [LimitState(one, node, bound) for one in (self.problem.job, *moved)] for bound in bounds}
        """On the model, and then on the surrogates moved by their doubt."""
        self._visits: dict[Bound, list[_Visit]] = {bound: [] for bound in bounds}

    def both(self, x: Array, count: int) -> tuple[Found, Found]:
        """The lower and the upper bound. Points without a value part them too."""
        log = self.problem.job.log
        before, upper = log.failed_runs, self.bound(x, "upper", count)
        same = self.problem.is_precise and log.failed_runs == before
        return upper if same else self.bound(x, "lower", count), upper

    def read(self, x: Array) -> Reading:
        found = self.both(x, _THOROUGH)
        return Reading(in_order(np.array([one.band for one in found])), found[1].extrapolated)

    def bound(self, x: Array, bound: Bound, count: int, theta: Array | None = None) -> Found:
        """From `count` draws, at the θ that gives the bound unless one is given."""
        state, visits, thorough = self.states[bound][0], self._visits[bound], count >= _THOROUGH
        near = sorted(visits, key=lambda visit: np.linalg.norm(visit.x - x))[:3]
        afresh, searches = thorough or len(visits) % _AFRESH_EVERY == 0, theta is None and self.problem.unknowns
        if theta is None:
            theta = near[0].theta if near else self.problem.centre
        visit = self._visit(state, x, theta, near, afresh=afresh)
        for done in range(4 if searches else 0):
            theta = self._worst(state, visit, near, explore=afresh and not done)
            if np.abs(theta - visit.theta).max() < 0.02:
                break
            visit = self._visit(state, x, theta, [visit], afresh=afresh)
        if searches or not self.problem.unknowns:
            visits.append(visit)
        t, proposal = self.problem.t(x, theta), following(visit.points, self._rng)
        if thorough:
            found = survey(_rarer(state.at(t), visit.way), state.space.dimension, self._rng, thrift=4)
            proposal = Mixture.blend((1, proposal), (1, found.proposal))
        if afresh and state.space.box_inputs:
            state.audit(Draws(proposal.draw(64, self._rng)), t, state.sign)
        return self._weighed(bound, proposal.weighted_draws(count, self._rng), t, visit.way)

    def _visit(self, state: LimitState, x: Array, theta: Array, near: list[_Visit], *, afresh: bool) -> _Visit:
        dimension, rng, plain = state.space.dimension, self._rng, state.at(self.problem.t(x, theta))
        way = 1 if np.mean(plain(rng.standard_normal((dimension, 64)), 0.0) <= 0) < 0.7 else -1
        margin, starts = _rarer(plain, way), [visit.points for visit in near if visit.way == way]
        if afresh or not starts:
            starts.append((found := descend(margin, dimension, 500, 0.1, rng)).points)
            if not found.pf and len(starts) == 1:
                return _Visit(x, theta, way, found.points)
        points = np.hstack(starts)
        for _ in range(4):
            draws = following(points, rng).weighted_draws(_PILOT, rng)
            assert draws.weights is not None
            weights = draws.weights * (margin(draws.u, 0.0) <= 0)
            if (hits := np.count_nonzero(weights)) < 12:
                found = descend(margin, dimension, 500, 0.1, rng)
                points = found.points
                if not found.pf:
                    break
                continue
            keys = np.log(weights + 1e-300) + rng.gumbel(size=_PILOT)
            points, shares = draws.u[:, np.argsort(-keys)[: min(_KEPT, hits // 2)]], weights / weights.sum()
            if shares @ shares < 1 / 40:
                break
        return _Visit(x, theta, way, points)

    def _worst(self, state: LimitState, visit: _Visit, near: list[_Visit], *, explore: bool) -> Array:
        draws = following(visit.points, self._rng).weighted_draws(_PILOT * (2 if explore else 1) // 2, self._rng)

        def shortfall(theta: Array) -> Array:
            return state.shortfalls(draws, self.problem.t(visit.x, theta))[1:]

        search = UnknownSearch(shortfall, self.problem.unknowns, tolerance=0.005)
        for theta in [visit.theta, *(other.theta for other in near)]:
            search(theta)
        if explore:
            search.explore(hints=[search.best()])
        elif np.any(((theta := search.step(search.best())) > 0) & (theta < 1)):
            search.improve([0])
        return search.best()

    def _weighed(self, bound: Bound, draws: Draws, t: Array, way: int) -> Found:
        (state, *moved), weights = self.states[bound], draws.weights
        assert weights is not None
        hits = _rarer(state.at(t), way)(draws.u, 0.0) <= 0
        terms = weights * hits
        if (value := float(terms.sum())) > RAREST:
            estimate = Probability.averaged(value, float(terms.std()) * draws.count**0.5, Z95)
        else:
            estimate = Probability.unseen(RAREST)
        band = np.array([estimate.value, *estimate.error])
        noise = float(np.ptp(score(np.clip(band, RAREST, 1 - 1e-6))))
        some = slice(max(_PILOT, draws.count // 4))
        others = [_rarer(other.at(t), way)(draws.u[:, some], 0.0) <= 0 for other in moved]
        if others:  # the ratios on a part of the draws, which shares their noise
            own, *theirs = (weights[some] @ one + RAREST for one in (hits[some], *others))
            band[LOW] *= min(own, *theirs) / own
            band[HIGH] = (band[HIGH] + RAREST) * max(own, *theirs) / own
        band = score(band) if way > 0 else -score(band)[[VALUE, HIGH, LOW]]
        if outside := way > 0 and _lies_outside(state, draws, t, terms if terms.any() else weights):
            band += [0, -0.5, 0.5]
        return Found(band, noise, draws, t, outside)


def _rarer(margin: Margin, way: int) -> Margin:
    """At or below 0 for the rarer outcome."""
    return margin if way > 0 else partial(_negated, margin)


def _negated(margin: Margin, u: Array, settle_at: float | None) -> Array:
    return np.nextafter(-margin(u, settle_at), np.inf)


def _lies_outside(state: LimitState, draws: Draws, t: Array, weights: Array) -> bool:
    """Whether a notable share of these weighted draws lies beyond the runs of a table."""
    black_box = state.response.black_box
    if not black_box or not black_box.outside:
        return False
    boxes = state.space.boxes(draws, t)
    ends = (state.response.outside({name: box[end] for name, box in boxes.items()}, draws.count) for end in (0, 1))
    return bool(np.average(np.logical_or(*ends), weights=weights) > 0.1 + black_box.natural_outside)
