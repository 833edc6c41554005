"""Surrogates over the candidates and the random inputs: where they are learnt, and what their doubt is in a gap."""

from collections.abc import Mapping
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
from analyses.numerics.arrays import Array
from analyses.surrogates.process import Process

_DEVIATIONS = 2.0
_MOST_ALIKE = 0.9
"""Kriging's correlation of its own errors is believed up to here."""

_POOL, _CORRELATED = 2048, 16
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

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        count = max(_POOL // self.size, 2 * size)
        x = self.region.alike(1.1 * rng.standard_normal((self.region.space.dimension, count)), rng)
        mean, std = (values.reshape(self.size, count) for values in fit.mean_and_std(x))
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = np.abs(mean[:, None] - mean) / np.hypot(std[:, None], std)
        distance[np.isnan(distance) | np.eye(self.size, dtype=bool)[..., None]] = np.inf
        tested = len(state.x) - fit.undefined.sum() >= max(10, len(self.region.varying) + 5, 2 * self.size)
        decided = bool(tested and (distance < _DEVIATIONS).mean(axis=-1).max() <= _ENOUGH)
        # A surrogate may be exact by chance on the runs that chose it, so one more step has to confirm that.
        if not size or (decided and state.converged):
            return state, NOTHING
        mean, std, defined = mean.ravel(), std.ravel(), mean.ravel() > -1e150
        pool = learning.Candidates(
            fit.region.scores(x), defined, mean, std, fit.design, None, lambda a, b: fit.correlation(x[:, a], x[:, b])
        )
        urgency = log_ndtr(-np.minimum(distance.min(axis=1).ravel() / _DEVIATIONS, 3)) + np.log(defined * std + 1e-300)
        return state.model_copy(update={"converged": decided}), x[:, learning.most_telling(pool, urgency, size, rng)]


def learn_duels(job: Job, spec: Dominance, designs: Designs) -> StandIn:
    """One surrogate for all candidates and α-levels."""
    job.note_data(job.model.inputs)
    widest, model = job.inputs.at_level(min(spec.levels)), job.model.opaque()
    distinct = list({tuple(design.values()): design for design in designs}.values())
    spaces = [widest.at_design(design).space(model.inputs) for design in distinct]
    region, target = _Among(widest.opened().space(model.inputs), spaces), model.output(spec.output)
    outputs, budget = model.outputs_of(target), min(spec.budget or MOST_RUNS, MOST_RUNS)
    first = min(budget, max(len(region.varying) + 3, len(distinct), min(budget // 2, 10 + 10 * len(region.varying))))
    quantity, goal = (
        Quantity(outputs, lambda _: target, worst_signs(job, target, outputs)),
        _Decided(region, len(spaces)),
    )
    task = Task(region, quantity, goal, job.seed, budget, first, STRETCH, batch=spec.options.batch, growth=0.4)
    opened = job.with_inputs(widest.opened())
    opened.surrogates = job.surrogates
    stand_in = learn(opened, task, "dominance").stand_in
    for output, surrogate in stand_in.surrogates.items():
        warn_if_poor(job, output, surrogate.loo_error)
    return stand_in


def doubt_of(job: Job, stand_in: StandIn, target: Node, contest: Contest) -> Doubt:
    """Two standard deviations of each gap. Errors that two candidates share cancel in it."""
    moved = []
    for signs in worst_signs(job, target, list(stand_in.surrogates)):
        inner = stand_in.job(job, {name: _DEVIATIONS * sign for name, sign in signs.items()}, with_failures=False)
        moved.append(inner.response(target))

    def doubt(sample: Sample, t: Array) -> Array:
        columns = contest.points(sample, t)
        scores = [contest.scores(response(columns, contest.size * sample.count)) for response in moved]
        reach = np.nan_to_num(np.ptp(scores, axis=0) / 2, nan=1e150).reshape(contest.size, -1).clip(0, 1e150)
        alike = _correlation(stand_in, contest.points(sample.first(_CORRELATED), t), contest.size)
        squares = reach[:, None] ** 2 + reach**2 - 2 * alike[..., None] * reach[:, None] * reach
        return np.asarray(np.sqrt(squares) * ~contest.twins[..., None])

    return doubt


def _correlation(stand_in: StandIn, columns: Mapping[str, Array], size: int) -> Array:
    """Between the surrogates' errors for two candidates in the same draw: its mean, for the least alike output."""
    each = []
    for surrogate in stand_in.surrogates.values():
        process, used = surrogate._on_scale.predictor, surrogate._on_scale.used
        if not isinstance(process, Process) or surrogate._on_scale.noise:
            return np.zeros((size, size))
        x = np.column_stack([columns[name] for name in surrogate.inputs])[:, used]
        count = len(x) // size
        each.append(np.einsum("kdmd->km", process.correlation(x, x).reshape(size, count, size, count)) / count)
    return np.asarray(np.min(each, axis=0).clip(-1, _MOST_ALIKE))
