"""The loop: fit, estimate on the surrogates, test for stopping, ask for runs.

A step keeps no hidden state. It takes a `State` of plain data and gives the next one with the points that it wants,
so the loop can stop after any step and go on from there, in another process and with the same numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from analyses.active import learning
from analyses.active.candidates import population
from analyses.active.learners import WITH_VARIANCE, Learner, variants
from analyses.active.stopping import RULES, Band
from analyses.errors import AnalysisError
from analyses.formula import Node, Program
from analyses.inputs.space import Draws, Space
from analyses.inputs.support import support
from analyses.numerics.arrays import Array
from analyses.reliability import subset
from analyses.reliability.quantile import tail_value
from analyses.reliability.spec import ReliabilityOptions
from analyses.results import Record
from analyses.surrogates.design import unit_design
from analyses.surrogates.fit import Runs
from analyses.surrogates.process import Process

_RECHOOSE = 1.25  # growth of the design


class State(Record):
    format: int = 1
    u: list[list[float]] = []
    """Each run's normal scores."""
    outputs: dict[str, list[float | None]] = {}
    variants: dict[str, str] = {}
    settings: dict[str, dict[str, Any]] = {}
    """For each output, the options of SVR, which are too slow to tune in every step."""
    chosen_at: int = 0
    history: list[Band] = []
    converged: bool = False


@dataclass(frozen=True)
class Margins:
    """How the margin follows from inputs and outputs."""

    node: Callable[[Callable[[Node], float]], Node]
    """From a measure of each comparison's spread."""
    signs: Sequence[Mapping[str, int]]
    """The ways to move the outputs that can be worst."""


@dataclass(frozen=True)
class Task:
    """All that does not change from step to step."""

    space: Space
    outputs: Sequence[str]
    margin: Margins
    options: ReliabilityOptions
    budget: int
    seed: int
    goal: float | None
    """The width in β to go on to after convergence, while runs are left."""
    tail: float | None = None
    """For a quantile: the margin's limit is then not 0, but where this probability lies below."""

    def columns(self, u: Array) -> dict[str, Array]:
        boxes = self.space.boxes(Draws(u), self.space.centre)
        return {name: np.broadcast_to(ends[0], u.shape[1]) for name, ends in boxes.items()}

    def runs(self, state: State, count: int | None = None) -> Runs:
        columns = self.columns(np.transpose(state.u[:count]))
        outputs = {name: np.array(values[:count], dtype=float) for name, values in state.outputs.items()}
        return Runs(
            list(columns),
            [None] * len(columns),
            np.column_stack([*columns.values()]),
            outputs,
            False,
            {},
            self.positive,
        )

    @cached_property
    def positive(self) -> list[str]:
        return [name for name, variable in self.space.variables.items() if support(variable)[0] >= 0]

    @property
    def first_count(self) -> int:
        usual = min(max(12, 2 * self.space.dimension), max(3, self.budget // 2))
        return min(self.options.initial_design or usual, self.budget)


class Fit:
    """The surrogates after some runs, as a margin over standard normal space."""

    def __init__(self, task: Task, runs: Runs, learners: Mapping[str, Learner]) -> None:
        self.task, self.runs, self.learners = task, runs, learners
        known = dict(zip(runs.inputs, runs.x.T, strict=True)) | dict(runs.outputs)
        self._program = Program(task.margin.node(lambda gap: float(np.nanstd(Program(gap)(known)) or 1)))
        self.at_runs = np.broadcast_to(self._program(known), len(runs.x))

    def mean_and_std(self, u: Array) -> tuple[Array, Array]:
        columns, x = self._points(u)
        each = {name: learner.moved(x) for name, learner in self.learners.items()}
        mean = self._program(columns | {name: values[0] for name, values in each.items()})
        moved = [
            self._program(columns | {name: values[signs[name]] for name, values in each.items()})
            for signs in self.task.margin.signs
        ]
        return np.nan_to_num(mean, nan=-1e150), np.nan_to_num(np.ptp(moved, axis=0) / 4)

    def pessimistic(self, u: Array, _: float | None = None) -> Array:
        mean, std = self.mean_and_std(u)
        return np.asarray(mean - 2 * std)

    def replicates(self, u: Array, rng: np.random.Generator) -> Array:
        columns, x = self._points(u)
        return np.asarray(
            self._program(columns | {name: one.replicates(rng)(x) for name, one in self.learners.items()})
        )

    def correlation(self, a: Array, b: Array) -> Array:
        """Between the errors at two sets of points: the mean over the outputs."""
        each = []
        for learner in self.learners.values():
            process = learner.on_scale.predictor
            assert isinstance(process, Process)
            each.append(process.correlation(*(self._points(u)[1][:, learner.on_scale.used] for u in (a, b))))
        return np.asarray(np.mean(each, axis=0))

    @cached_property
    def undefined(self) -> Array:
        return np.asarray(np.isnan(list(self.runs.outputs.values())).any(axis=0))

    def _points(self, u: Array) -> tuple[dict[str, Array], Array]:
        columns = self.task.columns(u)
        return columns, np.column_stack([*columns.values()])


def fitted(task: Task, state: State, count: int | None = None) -> tuple[Fit, State]:
    """`auto` takes the variant with the least leave-one-out error, anew whenever the design has grown by a quarter."""
    runs = task.runs(state, count)
    learners, chosen = {}, dict(state.variants)
    settings = dict(state.settings)
    anew = count is None and len(runs.x) >= _RECHOOSE * state.chosen_at
    for output in task.outputs:
        known = variants(task.options.surrogate, runs, output)
        names, kept = (known, {}) if anew or chosen[output] not in known else ([chosen[output]], settings[output])
        tried = {name: Learner.of(runs, output, known[name], kept) for name in names}
        chosen[output] = min(tried, key=lambda name: tried[name].trial.loo_error if len(tried) > 1 else 0)
        learners[output] = tried[chosen[output]]
        settings[output] = kept or (learners[output].trial.fitted.details if task.options.surrogate == "svr" else {})
    update = {"variants": chosen, "settings": settings, "chosen_at": len(runs.x) if anew else state.chosen_at}
    return Fit(task, runs, learners), state.model_copy(update=update)


def step(task: Task, state: State) -> tuple[State, Array]:
    """The next state, and the columns of u to run; none when the loop is done."""
    dimension, options, count = task.space.dimension, task.options, len(state.u)
    rng = np.random.default_rng([task.seed, count])
    if not count:  # wide, which is what finds separate failure regions
        return state, (2 if dimension <= 5 else 1.3) * ndtri(unit_design(task.first_count, dimension, "lhs", rng))
    if min(sum(value is not None for value in values) for values in state.outputs.values()) < 3:
        if count >= min(task.budget, 3 * task.first_count):
            raise AnalysisError("Fewer than three runs gave a finite number. Correct the model.")
        return state, rng.standard_normal((dimension, min(task.first_count, task.budget - count)))
    fit, state = fitted(task, state)
    candidates, band = _assessed(task, state, fit, rng)
    history = [*state.history, band]
    seen_failure = band.pf > 0 and np.any(fit.at_runs <= band.limit[1])
    converged = bool(seen_failure and RULES[options.stopping](history, options.tolerance))
    settled = converged and (task.goal is None or RULES["beta_bounds"](history, task.goal))
    state = state.model_copy(update={"history": history, "converged": converged})
    size = min(options.batch or max(1, count // 25), task.budget - count)
    if size <= 0 or (settled and not fit.undefined.any()):
        return state, np.empty((dimension, 0))
    if fit.undefined.any() and (settled or len(history) % 2):
        return state, _on_the_edge(np.transpose(state.u), fit.undefined, size, rng)
    if not seen_failure and len(history) > 2 and (failing := candidates.u[:, candidates.mean < 0]).size:
        likeliest = failing[:, [np.linalg.norm(failing, axis=0).argmin()]]  # runs on the limit may all fall just short
        if cdist(likeliest.T, state.u).min() > 0.01:
            return state, likeliest
    default = "auto" if options.surrogate in WITH_VARIANCE else "cmm" if options.surrogate == "svr" else "fbr"
    function = default if options.learning == "auto" else options.learning
    return state, candidates.u[:, learning.choose(function, candidates, size, rng)]


def _assessed(task: Task, state: State, fit: Fit, rng: np.random.Generator) -> tuple[learning.Candidates, Band]:
    options, last = task.options, state.history[-1] if state.history else None
    same = np.random.default_rng([task.seed, 0])  # in every step, or the estimator's noise would defeat the rules
    limit = 0.0
    if task.tail:
        limit = subset.level_at(lambda u, _: fit.mean_and_std(u)[0], task.space.dimension, 1000, 0.1, task.tail, same)
    rarity = task.tail or (last.pf if last else 1.0)
    draws = population(options.estimator, lambda u, _: fit.pessimistic(u) - limit, task.space.dimension, rarity, same)
    u, weights, design = draws.u, draws.weights, np.transpose(state.u)
    assert weights is not None
    (mean, std), replicates = fit.mean_and_std(u), None
    if options.surrogate not in WITH_VARIANCE or options.learning == "fbr":
        near = np.argsort(np.abs(mean - limit))[:4000]
        replicates = fit.replicates(u[:, near], rng)
        std = std.copy() if options.surrogate in WITH_VARIANCE else np.zeros_like(mean)
        std[near] = np.maximum(std[near], np.nan_to_num(replicates.std(axis=0)))
    limits = (0.0, 0.0, 0.0)
    if task.tail:
        low, limit, high = (float(tail_value(mean + k * std, weights, task.tail, 1)) for k in (-2, 0, 2))
        limits = low, limit, high
    low, pf, high = (float(weights @ (mean + k * std <= limit)) for k in (2, 0, -2))
    share = None
    if replicates is not None:
        share = 1.0 * (mean <= limit)
        share[near] = np.mean(replicates <= limit, axis=0)
    usable = np.arange(mean.size)
    if fit.undefined.any():  # where the nearest run gave no number, another would teach nothing
        usable = np.flatnonzero(~fit.undefined[KDTree(design.T).query(u.T)[1]])
    std = np.maximum(std, 1e-12 * np.ptp(mean) + 1e-300)
    candidates = learning.Candidates(
        u[:, usable],
        weights[usable],
        (mean - limit)[usable],
        std[usable],
        design,
        None if share is None else share[usable],
        lambda a, b: fit.correlation(u[:, usable[a]], u[:, usable[b]]),
    )
    least = float(candidates.distance.min(initial=1e6))
    return candidates, Band(runs=len(state.u), low=low, pf=pf, high=high, least_distance=least, limit=limits)


def _on_the_edge(design: Array, undefined: Array, count: int, rng: np.random.Generator) -> Array:
    """Likely draws that lie about as near a run without a number as one with, and far from both."""
    u, chosen = 1.5 * rng.standard_normal((len(design), 4000)), []
    without, others = (cdist(u.T, design[:, kind].T).min(axis=1) for kind in (undefined, ~undefined))
    score, room = -(u**2).sum(axis=0) / 4 - 8 * np.abs(np.log(without / others)), np.minimum(without, others)
    for _ in range(count):
        chosen.append((score + np.log(room + 1e-300)).argmax())
        room = np.minimum(room, np.linalg.norm(u - u[:, chosen[-1:]], axis=0))
    return u[:, chosen]
