"""The mean output given one input."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analyses.errors import invalid, suggest
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.search.problem import Problem
from analyses.sensitivity.extremes import extreme_points
from analyses.sensitivity.indices import MOST_PAIRED

Points = Mapping[str, Sequence[float]]
Effects = Mapping[str, Array]
"""For each input, the mean at each of its points, or a row with the two bounds of it."""


def check_effects(effects_at: Mapping[str, Any], model: Model) -> None:
    for name in effects_at.keys() - set(model.inputs):
        raise invalid(f'"{name}" is not an input. {suggest(name, model.inputs)}', "effects_at", name)


def refuse_fixed(job: Job, asked: Points) -> None:
    for name in asked:
        if not job.inputs.variable(name).is_random:
            raise invalid(f"{name} is not random, so it has no effect to show.", "effects_at", name)
        if name in job.model.meshes:
            raise invalid(f"{name} is a field, and has no one value to hold.", "effects_at", name)


def effect_points(problem: Problem, asked: Points) -> dict[str, Sequence[float]]:
    """The points asked for and, without unknowns, a grid over the middle 98 % of every other input's probability."""
    space = problem.space
    refuse_fixed(problem.job, asked)
    for name, values in asked.items():
        middle = _columns(problem, Draws(np.zeros((space.dimension, 1))), space.centre)
        if problem.response.outside(middle | {name: np.array(values)}, len(values)).any():
            problem.job.log.warn(f"Some effects of {name} are an extrapolation beyond the runs.")
    gridded = [] if space.unknowns else [name for name in space.random if name not in space.fields]
    ends = {name: space.variables[name].curve_ends(np.array([-2.326, 2.326]), {})[0] for name in gridded}
    return {name: np.linspace(low, high, 21).tolist() for name, (low, high) in ends.items()} | dict(asked)


def sampled_effects(problem: Problem, at: Points) -> dict[str, Array]:
    """With unknowns, each mean is minimised and maximised on few draws, and then read from fresh ones."""
    space, rng = problem.space, problem.job.rng
    draws = Draws(sobol_scores(space.affordable(2**12 if len(at) <= MOST_PAIRED else 2**9), space.dimension, rng))
    few = Draws(sobol_scores(2**8, space.dimension, rng)) if space.unknowns else draws

    def mean(name: str, value: float, draws: Draws, t: Array) -> float:
        y = problem.response(_columns(problem, draws, t) | {name: np.float64(value)}, draws.count)
        return float(np.nanmean(y)) if np.isfinite(y).any() else np.nan

    def bounds(name: str, value: float) -> Array:
        pool = extreme_points(lambda t: np.array([mean(name, value, few, t)]), len(space.unknowns))
        return np.sort([mean(name, value, draws, t) for t in pool])[[0, -1]]

    return {name: np.array([bounds(name, value) for value in values]) for name, values in at.items()}


def effect_fields(at: Points, effects: Effects) -> dict[str, Any]:
    """Without the points at which the model has no value."""
    pairs = {name: values.reshape(len(values), -1)[:, [0, -1]] for name, values in effects.items()}
    known = {name: np.isfinite(values).all(axis=1) for name, values in pairs.items()}
    return {
        "effects_at": {name: np.array(at[name])[rows].tolist() for name, rows in known.items()},
        "effects": {name: [tuple(pair) for pair in pairs[name][rows].tolist()] for name, rows in known.items()},
    }


def _columns(problem: Problem, draws: Draws, t: Array) -> dict[str, Any]:
    return {name: ends[0] for name, ends in problem.space.boxes(draws, t).items()}
