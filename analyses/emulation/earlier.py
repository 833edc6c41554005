"""The earlier runs of an external simulator that an analysis can start from."""

from collections.abc import Mapping

import numpy as np

from analyses.inputs.support import support
from analyses.job import Job
from analyses.numerics.arrays import Array


def earlier_points(job: Job) -> dict[str, Array]:
    """Those at which every input has a value that it can take in this study. Running them again costs nothing."""
    simulator = job.model.black_box and job.model.black_box.simulator
    columns = simulator.earlier() if simulator else {name: np.empty(0) for name in job.model.inputs}
    if not any(column.size for column in columns.values()):
        return columns
    reach = {name: support(job.inputs.variable(name)) for name in columns}
    possible = np.all([(low <= columns[name]) & (columns[name] <= high) for name, (low, high) in reach.items()], axis=0)
    return {name: column[possible] for name, column in columns.items()}


def with_earlier(job: Job, design: Mapping[str, Array]) -> dict[str, Array]:
    """A design, followed by the earlier runs that are not part of it."""
    earlier = earlier_points(job)
    others = ~among(np.transpose([earlier[name] for name in design]), np.transpose(list(design.values())))
    return {name: np.append(column, earlier[name][others]) for name, column in design.items()}


def among(rows: Array, others: Array) -> Array:
    known = set(map(tuple, others.tolist())) if len(rows) else set()
    return np.array([tuple(row) in known for row in rows.tolist()], dtype=bool)
