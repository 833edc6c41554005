"""A budget of a time-history model, spent on PC-NARX."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from analyses.dynamics.stand_in import HistoryStandIn, learn_histories
from analyses.formula import Program
from analyses.fragility.event import quantities
from analyses.fragility.population import Cloud, Population
from analyses.fragility.source import DEVIATIONS, Source, beside
from analyses.fragility.spec import Fragility
from analyses.job import Job

_MOST_RUNS, _FOR_THE_DOUBT = 600, 1024
_MOST_SIGNS = 2


def learn_narx(
    job: Job, spec: Fragility, population: Population, outputs: Sequence[str], budget: int
) -> tuple[HistoryStandIn, Cloud]:
    """Its runs are those of a cloud, so that a curve can be fitted to them if PC-NARX fails its test."""
    count = population.space.affordable(min(budget, _MOST_RUNS))
    stand_in = learn_histories(job, outputs, budget, population.points(count))
    intensity, margin = (np.broadcast_to(Program(n)(stand_in.columns), count) for n in quantities(spec, job.model))
    return stand_in, population.placed(intensity, np.where(np.isfinite(margin), margin, np.nan))


def through_narx(job: Job, spec: Fragility, stand_in: HistoryStandIn, count: int) -> Source:
    """Its doubt scales each history up and down by twice the error that its tests showed."""
    names = list(stand_in.surrogates)

    def on(ways: Sequence[float]) -> Population:
        shifts = {name: DEVIATIONS * ways[min(index, len(ways) - 1)] for index, name in enumerate(names)}
        return Population(beside(job, stand_in.job(job, shifts)), spec)

    moved = [on(ways) for ways in product((1, -1), repeat=min(len(names), _MOST_SIGNS))] if names else []
    return Source(on([0]), count, moved, max(_FOR_THE_DOUBT, count // 4))
