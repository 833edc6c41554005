"""Surrogates within a budget for a model that reads fields.

A design covers the draws and the unknowns. A third of the runs go to the tails that the question is about: draws climb
on a first surrogate until they reach them. The model always gets the whole field.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from analyses.emulation.earlier import earlier_points, with_earlier
from analyses.emulation.runs import most_runs, runs_at
from analyses.emulation.stand_in import StandIn, fitted
from analyses.errors import invalid
from analyses.formula import Node
from analyses.inputs.resolve import Inputs
from analyses.inputs.space import Draws, Space
from analyses.job import Job
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array
from analyses.surrogates.design import unit_design
from analyses.surrogates.fit import Runs
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.with_fields import quickly

METHOD = "reduced_surrogate"
LEAST_RUNS, MOST_RUNS = 20, 1500
_STRETCH = 1.3
_PILOTS, _STEPS, _MEMORY = 12, 60, 0.9


class Tail(NamedTuple):
    """Where a quantity has its quantile of this probability; without one, where it is 0."""

    node: Node
    probability: float | None = None


def refuse_histories(job: Job, outputs: Sequence[str]) -> None:
    for name in outputs:
        if job.model.scope[name].mesh:
            raise invalid(
                f"This needs a surrogate, and reads {name}, which has a value at each of its points. Let the model "
                "itself give the one number that matters, or remove the budget. Of precise inputs, a propagation or a "
                "reliability with auto samples the model itself.",
                "budget",
            )


def learn_fields(job: Job, inputs: Inputs, outputs: Sequence[str], budget: int, tails: Sequence[Tail] = ()) -> StandIn:
    """Over these inputs, and for any that lie within them."""
    job = job.with_model(job.model.opaque())
    job.inputs = inputs
    refuse_histories(job, outputs)
    if budget < LEAST_RUNS:
        raise invalid(f"A surrogate of a model with a field needs at least {LEAST_RUNS} runs.", "budget")
    space, count = job.space(job.model.inputs), min(budget, MOST_RUNS, most_runs(job))
    simulator = job.model.black_box and job.model.black_box.simulator
    tails = [tail for tail in tails if job.model.outputs_of(tail.node)]
    aimed = count // 3 // len(tails) if tails else 0
    job.report("Running the model", 0.02)
    if simulator and simulator.closed:
        runs = runs_at(job, outputs, earlier_points(job), job.log)
    else:
        first = _wide_design(space, count - aimed * len(tails), job.rng)
        runs = runs_at(job, outputs, with_earlier(job, first), job.log)
        if aimed:
            guide = StandIn({name: quickly(runs, name) for name in outputs}, 1).job(job, with_failures=False)
            points = [_towards(guide, space, tail, aimed, job.rng) for tail in tails]
            columns = {name: np.concatenate([one[name] for one in points]) for name in runs.inputs}
            runs = _joined(runs, run_outputs(job.model, outputs, columns, job.log), columns)
    stand_in = fitted(job, runs, "auto", SurrogateOptions())[0]
    for output, surrogate in stand_in.surrogates.items():
        job.context.keep(job.name if len(outputs) == 1 else f"{job.name}.{output}", surrogate.to_bytes())
    return replace(stand_in, own_design=False, thrift=4 if space.unknowns or space.box_inputs else 1)


def _wide_design(space: Space, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Bounds tend to lie at the ends of the unknowns. A field is not stretched, as that would only add to the rest."""
    cube = unit_design(count, space.dimension + len(space.unknowns), "lhs", rng)
    u = ndtri(cube[: space.dimension].clip(1e-12, 1 - 1e-12))
    u[: len(space.random) - len(space.fields)] *= _STRETCH
    return space.points(Draws(u), _outwards(cube[space.dimension :]), rng)


def _outwards(shares: Array) -> Array:
    return np.asarray((1 - np.cos(np.pi * shares)) / 2)


def _towards(guide: Job, space: Space, tail: Tail, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Each draw keeps its own unknowns, and stays random in all that the quantity does not depend on."""
    t = _outwards(rng.random((len(space.unknowns), count)))
    seed, response = rng.integers(2**32), guide.response(tail.node)

    def points(u: Array) -> dict[str, Array]:
        return space.points(Draws(u), t, np.random.default_rng(seed))

    def fresh() -> Array:
        return rng.standard_normal((space.dimension, count))

    pilots = np.nan_to_num([response(points(fresh()), count) for _ in range(_PILOTS)])
    goal = pilots.std(axis=0) * rng.normal(0, 0.5, count)
    if tail.probability is not None:
        goal += pilots.mean(axis=0) + pilots.std(axis=0) * 1.1 * ndtri(tail.probability)
    u, gap = fresh(), np.full(count, np.inf)
    for _ in range(_STEPS):
        moved = _MEMORY * u + np.sqrt(1 - _MEMORY**2) * fresh()
        nearer = (new := np.abs(response(points(moved), count) - goal)) < gap
        u[:, nearer], gap[nearer] = moved[:, nearer], new[nearer]
    return points(u)


def _joined(runs: Runs, values: dict[str, Array], columns: dict[str, Array]) -> Runs:
    outputs = {name: np.append(y, values[name]) for name, y in runs.outputs.items()}
    return replace(runs, x=np.vstack([runs.x, np.column_stack(list(columns.values()))]), outputs=outputs)
