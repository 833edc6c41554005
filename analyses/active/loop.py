"""The loop: fit, judge the surrogates against a goal, ask for runs.

A step keeps no hidden state. It takes a `State` of plain data and gives the next one with the points that it wants,
so the loop can stop after any step and go on from there, in another process and with the same numbers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from analyses.active.fit import Fit, Quantity
from analyses.active.learners import Learner, variants
from analyses.active.region import Region
from analyses.active.state import State
from analyses.errors import AnalysisError
from analyses.numerics.arrays import Array
from analyses.surrogates.fit import Runs

_RECHOOSE = 1.25  # growth of the design
NOTHING = np.empty((0, 0))


class Goal(Protocol):
    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        """The next state, and up to `size` points to run; none when it is reached."""


@dataclass(frozen=True)
class Task:
    """All that does not change from step to step."""

    region: Region
    quantity: Quantity
    goal: Goal
    seed: int
    budget: int
    """The most runs to hold, earlier ones included."""
    first_count: int
    stretch: float | None
    """Of the first design. Its width is what finds separate failure regions."""
    surrogate: str = "auto"
    batch: int | None = None
    growth: float = 0.04
    """Without a `batch`, the share by which a step grows the design."""
    last_choice: float = np.inf
    """With more runs than this, the variants are kept: comparing them is too slow."""
    may_be_rough: bool = False
    """Whether Kriging may take detail that is too fine for its runs as noise."""


def fitted(task: Task, state: State, count: int | None = None) -> tuple[Fit, State]:
    """`auto` takes the variant with the least leave-one-out error, anew whenever the design has grown by a quarter.

    With `count`, the state's variants are fitted to that many of its runs.
    """
    outputs = {name: np.array(values[:count], dtype=float) for name, values in state.outputs.items()}
    names, x = task.region.names, np.array(state.x[:count])
    logged = [name for name in task.region.positive if x[:, names.index(name)].min() > 0]
    runs = Runs(names, [None] * len(names), x, outputs, task.may_be_rough, logged=logged)
    learners, chosen, settings = {}, dict(state.variants), dict(state.settings)
    anew = count is None and len(runs.x) >= min(_RECHOOSE * state.chosen_at, task.budget)
    anew &= len(runs.x) <= task.last_choice or not chosen
    for output in task.quantity.outputs:
        known = variants(task.surrogate, runs, output)
        offered, kept = (known, {}) if anew or chosen[output] not in known else ([chosen[output]], settings[output])
        tried = {name: Learner.of(runs, output, known[name], kept) for name in offered}
        chosen[output] = min(tried, key=lambda name: tried[name].trial.loo_error if len(tried) > 1 else 0)
        learners[output] = tried[chosen[output]]
        settings[output] = kept or (learners[output].trial.fitted.details if task.surrogate == "svr" else {})
    update = {"variants": chosen, "settings": settings, "chosen_at": len(runs.x) if anew else state.chosen_at}
    return Fit(task.region, task.quantity, runs, learners), state.model_copy(update=update)


def step(task: Task, state: State) -> tuple[State, Array, Fit | None]:
    """The next state and the points to run. When the loop is done there are none, and the fit is the last."""
    count = len(state.x)
    rng, left = np.random.default_rng([task.seed, count]), task.budget - count
    if state.first is None:
        x = _first_design(task, state)[:, :left]
        if (state := state.model_copy(update={"first": count + x.shape[1]})).first != count:
            return state, x, None
    if min(sum(value is not None for value in values) for values in state.outputs.values()) < 3:
        if left <= 0 or count >= 3 * task.first_count:
            raise AnalysisError("Fewer than three runs gave a finite number. Correct the model.")
        return state, task.region.design(min(task.first_count, left), 1.0, rng), None
    fit, state = fitted(task, state)
    size = max(0, min(task.batch or max(1, int(count * task.growth)), left))
    return *task.goal.step(fit, state, size, rng), fit


def _first_design(task: Task, state: State) -> Array:
    """Without the points that an earlier run lies nearer to than they usually lie to one another."""
    x = task.region.design(task.first_count, task.stretch, np.random.default_rng([task.seed, 0]))
    if not state.x:
        return x
    scores = task.region.scores(x).T
    spacing = np.median(np.sort(cdist(scores, scores), axis=1)[:, 1])
    return np.asarray(x[:, cdist(scores, task.region.scores(np.transpose(state.x)).T).min(axis=1) > spacing])


def drive(
    task: Task,
    state: State,
    run: Callable[[Array], Mapping[str, Array]],
    heard: Callable[[State], None] = lambda _: None,
    kept: Callable[[State], None] = lambda _: None,
) -> tuple[State, Fit]:
    """`heard` gets the state after each step, and `kept` each state from which the loop can go on."""
    while True:
        if state.asked:
            state = with_runs(state, x := np.transpose(state.asked), run(x))
        state, x, fit = step(task, state)
        heard(state)
        if fit and not x.size:
            return state, fit
        kept(state := state.model_copy(update={"asked": x.T.tolist()}))


def with_runs(state: State, x: Array, values: Mapping[str, Array]) -> State:
    outputs = {
        name: state.outputs.get(name, []) + [None if np.isnan(y) else y for y in column.tolist()]
        for name, column in values.items()
    }
    return state.model_copy(update={"x": state.x + x.T.tolist(), "outputs": outputs, "asked": []})
