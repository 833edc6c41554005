"""The conditional curve as a design map with one variable: a reliability problem at each intensity."""

import numpy as np
from scipy.special import ndtr

from analyses.active.learnt import learn, warn_if_undefined, warn_unsettled
from analyses.active.region import Region
from analyses.design.maps.estimates import Estimator
from analyses.design.maps.learnt import map_task
from analyses.design.maps.spec import DesignMap
from analyses.design.maps.surface import HIGH, LOW, VALUE, in_order
from analyses.emulation.stand_in import StandIn
from analyses.errors import AnalysisError
from analyses.fragility import statistics as stats
from analyses.fragility.counted import PILOT, Counts, grid_over, nodes_for, refined, with_asked
from analyses.fragility.fitted import check_outcomes
from analyses.fragility.population import Cloud, Population
from analyses.fragility.source import Found, Source, check_domain, logs_of, through
from analyses.fragility.spec import Fragility
from analyses.fragility.swept import Swept
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.reliability.estimate import RAREST

_FIRST_NODES, _MOST_NODES, _FOR_A_MEMBER = 9, 33, 16
_DRAWS, _SHOWN = 2**13, 512


def learn_curve(job: Job, spec: Fragility, budget: int) -> tuple[StandIn, Cloud]:
    """One surrogate of each output over the intensity and the other inputs, refined for the whole curve."""
    assert isinstance(job.inputs, Swept)
    region = Region(job.space(job.model.inputs))
    low, high = job.inputs.span
    at = [{spec.intensity: low + share * (high - low)} for share in job.inputs.shares(logs_of(spec)).tolist()]
    task = map_task(job, region, DesignMap(kind="design_map", failure=spec.failure, at=at), budget, spec.options.batch)
    learnt = learn(job, task, "limit state")
    runs = Cloud.of_runs(learnt.fit.runs.x[:, region.names.index(spec.intensity)], learnt.fit.at_runs)
    check_outcomes(job, spec, runs)
    if not learnt.state.converged:
        cause = "the curve had not settled, and a failure region may still be missing"
        warn_unsettled(job, task, learnt.state, cause, "the runs were too few")
    else:
        warn_if_undefined(job, learnt.fit)
    return learnt.stand_in, runs


def solve_curve(job: Job, spec: Fragility, stand_in: StandIn | None = None, runs: Cloud | None = None) -> Found:
    """Importance sampling at each intensity, with a search of its own over the unknowns."""
    inputs, estimator, at = job.inputs, Estimator(job, spec.failure, stand_in), logs_of(spec)
    assert isinstance(inputs, Swept)
    estimator.problem.refuse_mostly_undefined()
    known: dict[float, Array] = {}
    beyond: dict[float, bool] = {}

    def scores(node: float) -> Array:
        job.report("Solving at each intensity", 0.5 + 0.4 * len(known) / (_MOST_NODES + at.size))
        share = inputs.shares(np.array([node]))
        if node in at:
            reading = estimator.read(share)
            known[node], beyond[node] = reading.bands, reading.extrapolated
        else:
            found = estimator.both(share, _DRAWS)
            known[node], beyond[node] = in_order(np.array([one.band for one in found])), found[1].extrapolated
        return known[node][:, VALUE]

    nodes = refined(with_asked(spec, inputs.even(_FIRST_NODES)), scores, _MOST_NODES + at.size, 0.6, 2.5)
    pf, grid = ndtr(np.stack([known[node] for node in nodes], axis=-1)), grid_over(nodes)
    _check_reach(spec, pf[:, VALUE])
    points, ways = np.append(at, grid), {VALUE: 0, LOW: -1, HIGH: 1}
    curves = np.array([[stats.interpolated(points, nodes, band[row], ways[row]) for row in range(3)] for band in pf])
    bands = _with_marks(curves, np.apply_along_axis(lambda one: stats.marks(grid, one[at.size :]), 2, curves))
    source = through(job, spec, stand_in, _DRAWS) if stand_in else Source(Population(job, spec), _DRAWS)
    population = source.population
    if population.centre.size:
        job.report("Bounding the dispersion", 0.9)
        bands[..., stats.DISPERSION] = _dispersions(job, source, nodes)
    if stand_in:
        job.adopt(estimator.problem.job)
    check_domain(job, spec, nodes, pf[:, VALUE], beyond.__getitem__)
    cloud = runs or population.cloud(population.centre, _SHOWN)
    return Found("conditional", grid, bands, cloud, population.ranges())


def _check_reach(spec: Fragility, pf: Array) -> None:
    cure = f"Check the condition, or widen the range of {spec.intensity}."
    if pf[1].max() <= RAREST:
        raise AnalysisError(f"No run fails at any intensity, so there is no curve to draw. {cure}")
    if pf[0].min() >= 1 - RAREST:
        raise AnalysisError(f"All runs fail at every intensity, so there is no curve to draw. {cure}")


@np.errstate(invalid="ignore")
def _with_marks(curves: Array, marks: Array) -> Array:
    """Add the median and the dispersion. A curve at the top of its error passes each level earliest."""
    early, late = marks[::-1][:, [VALUE, HIGH, LOW]]
    turned = [VALUE, HIGH, LOW]
    least, most = early[:, 2] - late[turned, 0], late[:, 2] - early[turned, 0]
    dispersion = np.array([np.fmax(least, 0), np.fmin(most, np.inf).clip(min=0)]) / 2
    return np.concatenate([curves, np.array([early[:, 1], late[:, 1]])[..., None], dispersion[..., None]], axis=2)


def _dispersions(job: Job, source: Source, nodes: Array) -> Array:
    """Those of the steepest and the flattest member, which the two bounding curves do not show."""
    population, even = source.population, np.linspace(nodes[0], nodes[-1], 4)

    def counts(theta: Array) -> Counts:
        return Counts(source, np.empty(0), nodes_for(population, even, [theta], PILOT, _FOR_A_MEMBER))

    def rough(theta: Array) -> Array:
        return counts(theta).rough(theta)[:, stats.MEDIAN :]

    members = []
    for theta in stats.extreme_members(rough, population.centre, [stats.DISPERSION], 0):
        own = counts(theta)
        members.append(own.bands(theta, own.clouds(theta, source.count), job.rng)[..., stats.DISPERSION :])
    return stats.envelope(members)[..., 0]
