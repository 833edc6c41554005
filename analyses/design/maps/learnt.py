"""One surrogate of each output over the design and the random inputs together, refined for the whole map."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from analyses.active import learning
from analyses.active.aims import Aim
from analyses.active.fit import Fit, Quantity
from analyses.active.learnt import MOST_RUNS, Learnt, learn, warn_if_undefined, warn_unsettled
from analyses.active.loop import NOTHING, Task
from analyses.active.rare import on_the_edge
from analyses.active.region import Region, outwards
from analyses.active.state import State
from analyses.design.box import DesignBox
from analyses.design.maps.estimates import Estimator, Found
from analyses.design.maps.spec import DesignMap
from analyses.design.maps.surface import HIGH, LOW, VALUE, score
from analyses.emulation.error import worst_signs
from analyses.emulation.stand_in import StandIn
from analyses.job import Job
from analyses.models.margin import Condition
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol
from analyses.results import Bound
from analyses.surrogates.fit import surrogate_of

_DESIGNS, _DRAWS = 16, 1024
_CONVERGED, _ENOUGH = 0.05, 0.005  # the width of a band, as a share of β


@dataclass(frozen=True)
class WholeMap:
    """The goal: a narrow band at every design. Each step looks at new ones, and at some of those that are asked for."""

    job: Job
    spec: DesignMap

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        surrogates = {output: surrogate_of(learner.trial, output) for output, learner in fit.learners.items()}
        estimator = Estimator(self.job, self.spec.failure, StandIn(surrogates, 0, own_design=True, thrift=4), rng)
        looks = self._looks(estimator, rng)
        floor = min(-5.5, float(score(self.spec.target or 1)) - 0.5)
        bands = np.clip([found.band for _, found in looks], floor, 3).T
        noise = np.array([found.noise for _, found in looks])
        width = np.quantile((bands[HIGH] - bands[LOW] - noise) / np.maximum(np.abs(bands[VALUE]), 2), 0.9)
        tested = len(state.x) - fit.undefined.sum() >= max(10, len(fit.region.varying) + 5)
        converged = bool(tested and width <= _CONVERGED and np.any(fit.at_runs <= 0))
        # A surrogate may be exact by chance on the runs that chose it, so one more step has to confirm that.
        settled = state.converged and converged and width <= _ENOUGH and not fit.undefined.any()
        state = state.model_copy(update={"converged": converged})
        if settled or not size:
            return state, NOTHING
        if fit.undefined.any() and (width <= _ENOUGH or rng.random() < 0.5):
            return state, on_the_edge(fit, size, rng)
        return state, _most_telling(fit, estimator, looks, floor, size, rng)

    def _looks(self, estimator: Estimator, rng: np.random.Generator) -> list[tuple[Bound, Found]]:
        """The bounds take turns. So does any θ, which serves the other α-levels and finds what a bound has missed."""
        problem = estimator.problem
        asked = [problem.box.shares(self.spec.at[index]) for index in rng.permutation(len(self.spec.at))[:5]]
        designs, looks = [*asked, *outwards(sobol(_DESIGNS, problem.box.size, rng)).T], []
        for index, x in enumerate(designs):
            bound: Bound = "lower" if index % 2 and not problem.is_precise else "upper"
            theta = outwards(rng.random(problem.unknowns)) if index % 3 == 2 else None
            looks.append((bound, estimator.bound(x, bound, _DRAWS, theta)))
        return looks


def _most_telling(
    fit: Fit, estimator: Estimator, looks: list[tuple[Bound, Found]], floor: float, size: int, rng: np.random.Generator
) -> Array:
    """Each design's draws count by their share of its own probability, so that safe designs weigh as much as any."""
    points, shares = [], []
    for bound, found in looks:
        assert found.draws.weights is not None
        aim = Aim(fit.region.space, estimator.states[bound][0].sign)
        points.append(aim.witnesses(fit, found.draws.u, found.t))
        shares.append(found.draws.weights / ndtr(max(found.band[HIGH], floor)))
    mean, std = fit.mean_and_std(x := np.hstack(points))
    std = np.maximum(std, 1e-12 * np.subtract(*np.quantile(mean, [0.9, 0.1])) + 1e-150)
    pool = learning.Candidates(
        fit.region.scores(x),
        np.concatenate(shares),
        mean,
        std,
        fit.design,
        None,
        lambda a, b: fit.correlation(x[:, a], x[:, b]),
    )
    chosen = np.array(learning.choose("auto", pool, size, rng))
    is_failing = mean + 2 * std < -0.01 * np.abs(fit.at_runs).mean()
    if is_failing.any() and not is_failing[chosen].any() and not np.any(fit.at_runs <= 0):
        chosen[-1] = np.where(is_failing, mean, -np.inf).argmax()  # until a run fails, the limit is an extrapolation
    return x[:, chosen]


def learn_map(job: Job, spec: DesignMap) -> tuple[Learnt, dict[str, list[float]]]:
    """At the widest α-level. Also gives the design of each run."""
    widest = job.with_inputs(job.inputs.at_level(min(spec.levels)))
    opened = job.with_inputs(widest.inputs.opened())
    opened.surrogates, opened.inferred = job.surrogates, job.inferred
    region = Region(opened.space(job.model.inputs))
    task = map_task(widest, region, spec, spec.budget or MOST_RUNS, spec.options.batch)
    learnt = learn(opened, task, "limit state")
    job.fraction = opened.fraction
    _warn_if_unsettled(job, task, learnt)
    runs = learnt.fit.runs.x.T
    return learnt, {name: runs[region.names.index(name)].tolist() for name in DesignBox(job.inputs).names}


def map_task(job: Job, region: Region, spec: DesignMap, budget: int, batch: int | None) -> Task:
    model, size, budget = job.model.opaque(), len(region.varying), min(budget, MOST_RUNS)
    node = Condition(model, spec.failure).margin
    outputs = model.outputs_of(target := node(lambda _: 1.0))
    quantity = Quantity(outputs, node, worst_signs(job, target, outputs))
    first = min(budget, max(size + 4, min(budget // 3, 8 * size)))
    return Task(region, quantity, WholeMap(job, spec), job.seed, budget, first, None, batch=batch, growth=0.2)


def _warn_if_unsettled(job: Job, task: Task, learnt: Learnt) -> None:
    if not np.any(learnt.fit.at_runs <= 0):
        cause = "none of them reached the limit, so the map is an extrapolation"
        warn_unsettled(job, task, learnt.state, cause, "no run reached the limit")
    elif not learnt.state.converged:
        cause = "the map had not settled, and a failure region may still be missing"
        warn_unsettled(job, task, learnt.state, cause, "the runs were too few")
    else:
        warn_if_undefined(job, learnt.fit)
