"""Surrogates over the candidates and the random inputs: where they are learnt, and what their doubt is in a gap."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from analyses.active import learning
from analyses.active.fit import Fit, Quantity
from analyses.active.learnt import MOST_RUNS, learn
from analyses.active.loop import NOTHING, Task
from analyses.active.region import Region
from analyses.active.spread import STRETCH
from analyses.active.state import State
from analyses.design.dominance.bounds import Doubt
from analyses.design.dominance.candidates import Designs
from analyses.design.dominance.contest import Contest, Sample
from analyses.design.dominance.spec import Dominance
from analyses.emulation.error import worst_signs
from analyses.emulation.stand_in import StandIn, warn_if_poor
from analyses.formula import Node
from analyses.inputs.space import Space
from analyses.job import Job
from analyses.log import Log
from analyses.numerics.arrays import Array

_DEVIATIONS = 2.0
_POOL = 2048
_ENOUGH = 0.002  # the share of draws in which the closest duel is in doubt


class _Among(Region):
    """The design inputs take the values of the candidates, and none in between."""

    def __init__(self, space: Space, candidates: list[Space]) -> None:
        super().__init__(space)
        self._each = [Region(one) for one in candidates]
        self.is_precise = self._each[0].is_precise

    def design(self, count: int, stretch: float | None, rng: np.random.Generator) -> Array:
        seed = rng.integers(2**32)
        each = np.array([one.design(count, stretch, np.random.default_rng(seed)) for one in self._each])
        return np.asarray(each[np.arange(count) % len(each), :, np.arange(count)].T)

    def alike(self, u: Array, rng: np.random.Generator) -> Array:
        """The points of these draws, for one candidate after the other."""
        seed = rng.integers(2**32)
        return np.hstack([one.scattered(u, np.random.default_rng(seed)) for one in self._each])


@dataclass(frozen=True)
class _Decided:
    """The goal that the surrogates tell who wins each duel."""

    region: _Among
    size: int

    def duels(self, fit: Fit, least: int, rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """Some points, their means and standard deviations, and by how many of those each gap differs from 0."""
        count = max(_POOL // self.size, least)
        x = self.region.alike(1.1 * rng.standard_normal((self.region.space.dimension, count)), rng)
        mean, std = (values.reshape(self.size, count) for values in fit.mean_and_std(x))
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = np.abs(mean[:, None] - mean) / np.hypot(std[:, None], std)
        distance[np.isnan(distance) | np.eye(self.size, dtype=bool)[..., None]] = np.inf
        return x, mean.ravel(), std.ravel(), distance

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        x, mean, std, distance = self.duels(fit, 2 * size, rng)
        tested = len(state.x) - fit.undefined.sum() >= max(10, len(self.region.varying) + 5, 2 * self.size)
        decided = bool(tested and _in_doubt(distance) <= _ENOUGH)
        # A surrogate may be exact by chance on the runs that chose it, so one more step has to confirm that.
        if not size or (decided and state.converged):
            return state, NOTHING
        defined = mean > -1e150
        pool = learning.Candidates(
            fit.region.scores(x), defined, mean, std, fit.design, None, lambda a, b: fit.correlation(x[:, a], x[:, b])
        )
        urgency = log_ndtr(-np.minimum(distance.min(axis=1).ravel() / _DEVIATIONS, 3)) + np.log(defined * std + 1e-300)
        return state.model_copy(update={"converged": decided}), x[:, learning.most_telling(pool, urgency, size, rng)]


def learn_duels(job: Job, spec: Dominance, designs: Designs, runs: int, tolerable: float) -> StandIn | None:
    """One surrogate for all candidates and α-levels; none if it leaves more than that share of a duel in doubt."""
    job.note_data(job.model.inputs)
    widest, model = job.inputs.at_level(min(spec.levels)), job.model.opaque()
    distinct = {tuple(design.values()): widest.at_design(design).space(model.inputs) for design in designs}
    region, target = _Among(widest.opened().space(model.inputs), list(distinct.values())), model.output(spec.output)
    outputs, budget, goal = model.outputs_of(target), min(runs, MOST_RUNS), _Decided(region, len(distinct))
    first = min(budget, max(len(region.varying) + 3, len(distinct), min(budget // 2, 10 + 10 * len(region.varying))))
    quantity = Quantity(outputs, lambda _: target, worst_signs(job, target, outputs))
    task = Task(region, quantity, goal, job.seed, budget, first, STRETCH, batch=spec.options.batch, growth=0.4)
    learner = job.with_inputs(widest.opened())
    learner.log = Log()
    learnt = learn(learner, task, "dominance")
    if _in_doubt(goal.duels(learnt.fit, 0, job.rng)[-1]) > tolerable:
        job.log.absorb(learner.log.model_copy(update={"warnings": [], "caveats": [], "converged": True}))
        return None
    job.log.absorb(learner.log)
    job.surrogates |= learner.surrogates
    for output, surrogate in learnt.stand_in.surrogates.items():
        warn_if_poor(job, output, surrogate.loo_error)
    return learnt.stand_in


def _in_doubt(distance: Array) -> float:
    """The share of the draws that is in doubt, in the duel where that is largest."""
    return float((distance < _DEVIATIONS).mean(axis=-1).max())


def doubt_of(job: Job, stand_in: StandIn, target: Node, contest: Contest) -> Doubt:
    """Two standard deviations of each gap. The errors of two candidates are not trusted to cancel."""
    moved = []
    for signs in worst_signs(job, target, list(stand_in.surrogates)):
        inner = stand_in.job(job, {name: _DEVIATIONS * sign for name, sign in signs.items()}, with_failures=False)
        moved.append(inner.response(target))

    def doubt(sample: Sample, t: Array) -> Array:
        columns = contest.points(sample, t)
        scores = [contest.scores(response(columns, contest.size * sample.count)) for response in moved]
        reach = np.nan_to_num(np.ptp(scores, axis=0) / 2, nan=1e150).reshape(contest.size, -1).clip(0, 1e150)
        return np.asarray(np.hypot(reach[:, None], reach) * ~contest.twins[..., None])

    return doubt
