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
from analyses.numerics.arrays import Array
from analyses.numerics.mesh import per_run

_MOST_RUNS, _FOR_THE_DOUBT = 600, 1024
_MOST_SIGNS = 2
_MISSED = 0.05  # of the runs, to each side


def learn_narx(
    job: Job, spec: Fragility, population: Population, outputs: Sequence[str], budget: int
) -> tuple[HistoryStandIn, Cloud]:
    """Its runs are those of a cloud, so that a curve can be fitted to them if PC-NARX fails its test."""
    count = population.space.affordable(min(budget, _MOST_RUNS))
    stand_in = learn_histories(job, outputs, budget, population.points(count))
    return stand_in, population.placed(*_at_runs(job, spec, stand_in))


def through_narx(job: Job, spec: Fragility, stand_in: HistoryStandIn, count: int) -> Source:
    """Its doubt scales each history up and down by twice the error that its tests showed."""
    names = list(stand_in.surrogates)

    def on(ways: Sequence[float]) -> Population:
        shifts = {name: DEVIATIONS * ways[min(index, len(ways) - 1)] for index, name in enumerate(names)}
        return Population(beside(job, stand_in.job(job, shifts)), spec)

    moved = [on(ways) for ways in product((1, -1), repeat=min(len(names), _MOST_SIGNS))] if names else []
    slacks = _slacks(job, spec, stand_in, moved) if moved and stand_in.columns else [0.0]
    return Source(on([0]), count, moved, max(_FOR_THE_DOUBT, count // 4), slacks)


def _at_runs(job: Job, spec: Fragility, stand_in: HistoryStandIn) -> Array:
    """The true intensities and margins."""
    found = np.array([per_run(Program(n)(stand_in.columns), len(stand_in.runs)) for n in quantities(spec, job.model)])
    return np.where(np.isfinite(found), found, np.nan)


def _slacks(job: Job, spec: Fragility, stand_in: HistoryStandIn, moved: Sequence[Population]) -> list[float]:
    """How far the true margins lie below and above all scaled ones: in every run, if PC-NARX failed its test.

    Scaling cannot mend a prediction of the wrong sign or shape, nor a quantity that is small beside the history.
    """
    inputs = {name: stand_in.columns[name] for name in moved[0].response.inputs}
    margins = [one.response.both(inputs, len(stand_in.runs))[1] for one in moved]
    misses = _at_runs(job, spec, stand_in)[1] - np.array(margins)
    if not (misses := misses[:, np.isfinite(misses).all(axis=0)]).size:
        return [0.0]
    share = _MISSED if stand_in.validates else 0
    below, above = np.quantile(misses.max(axis=0), share), np.quantile(misses.min(axis=0), 1 - share)
    return sorted({min(float(below), 0.0), max(float(above), 0.0)})
