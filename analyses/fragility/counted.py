"""The conditional curve by counting: the same draws are run at one intensity after another."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from analyses.fragility import statistics as stats
from analyses.fragility.fitted import check_outcomes
from analyses.fragility.population import Cloud
from analyses.fragility.source import Found, Source, logs_of
from analyses.fragility.spec import Fragility
from analyses.fragility.swept import Swept
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval

FIRST_NODES = 7
_PILOT, _FOR_SEARCHING, _MOST_NODES = 256, 1024, 16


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
    """The nodes, and three points in each gap."""
    return np.interp(np.arange(4 * nodes.size - 3) / 4, np.arange(nodes.size), nodes)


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
        bands = stats.widened(bands, np.array([[self._curve(end) for end in side.T] for side in exact]))
        others = [self._source.others(cloud, theta, share) for cloud, share in zip(clouds, self._shares, strict=True)]
        return stats.with_doubt(bands, [self._values(_outcomes(one).mean(axis=2)) for one in zip(*others, strict=True)])

    def _curve(self, pf: Array) -> Array:
        return stats.interpolated(np.append(self._at, self.grid), self._nodes, pf)

    def _values(self, pf: Array) -> Array:
        curves = [self._curve(side) for side in pf]
        return stats.values_of(curves, [stats.marks(self.grid, curve[self._at.size :]) for curve in curves])


def _outcomes(clouds: Sequence[Cloud]) -> Array:
    """By bound, intensity and draw."""
    return 1.0 * np.stack([cloud.failed for cloud in clouds], axis=1)


def count_curve(job: Job, spec: Fragility, source: Source, budget: int | None = None) -> Found:
    """A `budget` is shared evenly among a few intensities. Without one, a small sample first shows where to count."""
    population, inputs, at = source.population, job.inputs, logs_of(spec)
    assert isinstance(inputs, Swept)
    nodes = with_asked(spec, inputs.even(FIRST_NODES))

    def scores(node: float) -> Array:
        cloud = population.cloud(population.centre, min(_PILOT, source.count), float(inputs.shares(np.array(node))))
        return np.asarray(ndtri(cloud.failed.mean(axis=1)))

    job.report("Finding where the curve rises", 0.5)
    if budget is None:
        nodes = refined(nodes, scores, _MOST_NODES + at.size, 1.2, 2.2)
    count = source.count if budget is None else min(source.count, budget // nodes.size)
    counts = Counts(source, at, nodes)
    members, seen, thetas = [], [], stats.extreme_members(counts.rough, population.centre, None, at.size)
    for done, theta in enumerate(thetas):

        def report(share: float, done: int = done) -> None:
            job.report("Counting failures", 0.55 + 0.45 * (done + share) / len(thetas))

        seen += (clouds := counts.clouds(theta, count, report))
        members.append(counts.bands(theta, clouds, job.rng))
    cloud = Cloud.joined(seen)
    check_outcomes(population.job, spec, cloud)
    return Found(
        "conditional", counts.grid, stats.envelope(members), cloud, population.ranges(), None, {"samples": count}
    )
