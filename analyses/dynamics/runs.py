"""Runs of a time-history model that can be run: a design over its inputs, and the histories that come back."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from analyses.dynamics.histories import Histories
from analyses.dynamics.system import System
from analyses.errors import AnalysisError
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import Log
from analyses.models.response import run_outputs
from analyses.numerics.arrays import Array
from analyses.surrogates.design import law_of, unit_design

MOST_NUMBERS = 2**24
"""In the histories of one output."""


def points(job: Job, count: int, sampling: str = "lhs") -> dict[str, Array]:
    """The numbers fill their space. Fields have too many dimensions for that, and are drawn at random."""
    space = job.space(job.model.inputs)
    spread = np.array([owner not in space.fields for owner in space.owners] + [True] * len(space.unknowns))
    cube = job.rng.random((spread.size, count))
    cube[spread] = unit_design(count, int(spread.sum()), sampling, job.rng)
    scores = ndtri(cube[: space.dimension].clip(1e-12, 1 - 1e-12))
    return space.points(Draws(scores), cube[space.dimension :], job.rng)


def run_at(job: Job, columns: Mapping[str, Array], outputs: Sequence[str], log: Log) -> dict[str, Array]:
    """The inputs with these outputs, and with all that PC-NARX needs of the oscillator."""
    outputs = job.model.costly_outputs if System.of(job.model).is_oscillator else outputs
    before, values = log.failed_runs, run_outputs(job.model, outputs, columns, log)
    if log.failed_runs - before > len(values[outputs[0]]) / 2:
        raise AnalysisError(f"Most runs gave no finite number; for one, {log.failure_cause}. Correct the model.")
    return {**columns, **values}


def as_histories(job: Job, columns: Mapping[str, Array]) -> Histories:
    system = System.of(job.model)
    outputs = {name: columns[name] for name in system.histories if name in columns}
    excitations = {
        name: columns["ground_acceleration" if system.is_oscillator else name] for name in system.excitations
    }
    mesh, count = job.model.scope[system.histories[0]].mesh, len(excitations[system.excitations[0]])
    assert mesh
    numbers = {name: np.broadcast_to(columns[name], count) for name in system.numbers}
    laws = [law_of(job.inputs.variable(name)) for name in numbers]
    return Histories(mesh.coordinates[:, 0], np.arange(1, count + 1).astype(str), numbers, laws, excitations, outputs)
