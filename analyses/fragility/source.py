"""Where the runs of a curve come from, and what a method makes of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analyses.emulation.error import worst_signs
from analyses.emulation.stand_in import StandIn
from analyses.fragility.event import quantities
from analyses.fragility.population import Cloud, Population
from analyses.fragility.spec import MOST_DRAWS, Fragility
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.results import UnknownRange

DEVIATIONS = 2.0


@dataclass(frozen=True, slots=True)
class Source:
    """The model, or something in its place."""

    population: Population
    count: int
    """How many draws to take."""
    moved: Sequence[Population] = ()
    """On surrogates that are moved by their doubt."""
    for_the_doubt: int = MOST_DRAWS
    """How many of the draws show what that does."""
    slacks: Sequence[float] = (0.0,)
    """Each is added to the margins of those, for what moving them does not explain of the model's own runs."""

    def others(self, cloud: Cloud, theta: Array, share: float | None = None) -> list[Cloud]:
        """The first runs of a cloud, and the same on each moved surrogate; none without those."""
        count = min(cloud.x.size, self.for_the_doubt)
        moved = [one.cloud(theta, count, share) for one in self.moved]
        moved = [Cloud(one.x, one.margins + slack) for one in moved for slack in self.slacks]
        return [cloud.rows(slice(count)), *moved] if moved else []


@dataclass(frozen=True, slots=True)
class Found:
    method: str
    grid: Array
    bands: Array
    """At the intensities that are asked for, then on the grid, then of the median and the dispersion."""
    cloud: Cloud | None
    unknowns: list[UnknownRange]
    companion: Array | None = None
    """Bands on the grid."""
    facts: Mapping[str, Any] = field(default_factory=dict)


def through(job: Job, spec: Fragility, stand_in: StandIn, count: int) -> Source:
    intensity, margin = quantities(spec, job.model.opaque())
    own = job.model.opaque().outputs_of(margin)
    signs = worst_signs(job, margin, own)
    if others := [name for name in job.model.opaque().outputs_of(intensity) if name not in own]:
        signs = [ways | dict.fromkeys(others, way) for ways in signs for way in (1, -1)]

    def on(ways: Mapping[str, int]) -> Population:
        return Population(beside(job, stand_in.job(job, {name: DEVIATIONS * way for name, way in ways.items()})), spec)

    return Source(on({}), count, [on(ways) for ways in signs])


def beside(job: Job, inner: Job) -> Job:
    """A job whose runs are free, and whose progress is that of the other."""
    with job.relaying(inner, job.fraction, estimates=False):
        return inner


def logs_of(spec: Fragility) -> Array:
    return np.log(np.array(spec.at, dtype=float))


def warn_of_extrapolation(job: Job, where: str) -> None:
    job.log.warn(
        f"{where}, the draws that decide the curve lie outside the range of the runs. There the surrogate is an "
        "extrapolation, which its error may not cover. Add runs out there.",
        caveat="it rests on extrapolation beyond the runs",
        converged=False,
    )


def check_domain(job: Job, spec: Fragility, nodes: Array, pf: Array, is_outside: Callable[[float], bool]) -> None:
    """At the intensities that were asked for, and where the curve, whose bounds are `pf`, rises."""
    telling = np.isin(nodes, logs_of(spec)) | ((pf[1] > 0.1) & (pf[0] < 0.9))
    if beyond := [f"{np.exp(node):.3g}" for node in nodes[telling] if is_outside(node)]:
        warn_of_extrapolation(job, f"At {spec.intensity} = {', '.join(beyond)}")
