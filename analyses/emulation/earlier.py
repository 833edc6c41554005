"""The earlier runs of an external simulator that an analysis can start from."""

from collections.abc import Mapping

import numpy as np

from analyses.inputs.support import support
from analyses.job import Job
from analyses.numerics.arrays import Array


def earlier_points(job: Job) -> dict[str, Array]:
    """Those at which every input has a value that it can take in this study. Running them again costs nothing."""
    simulator = job.model.black_box and job.model.black_box.simulator
    columns = simulator.earlier() if simulator else _no_points(job)
    if not any(column.size for column in columns.values()):
        return columns
    reach = {name: support(job.inputs.variable(name)) for name in columns}
    within = [(low <= columns[name]) & (columns[name] <= high) for name, (low, high) in reach.items()]
    possible = np.column_stack(within).all(axis=1)
    return {name: column[possible] for name, column in columns.items()}


def _no_points(job: Job) -> dict[str, Array]:
    meshes = job.model.meshes
    return {name: np.empty((0, meshes[name].size) if name in meshes else 0) for name in job.model.inputs}


def with_earlier(job: Job, design: Mapping[str, Array]) -> dict[str, Array]:
    """A design, followed by the earlier runs that are not part of it."""
    earlier = earlier_points(job)
    others = ~among(np.column_stack([earlier[name] for name in design]), np.column_stack(list(design.values())))
    return {name: np.concatenate([column, earlier[name][others]]) for name, column in design.items()}


def among(rows: Array, others: Array) -> Array:
    known = {row.tobytes() for row in others + 0.0} if len(rows) else set()
    return np.array([row.tobytes() in known for row in rows + 0.0], dtype=bool)
