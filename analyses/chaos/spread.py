"""Propagation on expansions: bounds as by the direct method, and the expansions' error on top of the sampling error."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from analyses.chaos.quantity import DEVIATIONS
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import UNDEFINED
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.propagation.pool import Outermost, search_pool
from analyses.propagation.result import PropagationError, PropagationResult
from analyses.propagation.spec import Propagation
from analyses.propagation.spread import REPLICATES, Asked, Spread
from analyses.propagation.tails import probe_tails
from analyses.search.boxes import Extreme
from analyses.search.problem import Problem

_DRAWS = 2**16


class Expanded(Problem, ABC):
    """A problem whose responses come straight from expansions. It never runs the model."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.model.output(job.model.inputs[0]))  # an input costs no runs
        self.space = job.space(job.model.inputs)

    @abstractmethod
    def extremes(self, draws: Draws, t: Array) -> tuple[Extreme, Extreme]: ...

    @abstractmethod
    def reach(self, draws: Draws, t: Array) -> tuple[Array, Array]:
        """How far the expansions' errors may move each of the two."""

    def hints(self, draws: Draws, *signs: int) -> list[Array]:
        return []


def spread_of(problem: Expanded, spec: Propagation) -> PropagationResult:
    job, space = problem.job, problem.space
    asked = Asked(np.array(spec.cdf_at), np.array(spec.quantiles))
    rarest = min([0.5, *asked.probabilities, *(1 - asked.probabilities)])
    least = 11 if len(space.unknowns) > 8 else 13
    few = Draws(sobol_scores(2 ** int(np.clip(np.ceil(np.log2(40 / rarest)), least, 15)), space.dimension, job.rng))
    thetas, shaping = search_pool(problem, few, asked)
    draws = Draws(np.hstack([sobol_scores(_DRAWS // REPLICATES, space.dimension, job.rng) for _ in range(REPLICATES)]))
    found, down, up = (Outermost(asked, draws) for _ in range(3))
    typical = 0.0
    for done, t in enumerate(thetas):
        job.report("Bounding the output", 0.6 + 0.4 * done / len(thetas))
        ends, reach = problem.extremes(draws, t), problem.reach(draws, t)
        found.add(t, Spread(*ends, None))
        for moved, sign in ((down, -1), (up, 1)):
            low, high = (Extreme(e.value + sign * r, e.failed, e.sign) for e, r in zip(ends, reach, strict=True))
            moved.add(t, Spread(low, low if ends[0].value is ends[1].value and not low.failed.any() else high, None))
        largest = np.max(reach) or 1
        typical = max(typical, largest * np.sqrt(np.mean((np.maximum(*reach) / largest) ** 2)) / DEVIATIONS)
    for t in shaping:
        found.widen(Spread(*problem.extremes(draws, t), None))
    if found.saw_undefined:
        job.log.add_caveat(UNDEFINED)
    probe_tails(problem, found)
    every = np.array([found.errors, down.errors, up.errors])
    errors = np.stack([every[..., 0].min(axis=0), every[..., 1].max(axis=0)], axis=-1)
    errors[1] = np.maximum(errors[1] + [-typical, typical], 0)  # an error need not move all values the same way
    if rarest * _DRAWS < 10:
        job.log.warn(
            f"A quantile lies further out than {_DRAWS:,} draws can resolve. Use an analysis of the kind quantile.",
            caveat="a quantile is beyond the sample",
            converged=False,
        )
    return PropagationResult(
        method=spec.method,
        output=spec.output,
        unit=job.model.units.get(spec.output),
        cdf_at=spec.cdf_at,
        probabilities=spec.quantiles,
        unknowns=space.ranges(),
        area=found.area,
        envelope=found.envelope,
        error=PropagationError(**_by_field(errors, asked)),
        attained_at={"mean": (space.attained(found.moments_at[0, 0]), space.attained(found.moments_at[0, 1]))},
        **_by_field(found.bounds, asked),
    )


def _by_field(statistics: Array, asked: Asked) -> dict[str, Any]:
    mean, std, *rest = statistics.tolist()
    return {"mean": mean, "std": std, "cdf": rest[: asked.cdf_at.size], "quantiles": rest[asked.cdf_at.size :]}
