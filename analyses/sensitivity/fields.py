"""Indices as the fields of a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analyses.inputs.spec import FIXED_KINDS
from analyses.job import Job
from analyses.sensitivity.imprecise import Bounds
from analyses.sensitivity.indices import Indices
from analyses.sensitivity.result import SobolResult
from analyses.sensitivity.spec import Sobol

_VAGUE = 0.2


def sobol_result(job: Job, spec: Sobol, method: str, found: Indices | Mapping[str, Bounds], **more: Any) -> SobolResult:
    names = [name for name, given in job.inputs.specs.items() if given.kind not in FIXED_KINDS]
    fields, error = index_fields(found, names) if isinstance(found, Indices) else _bound_fields(found, names)
    if not np.any(list(fields["total"].values())):
        job.log.warn(f"{spec.output} does not vary, so every index is 0.", caveat="the output does not vary")
    if job.surrogates and not isinstance(found, Indices) and np.ptp(list(error["total"].values()), -1).max() > _VAGUE:
        job.log.warn(
            f"For some values of the unknowns, the surrogate's error is large beside the scatter of {spec.output}. "
            "Add runs, or narrow the inputs.",
            caveat="some bounds have a large error",
            converged=False,
        )
    unit = job.model.units.get(spec.output)
    return SobolResult(method=method, output=spec.output, unit=unit, error=error, **fields, **more)


def index_fields(indices: Indices, names: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The indices and their errors by name. An input that the output does not read has indices of 0."""
    lows, values, highs = (np.clip(indices.values + sign * indices.reach, 0, 1).tolist() for sign in (-1, 0, 1))
    column = {name: index for index, name in enumerate(indices.names)}

    def table(entry: Any) -> dict[str, Any]:
        first, total = ({name: entry(row, column.get(name)) for name in names} for row in (0, 1))
        pairs = indices.names[:-1] if len(values) > 2 else []
        second = {a: {b: entry(2 + i, column[b]) for b in indices.names[i + 1 :]} for i, a in enumerate(pairs)}
        return {"first": first, "total": total, "second": second}

    return (
        table(lambda row, at: (0.0 if at is None else values[row][at],) * 2),
        table(lambda row, at: ((0.0, 0.0) if at is None else (lows[row][at], highs[row][at]),) * 2),
    )


def _bound_fields(bounds: Mapping[str, Bounds], names: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    every = {name: bounds.get(name, Bounds(np.zeros((2, 2)), np.zeros((2, 2, 2)))) for name in names}
    rows = {"first": 0, "total": 1}
    return (
        {key: {name: one.values[row].clip(0, 1).tolist() for name, one in every.items()} for key, row in rows.items()},
        {key: {name: one.errors[row].clip(0, 1).tolist() for name, one in every.items()} for key, row in rows.items()},
    )
