"""The conditional curve by counting: the same draws are run at one intensity after another."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from analyses.design.maps.surface import VALUE
from analyses.fragility import statistics as stats
from analyses.fragility.fitted import check_outcomes
from analyses.fragility.population import Cloud, Population
from analyses.fragility.source import Found, Source, check_domain, logs_of
from analyses.fragility.spec import Fragility
from analyses.fragility.swept import Swept
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval

FIRST_NODES, PILOT = 7, 256
_BETWEEN = 4  # steps of the curve from node to node
_LEAST_PILOT, _FOR_SEARCHING, _MOST_NODES = 12, 1024, 16


def refined(nodes: Array, scores: Callable[[float], Array], most: int, jump: float, reach: float) -> Array:
    """Halve the gaps across which either bound's score, within ±`reach`, changes by more than `jump`."""
    known = {node: scores(node).clip(-reach, reach) for node in nodes.tolist()}
    while len(known) < most:
        rising = sorted(known)
        jumps = np.abs(np.diff([known[node] for node in rising], axis=0)).max(axis=1)
        if jumps.max() <= jump:
            break
        middle = (rising[jumps.argmax()] + rising[jumps.argmax() + 1]) / 2
        known[middle] = scores(middle).clip(-reach, reach)
    return np.array(sorted(known))


def with_asked(spec: Fragility, even: Array) -> Array:
    """The intensities that are asked for, and those of `even` that are its ends or not near one."""
    at = logs_of(spec)
    room = np.abs(even[:, None] - at).min(axis=1, initial=np.inf)
    wanted = room > 0.4 * (even[1] - even[0])
    wanted[[0, -1]] = room[[0, -1]] > 1e-9
    return np.union1d(at, even[wanted])


def grid_over(nodes: Array) -> Array:
    """The nodes, and points in each gap."""
    return np.interp(np.arange(_BETWEEN * (nodes.size - 1) + 1) / _BETWEEN, np.arange(nodes.size), nodes)


class Counts:
    def __init__(self, source: Source, at: Array, nodes: Array) -> None:
        inputs = source.population.job.inputs
        assert isinstance(inputs, Swept)
        self._source, self._shares, self._nodes, self._at = source, inputs.shares(nodes), nodes, at
        self.grid = grid_over(nodes)

    def clouds(self, theta: Array, count: int, report: Callable[[float], None] = lambda _: None) -> list[Cloud]:
        clouds = []
        for done, share in enumerate(self._shares):
            report(done / self._shares.size)
            clouds.append(self._source.population.cloud(theta, count, share))
        return clouds

    def rough(self, theta: Array) -> Array:
        return self._values(_outcomes(self.clouds(theta, min(self._source.count, _FOR_SEARCHING))).mean(axis=2))

    def bands(self, theta: Array, clouds: Sequence[Cloud], rng: np.random.Generator) -> Array:
        """A resample takes each draw with all its intensities."""
        failed, count = _outcomes(clouds), clouds[0].x.size
        weights = (np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(stats.RESAMPLES))
        bands = stats.bands_of(self._values(failed.mean(axis=2)), [self._values(failed @ w / count) for w in weights])
        exact = np.array([[binomial_interval(hits, count) for hits in side] for side in failed.sum(axis=2)])
        reach = [[self._curve(side[:, 0], -1), self._curve(side[:, 1], 1)] for side in exact]
        gaps = [stats.read(self.grid, [self._curve(side, way) for way in (-1, 1)]) for side in failed.mean(axis=2)]
        bands = stats.widened(stats.widened(bands, np.array(reach)), np.array(gaps))
        others = [self._source.others(cloud, theta, share) for cloud, share in zip(clouds, self._shares, strict=True)]
        return stats.with_doubt(bands, [self._values(_outcomes(one).mean(axis=2)) for one in zip(*others, strict=True)])

    def _curve(self, pf: Array, way: int = 0) -> Array:
        return stats.interpolated(np.append(self._at, self.grid), self._nodes, pf, way)

    def _values(self, pf: Array) -> Array:
        return stats.read(self.grid, [self._curve(side) for side in pf])


def nodes_for(population: Population, nodes: Array, thetas: Sequence[Array], count: int, most: int) -> Array:
    """With more where small samples show that the curve of one of these members rises steeply."""
    inputs = population.job.inputs
    assert isinstance(inputs, Swept)

    def scores(node: float) -> Array:
        share = float(inputs.shares(np.array(node)))
        return np.concatenate([ndtri(population.cloud(theta, count, share).failed.mean(axis=1)) for theta in thetas])

    return refined(nodes, scores, most, 1.2, min(2.2, float(-ndtri(2 / count))))


def _outcomes(clouds: Sequence[Cloud]) -> Array:
    """By bound, intensity and draw."""
    return 1.0 * np.stack([cloud.failed for cloud in clouds], axis=1)


def count_curve(job: Job, spec: Fragility, source: Source, budget: int | None = None) -> Found:
    """A small sample first shows where to count. What it leaves of a `budget` is shared evenly."""
    population, inputs, at = source.population, job.inputs, logs_of(spec)
    assert isinstance(inputs, Swept)
    job.report("Finding where the curve rises", 0.5)
    nodes, centre = with_asked(spec, inputs.even(FIRST_NODES)), population.centre
    looked_at = [centre, 0 * centre, 2 * centre] if centre.size else [centre]
    most = (_MOST_NODES * 2 if centre.size else _MOST_NODES) + at.size
    pilot = min(PILOT, source.count) if budget is None else min(PILOT, budget // (8 * most))
    if pilot >= _LEAST_PILOT:
        nodes = nodes_for(population, nodes, looked_at, pilot, most)
    spent = pilot * nodes.size * (pilot >= _LEAST_PILOT)
    count = source.count if budget is None else min(source.count, (budget - spent) // nodes.size)
    counts = Counts(source, at, nodes)
    members, seen, thetas = [], [], stats.extreme_members(counts.rough, population.centre, None, at.size)
    for done, theta in enumerate(thetas):

        def report(share: float, done: int = done) -> None:
            job.report("Counting failures", 0.55 + 0.45 * (done + share) / len(thetas))

        seen += (clouds := counts.clouds(theta, count, report))
        members.append(counts.bands(theta, clouds, job.rng))
    cloud, bands = Cloud.joined(seen), stats.envelope(members)

    def is_outside(node: float) -> bool:
        return any(population.is_outside(theta, float(inputs.shares(np.array(node)))) for theta in thetas)

    check_domain(job, spec, nodes, bands[:, VALUE, at.size : stats.MEDIAN : _BETWEEN], is_outside)
    check_outcomes(population.job, spec, cloud)
    return Found("conditional", counts.grid, bands, cloud, population.ranges(), None, {"samples": count})
