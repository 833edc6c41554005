"""The goal of a failure probability or a quantile: each bound's band is narrow.

The bounds take turns. Each has its own θ and its own weighted draws, and offers its doubtful witnesses for a run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtri

from analyses.active import candidates, learning
from analyses.active.aims import Aim
from analyses.active.fit import Fit
from analyses.active.learners import WITH_VARIANCE
from analyses.active.loop import NOTHING
from analyses.active.state import State, Track
from analyses.active.stopping import Band
from analyses.inputs.space import Draws
from analyses.numerics.arrays import Array
from analyses.reliability import subset
from analyses.reliability.quantile import tail_value

Rule = Callable[[Sequence[Band]], bool]
_NEGLIGIBLE = 1e-6  # of the highest upper bound
_MOVES_EVERY = 3  # steps
_MOST_PROBES, _GAP = 8, 1.5  # in normal scores


@dataclass(frozen=True)
class _Look:
    """The candidates of one bound. Its limit is taken off the means, and the weights are shares of its probability."""

    x: Array
    weights: Array
    mean: Array
    std: Array
    failing_share: Array


@dataclass(frozen=True)
class Rare:
    groups: Sequence[Sequence[Aim]]
    """For each set of inputs, the upper and the lower bound; one aim where they are the same. The widest is first."""
    seed: int
    converged: Rule
    enough: Rule | None = None
    """What to go on to after convergence, while runs are left."""
    surrogate: str = "auto"
    estimator: str = "tracking"
    """One of the study's estimators; or draws that follow the failure regions from step to step, and `thinned` those
    of them that a plain Monte Carlo population would hold."""
    function: str = "auto"
    tail: float | None = None
    """For a quantile: the margin's limit is then not 0, but where this probability lies below."""

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        tracks = list(state.tracks) or [[Track(t=aim.space.centre.tolist()) for aim in group] for group in self.groups]
        order = np.roll(np.arange(len(tracks)), -state.turn).tolist()
        waiting = [i for i in order if not self._meet(tracks, i, self.enough, state.chosen_at)]
        for index in waiting if waiting and size else sorted({0, *waiting}):
            pairs = zip(self.groups[index], tracks[index], strict=True)
            seen = [self._look(aim, track, fit, state, _floor(tracks), rng) for aim, track in pairs]
            tracks[index], looks = [track for track, _ in seen], [look for _, look in seen]
            if size and not self._meet(tracks, index, self.enough):
                break
        bands = tracks[0][0].bands
        seen_failure = bands[-1].pf > 0 and bool(np.any(fit.at_runs <= bands[-1].limit[1]))
        converged, settled = (
            seen_failure and all(self._meet(tracks, i, rule) for i in order) for rule in (None, self.enough)
        )
        state = state.model_copy(update={"tracks": tracks, "turn": (index + 1) % len(tracks), "converged": converged})
        if not size:
            return state, NOTHING
        if settled and not fit.undefined.any():
            count = min(size, _MOST_PROBES - state.probes) if self.enough else 0
            x = _in_the_gaps(fit, bands[-1].pf, count, rng)
            return state.model_copy(update={"probes": state.probes + x.shape[1]}), x
        if fit.undefined.any() and (settled or len(bands) % 2):
            return state, on_the_edge(fit, size, rng)
        return state, self._chosen(fit, looks, size, rng, in_want_of_failure=not seen_failure and len(bands) > 2)

    def _meet(self, tracks: Sequence[Sequence[Track]], index: int, further: Rule | None, since: int = 0) -> bool:
        """Whether a group's bounds have converged, and meet a further rule, on a design of at least that size."""

        def meets(bands: Sequence[Band]) -> bool:
            if not bands or bands[-1].runs < since:
                return False
            return bands[-1].high < _floor(tracks) or (self.converged(bands) and (not further or further(bands)))

        return all(meets(track.bands) for track in tracks[index])

    def _look(
        self, aim: Aim, track: Track, fit: Fit, state: State, floor: float, rng: np.random.Generator
    ) -> tuple[Track, _Look]:
        t, runs = np.array(track.t) if aim.t is None else aim.t, len(state.x)
        draws, limit = self._draws(aim, track, fit, t, afresh=runs == state.chosen_at, rng=rng)
        x, weights = aim.witnesses(fit, draws.u, t), draws.weights
        assert weights is not None
        (mean, std), replicates = fit.mean_and_std(x), None
        if self.surrogate not in WITH_VARIANCE or self.function == "fbr":
            near = np.argsort(np.abs(mean - limit))[:4000]
            replicates = fit.replicates(x[:, near], rng)
            std = std.copy() if self.surrogate in WITH_VARIANCE else np.zeros_like(mean)
            std[near] = np.maximum(std[near], replicates.std(axis=0))
        limits = (0.0, 0.0, 0.0)
        if self.tail:
            low, limit, high = (float(tail_value(mean + k * std, weights, self.tail, 1)) for k in (-2, 0, 2))
            limits = low, limit, high
        low, pf, high = (float(weights @ (mean + k * std <= limit)) for k in (2, 0, -2))
        share = 1.0 * (mean <= limit)
        if replicates is not None:
            share[near] = np.mean(replicates <= limit, axis=0)
        mean, std = mean - limit, np.maximum(std, 1e-12 * np.subtract(*np.quantile(mean, [0.9, 0.1])) + 1e-150)
        usable = np.ones(mean.size, dtype=bool)
        if fit.undefined.any():  # where the nearest run gave no number, another would teach nothing
            usable = ~fit.undefined[KDTree(fit.design.T).query(fit.region.scores(x).T)[1]]
        if self.estimator == "thinned" and pf:
            usable &= candidates.in_plain_population(weights, pf, rng)
        distance = np.clip(mean / std, -1e6, 1e6)
        least = float(np.abs(distance[usable]).min(initial=1e6))
        band = Band(runs=runs, low=low, pf=pf, high=high, least_distance=least, limit=limits)
        likely = candidates.likeliest(draws, log_ndtr(-distance / 2), rng) if self._tracks else []
        about_to_stop = t.size <= 6 and pf > 0 and high - low < 0.1 * pf
        if aim.t is None and t.size and (about_to_stop or len(track.bands) % _MOVES_EVERY == 0):
            t = aim.moved(fit, draws, x, t, limit)
        shares = weights / (max(high, floor) or 1)
        look = _Look(x[:, usable], shares[usable], mean[usable], std[usable], share[usable])
        return Track(t=t.tolist(), draws=likely, bands=[*track.bands, band]), look

    @property
    def _tracks(self) -> bool:
        return self.estimator in ("tracking", "thinned")

    def _draws(
        self, aim: Aim, track: Track, fit: Fit, t: Array, *, afresh: bool, rng: np.random.Generator
    ) -> tuple[Draws, float]:
        """Around the failure regions of the pessimistic surrogate, so that doubtful ones get visited; and the limit."""
        dimension, last = aim.space.dimension, track.bands[-1] if track.bands else None
        same = np.random.default_rng([self.seed, 0])  # in every step, or the estimator's noise would defeat the rules
        limit, afresh = last.limit[1] if last else 0.0, afresh or not track.draws
        if self.tail and afresh:
            limit = subset.level_at(
                lambda u, _: fit.mean(aim.witnesses(fit, u, t)), dimension, 1000, 0.1, self.tail, same
            )

        def pessimistic(u: Array, _: float | None = None) -> Array:
            mean, std = fit.mean_and_std(aim.witnesses(fit, u, t))
            return np.asarray(mean - 2 * std - limit)

        if self._tracks:
            return candidates.tracking(track.draws, pessimistic if afresh else None, dimension, rng), limit
        rarity = self.tail or (last.pf if last else 1.0)
        return candidates.population(self.estimator, pessimistic, dimension, rarity, same), limit

    def _chosen(
        self, fit: Fit, looks: Sequence[_Look], size: int, rng: np.random.Generator, *, in_want_of_failure: bool
    ) -> Array:
        x, weights, mean, std, share = (
            np.concatenate([getattr(look, key) for look in looks], axis=-1) for key in _Look.__annotations__
        )
        if not mean.size:
            return NOTHING
        scores, chosen = fit.region.scores(x), []
        if in_want_of_failure and (failing := np.flatnonzero(mean < 0)).size:
            likeliest = failing[[np.linalg.norm(scores[:, failing], axis=0).argmin()]]
            if cdist(scores[:, likeliest].T, fit.design.T).min() > 0.01:  # runs on the limit may all fall just short
                chosen += likeliest.tolist()
        pool = learning.Candidates(
            scores, weights, mean, std, fit.design, share, lambda a, b: fit.correlation(x[:, a], x[:, b])
        )
        default = "auto" if self.surrogate in WITH_VARIANCE else "cmm" if self.surrogate == "svr" else "fbr"
        if left := size - len(chosen):
            chosen += learning.choose(default if self.function == "auto" else self.function, pool, left, rng).tolist()
        return np.asarray(x[:, list(dict.fromkeys(chosen))])


def _floor(tracks: Sequence[Sequence[Track]]) -> float:
    """A bound below this decides nothing, and gets no runs."""
    return _NEGLIGIBLE * tracks[0][0].bands[-1].pf if tracks[0][0].bands else 0.0


def _in_the_gaps(fit: Fit, pf: float, count: int, rng: np.random.Generator) -> Array:
    """Points about as likely as failure is, and far from every run. A surrogate can be sure of itself there, and
    wrong. Among many inputs a few such runs show nothing, and an exact surrogate needs none."""
    exact = all(learner.trial.loo_error < 1e-10 for learner in fit.learners.values())
    if exact or len(fit.region.varying) > 5:
        return NOTHING
    u = rng.standard_normal((fit.region.space.dimension, 1000))
    x = fit.region.scattered(u / np.linalg.norm(u, axis=0) * np.clip(0.5 - ndtri(min(pf, 0.5)), 1, 8), rng)
    scores, chosen = fit.region.scores(x), list[int]()
    room = cdist(scores.T, fit.design.T).min(axis=1)
    while len(chosen) < count and room.max() > _GAP:
        chosen.append(int(room.argmax()))
        room = np.minimum(room, np.linalg.norm(scores - scores[:, chosen[-1:]], axis=0))
    return x[:, chosen]


def on_the_edge(fit: Fit, count: int, rng: np.random.Generator) -> Array:
    """Likely points that lie about as near a run without a number as one with, and far from both."""
    u = 1.5 * rng.standard_normal((fit.region.space.dimension, 4000))
    scores, chosen = fit.region.scores(x := fit.region.scattered(u, rng)), []
    without, others = (cdist(scores.T, fit.design[:, kind].T).min(axis=1) for kind in (fit.undefined, ~fit.undefined))
    merit = -(u**2).sum(axis=0) / 4 - 8 * np.abs(np.log((without + 1e-300) / (others + 1e-300)))
    room = np.minimum(without, others)
    for _ in range(count):
        chosen.append((merit + np.log(room + 1e-300)).argmax())
        room = np.minimum(room, np.linalg.norm(scores - scores[:, chosen[-1:]], axis=0))
    return x[:, np.unique(chosen)]
