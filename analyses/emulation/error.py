"""An analysis through surrogates, with their error in its own.

The analysis runs on the surrogates, and again on each surrogate moved up and down by two standard deviations. Every
`error` is widened to hold all of those.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, Protocol

import numpy as np

from analyses.formula import Node, Program
from analyses.job import Job
from analyses.numerics.intervals import ANYTHING
from analyses.results import Result
from analyses.search.problem import Problem

_DEVIATIONS = 2.0
_MOST_UNCERTAIN_SIGNS = 3


class Movable(Protocol):
    """Surrogates by output, which can be moved by multiples of their doubt."""

    @property
    def surrogates(self) -> Mapping[str, Any]: ...

    def job(self, job: Job, shifts: Mapping[str, float] | None = None) -> Job: ...


def through(job: Job, stand_in: Movable, target: Node, analyse: Callable[[Job], Result]) -> Result:
    signs = worst_signs(job, target, list(stand_in.surrogates))
    results = []
    Problem(probe := stand_in.job(job), target).check_unknowns()
    job.adopt(probe)
    for done, shifts in enumerate([{}, *signs]):
        inner = stand_in.job(job, {output: _DEVIATIONS * sign for output, sign in shifts.items()})
        with job.relaying(inner, 0.5 + 0.5 * (done + 1) / (len(signs) + 1), estimates=not done):
            results.append(analyse(inner))
        job.adopt(inner, warnings=not done or not inner.log.converged)
    fields, others = results[0].model_dump(), [result.model_dump() for result in results[1:]]
    for name, error in fields["error"].items():
        if error and all(other["error"][name] for other in others):
            fields["error"][name] = _hull([error, *(other["error"][name] for other in others)])
    if fields["error"].get("std"):  # a shift leaves the scatter as it is, but an error of that size need not
        shift = max(np.abs(np.subtract(other["mean"], fields["mean"])).max() for other in others) / _DEVIATIONS
        fields["error"]["std"] = np.maximum(np.add(fields["error"]["std"], [-shift, shift]), 0).tolist()
    if fields.get("verdict") and (not job.log.converged or any(o["verdict"] != fields["verdict"] for o in others)):
        fields["verdict"] = "undecided"
    if "history" in fields:
        fields["history"] = []  # it counts runs of the surrogate
    return type(results[0]).model_validate(fields)


def worst_signs(job: Job, target: Node, outputs: Sequence[str]) -> list[dict[str, int]]:
    """The ways to move the outputs that can be worst. Those with a known effect on the target move together."""
    program = Program(target)
    slopes = program.slopes(dict.fromkeys(program.names, ANYTHING))[1]
    known = {
        name: 1 if slopes[name].low >= 0 else -1 for name in outputs if slopes[name].low >= 0 or slopes[name].high <= 0
    }
    groups = [{name: 1} for name in outputs if name not in known] + ([known] if known else [])
    if len(groups) > _MOST_UNCERTAIN_SIGNS:
        job.log.warn(
            "So many surrogates meet in this quantity that their errors could not be combined in every way. "
            "Add the quantity to the table as an output of its own.",
            caveat="the surrogates' error may be understated",
            converged=False,
        )
        groups = [*groups[:2], {name: sign for group in groups[2:] for name, sign in group.items()}]
    return [
        {name: way * sign for way, group in zip(ways, groups, strict=True) for name, sign in group.items()}
        for ways in product((1, -1), repeat=len(groups))
    ]


def _hull(errors: Sequence[Any]) -> Any:
    stacked = np.array(errors)
    return np.stack([stacked[..., 0].min(axis=0), stacked[..., 1].max(axis=0)], axis=-1).tolist()
