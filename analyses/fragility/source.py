"""Where the runs of a curve come from, and what a method makes of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analyses.emulation.error import worst_signs
from analyses.emulation.stand_in import StandIn
from analyses.fragility.event import quantities
from analyses.fragility.population import Cloud, Population
from analyses.fragility.spec import Fragility
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.results import UnknownRange


@dataclass(frozen=True, slots=True)
class Source:
    """The model, or something in its place."""

    population: Population
    count: int
    """How many draws to take."""
    moved: Sequence[Population] = ()
    """On surrogates that are moved by their doubt."""
    mistaken: Callable[[Cloud], list[Cloud]] = lambda _: []
    """The same for a surrogate whose error is known only from tests: these runs, as the model might have had them."""

    def others(self, cloud: Cloud, theta: Array, share: float | None = None) -> list[Cloud]:
        return [one.cloud(theta, cloud.x.size, share) for one in self.moved] + self.mistaken(cloud)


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
        return Population(beside(job, stand_in.job(job, {name: 2.0 * way for name, way in ways.items()})), spec)

    return Source(on({}), count, [on(ways) for ways in signs])


def beside(job: Job, inner: Job) -> Job:
    """A job whose runs are free, and whose progress is that of the other."""
    with job.relaying(inner, job.fraction, estimates=False):
        return inner


def logs_of(spec: Fragility) -> Array:
    return np.log(np.array(spec.at, dtype=float))
