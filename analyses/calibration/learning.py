"""Kriging of the model's outputs, with further runs where the observations put the unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from analyses.active.fit import Fit, Quantity
from analyses.active.learnt import MOST_RUNS, learn, warn_unsettled
from analyses.active.loop import NOTHING, Task
from analyses.active.region import Region
from analyses.active.state import State
from analyses.calibration.bayes import Bayes
from analyses.calibration.observations import Observations
from analyses.calibration.shrinking import Shrinking
from analyses.emulation.stand_in import StandIn
from analyses.formula import Program
from analyses.inputs.parameters import centre
from analyses.inputs.space import Space
from analyses.inputs.variables import Fixed, Variable
from analyses.job import Job
from analyses.numerics.arrays import Array, Values
from analyses.surrogates.design import unit_design

Method = Bayes | Shrinking
_STRETCH = 1.5
_CONVERGED, _ENOUGH = 0.1, 0.01  # the doubt, as a share of the error that would move the answer by its own width


class _Tested(Region):
    """The inputs as they were in the tests. Those that no observed output reads stay at their medians."""

    def __init__(self, job: Job, method: Method, read: tuple[str, ...], data: Observations) -> None:
        self._method, variables = method, dict[str, Variable]()
        for name in job.model.inputs:
            variable = job.inputs.variable(name)
            if name in data.conditions:
                variable = Fixed(name, data.conditions[name].min(), data.conditions[name].max())
            elif name not in read:
                middle = float(np.nan_to_num(np.mean(variable.ends(np.zeros(1), centre(variable.unknowns)))))
                variable = Fixed(name, middle, middle)
            variables[name] = variable
        self._held = {name: v.low for name, v in variables.items() if isinstance(v, Fixed) and v.low == v.high}
        super().__init__(Space(variables, []))

    def design(self, count: int, stretch: float | None, rng: np.random.Generator) -> Array:
        u = (stretch or 1) * ndtri(unit_design(count, self._method.dimension, "lhs", rng))
        return self.points(self._method.spread(u, rng), (count,))

    def points(self, columns: Mapping[str, Values], shape: tuple[int, ...]) -> Array:
        columns = {**columns, **self._held}
        return np.array([np.broadcast_to(columns[name], shape).ravel() for name in self.names], dtype=float)


@dataclass(frozen=True)
class _Goal:
    method: Method
    region: _Tested
    observed: list[Program]

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        columns, scales = self.method.focus(doubtful := partial(self._predict, fit), rng)
        shape = np.broadcast_shapes(*map(np.shape, columns.values()))
        doubts = np.nan_to_num(doubtful(columns, shape)[len(scales) :] / scales[:, None]).max(axis=0)
        doubt = np.sqrt(np.mean(doubts**2))
        tested = len(state.x) - fit.undefined.sum() >= max(8, len(self.region.varying) + 5)
        # A surrogate may be exact by chance on the runs that chose it, so runs at the posterior have to confirm that.
        settled, refined = state.converged and doubt <= _ENOUGH, len(state.x) > (state.first or 0) or not size
        state = state.model_copy(update={"converged": bool(tested and refined and doubt <= _CONVERGED)})
        if not size or settled:
            return state, NOTHING
        x, first = np.unique(self.region.points(columns, shape), axis=1, return_index=True)
        return state, x[:, _telling(fit, x, doubts[first], size)]

    def _predict(self, fit: Fit, columns: Mapping[str, Values], shape: tuple[int, ...]) -> Array:
        """The observed outputs, and then the standard deviation of each."""
        x = self.region.points(columns, shape)
        moved = {name: learner.moved(x.T) for name, learner in fit.learners.items()}
        known = dict(zip(self.region.names, x, strict=True)) | {name: one[0] for name, one in moved.items()}

        def outputs(changed: Mapping[str, Array]) -> Array:
            return np.array([np.broadcast_to(program({**known, **changed}), x.shape[1]) for program in self.observed])

        with np.errstate(all="ignore"):
            gaps = [outputs({name: one[1]}) - outputs({name: one[-1]}) for name, one in moved.items()]
            doubts = np.nan_to_num(np.linalg.norm(gaps, axis=0) / 4, nan=1e100).clip(0, 1e100)
        return np.vstack([outputs({}), doubts]).reshape(-1, *shape)


def _telling(fit: Fit, x: Array, doubts: Array, size: int) -> list[int]:
    """One after another, the candidates whose runs take most of the doubt from all of them."""
    doubts = doubts / (doubts.max() or 1) + 1e-6
    covariance, chosen = fit.correlation(x, x).clip(-1, 1) * np.outer(doubts, doubts), list[int]()
    covariance[np.diag_indices(doubts.size)] = doubts**2
    fresh = ~(x.T[:, None] == fit.runs.x).all(axis=-1).any(axis=-1)
    for _ in range(min(size, int(fresh.sum()))):
        variances = np.maximum(np.diag(covariance), 1e-6 * doubts**2)
        chosen.append(best := int(np.where(fresh, (covariance**2).sum(axis=0) / variances, -1).argmax()))
        covariance, fresh[best] = covariance - np.outer(covariance[best], covariance[best]) / variances[best], False
        left = np.sqrt(np.maximum(np.diag(covariance), 0))
        covariance = covariance.clip(-np.outer(left, left), np.outer(left, left))
    return chosen


def learn_outputs(job: Job, method: Method, read: tuple[str, ...], data: Observations, budget: int) -> StandIn:
    model, region, budget = job.model.opaque(), _Tested(job, method, read, data), min(budget, MOST_RUNS)
    nodes = [model.output(name) for name in data.outputs]
    outputs = list(dict.fromkeys(name for node in nodes for name in model.outputs_of(node)))
    quantity, size = Quantity(outputs, lambda _: model.output(outputs[0]), []), len(region.varying)
    first = min(budget, max(size + 3, min(budget // 2, 10 + 10 * size)))
    goal, batch = _Goal(method, region, list(map(Program, nodes))), method.spec.options.batch
    task = Task(region, quantity, goal, job.seed, budget, first, _STRETCH, batch=batch, growth=0.25)
    learnt = learn(job, task, "calibration")
    if not learnt.state.converged:
        cause = "the surrogate's doubt is not yet small beside what the observations can tell apart"
        warn_unsettled(job, task, learnt.state, cause, "the runs were too few")
    return learnt.stand_in
