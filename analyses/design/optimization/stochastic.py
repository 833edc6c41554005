"""`spsa`, and `adaptive_importance_sampling`, which is the same search on draws from learnt proposals."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from analyses.context import Estimate
from analyses.design.box import DesignBox
from analyses.design.optimization.aim import Aim, Finder, Found, Limit, Part
from analyses.design.optimization.gauges import Gauge, Reading
from analyses.design.optimization.proposals import Proposals
from analyses.design.optimization.result import Step
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.spsa import Rows, Walk
from analyses.design.optimization.tracks import Sampler, Track
from analyses.errors import AnalysisError, invalid
from analyses.job import Job
from analyses.log import BudgetSpent
from analyses.numerics.arrays import Array

_RUNS_AN_ITERATION = 100_000
"""What a search without a budget may spend, on average."""
_FEWEST_ITERATIONS = 80
"""Samples are cut down until the runs last for so many."""
_FEWEST_SAMPLES = 8
_VAGUE = 0.5
"""With this coefficient of variation, some four draws decide a measure."""
_PROBES, _REPEATS = (0.05, 0.005), 6


def with_plain_sampling(job: Job, spec: Optimization, box: DesignBox) -> Finder:
    return _finder(job, spec, box, adaptive=False)


def with_importance_sampling(job: Job, spec: Optimization, box: DesignBox) -> Finder:
    return _finder(job, spec, box, adaptive=True)


def _finder(job: Job, spec: Optimization, box: DesignBox, *, adaptive: bool) -> Finder:
    if job.model.black_box and job.model.black_box.simulator:
        cure = "Use auto or adaptive_kriging, which need a few."
        raise invalid(f"{spec.method} would ask the simulator for hundreds of batches in turn. {cure}", "method")
    for index, constraint in enumerate(spec.constraints):
        if constraint.failure is not None and constraint.max_width is not None:
            message = f"{spec.method} finds no slope in the width of a probability. Use auto or sample_average."
            raise invalid(message, "constraints", index, "max_width")
    aims = len({0, 1, *spec.weights}) if spec.weights else 1

    def find(aim: Aim) -> Found:
        runs = min(job.log.runs_left, (job.log.budget or np.inf) / aims)
        until = min(job.fraction + 0.8 / aims, 0.8)
        return Search(job, spec, box, aim, runs, adaptive=adaptive).run(until)

    return find


class Search:
    """For one aim, with at most `runs`. A row is the objective or a limit: a weighted sum of gauges."""

    def __init__(self, job: Job, spec: Optimization, box: DesignBox, aim: Aim, runs: float, *, adaptive: bool) -> None:
        self._job, self._spec, self._box, self._aim, self._adaptive = job, spec, box, aim, adaptive
        self._last_run = job.log.model_runs + runs
        terms: list[tuple[int, Part, Limit | None]] = [(0, part, None) for part in aim.parts if part.weight]
        terms += [(row, part, limit) for row, limit in enumerate(aim.limits, 1) for part in limit.parts]
        self._gauges = [self._gauge(part, limit) for _, part, limit in terms]
        self._paid = np.array([gauge.track.problem.job.log is job.log for gauge in self._gauges])
        self._weights = np.zeros((1 + len(aim.limits), len(terms)))
        for column, (row, part, _) in enumerate(terms):
            self._weights[row, column] = part.weight
        self._mosts = np.array([0, *(0 if _is_probability(one.parts[0]) else one.most for one in aim.limits)])
        self._walk = Walk(aim.start, len(aim.limits), job.rng)
        self._history: list[Step] = []

    def run(self, until: float) -> Found:
        x, slack, is_vague, has_settled = self._aim.start, np.empty(0), True, False
        with suppress(BudgetSpent):
            is_vague = self._iterate(until)
            is_at_rest = self._walk.settle()
            x, slack = self._walk.end(self._exact_limits)
            has_settled = not is_vague and is_at_rest and self._is_optimum(x)
        if is_vague:
            other = "auto" if self._adaptive else "adaptive_importance_sampling or auto"
            self._warn(f"Its draws were too few to steer by. Allow more runs, or use {other}.")
        elif not has_settled:
            self._warn("It was still moving, or found no slope. Allow more iterations and runs, or use auto.")
        entropies = (gauge.importance(x) for gauge in self._gauges)
        return Found(x, self._history, slack.tolist(), next(filter(None, entropies), {}))

    def _gauge(self, part: Part, limit: Limit | None) -> Gauge:
        spec, floats = self._spec, _is_probability(part) and limit is None
        level = (abs(limit.most) if limit else 0.5) if _is_probability(part) else None
        sampler = Sampler(self._job, part.measure, self._box)
        track = Track(sampler, part.measure, part.sign, spec.prediction_error, level, floats=floats)
        proposals = Proposals(track.problem.space.dimension, spec.options, self._job.rng) if self._adaptive else None
        return Gauge(track, spec.prediction_error, spec.options.target_cov, proposals)

    def _iterate(self, until: float) -> bool:
        """Until the iterations or the runs are used up. Says whether the late readings were vague."""
        job, walk, iterations = self._job, self._walk, self._spec.options.iterations
        runs = min(self._last_run - job.log.model_runs, _RUNS_AN_ITERATION * max(iterations, 200))
        probes = 5 * (self._box.size + 1) + 2 * _REPEATS
        most = runs / 2 / (min(iterations, _FEWEST_ITERATIONS) + probes)
        start, spent, done, covs = job.fraction, 0, 0.0, []
        for iteration in range(iterations):
            counts = self._counts(most)
            cost = 2 * int(counts @ self._paid)
            if done >= 1 or job.log.model_runs + cost > self._last_run:
                break
            for gauge in self._gauges if iteration % 10 == 0 else ():
                gauge.renew_thetas(walk.x, thorough=iteration % 50 == 10 or not iteration)
            sides, retune = walk.sides(wide=any(g.jumps for g in self._gauges)), iteration < 10 or iteration % 5 == 0
            found = [gauge.read(sides, count, retune=retune) for gauge, count in zip(self._gauges, counts, strict=True)]
            if all(found):
                readings = list(filter(None, found))
                self._note(readings, start + (until - start) * done)
                walk.step(sides, self._rows(readings), late=done >= 0.5)
                covs += [[reading.cov for reading in readings]] * (done >= 0.5)
            elif not walk.retreat():
                raise AnalysisError(
                    f"At the starting design the model mostly gives no number; for one, {job.log.failure_cause}. "
                    "Give the design inputs another value, or use auto."
                )
            spent += cost
            done = max(done, (iteration + 1) / iterations, spent / max(runs - probes * cost, runs / 2))
        return not covs or bool(np.median(covs, axis=0).max() > _VAGUE)

    def _counts(self, most: float) -> Array:
        """The draws of each gauge. Those that want few leave the rest of `most` to the others."""
        counts = np.minimum([gauge.wanted for gauge in self._gauges], _RUNS_AN_ITERATION)
        waiting = sorted(np.flatnonzero(self._paid), key=lambda index: counts[index])
        for served, index in enumerate(waiting):
            counts[index] = min(counts[index], max(most // (len(waiting) - served), _FEWEST_SAMPLES))
            most -= counts[index]
        return np.asarray(counts)

    def _rows(self, readings: Sequence[Reading]) -> Rows:
        guides, errors, rises = (self._weights @ np.array([(one.guide, one.noise, one.rise) for one in readings])).T
        return Rows(guides - self._mosts, errors, rises)

    def _note(self, readings: Sequence[Reading], fraction: float) -> None:
        value, half = (self._weights[0] @ np.array([(one.value, one.error) for one in readings])).tolist()
        first, job = self._aim.parts[0], self._job
        value *= first.sign if len(self._aim.parts) == 1 else 1
        least, most = (0.0, 1.0) if _is_probability(first) else (-np.inf, np.inf)
        error, design = (max(value - half, least), min(value + half, most)), self._box.design(self._walk.x)
        samples = max(gauge.count for gauge in self._gauges)
        step = Step(model_runs=job.log.model_runs, design=design, objective=value, error=error, samples=samples)
        self._history.append(step)
        job.report("Following the slope", fraction, Estimate(field="objective", value=value, error=error))

    def _exact_limits(self, x: Array) -> Array:
        sums = [sum(row[i] * self._gauges[i].exact(x) for i in np.flatnonzero(row)) for row in self._weights[1:]]
        return np.asarray(sums - self._mosts[1:])

    def _is_optimum(self, x: Array) -> bool:
        """Whether no short step is better time after time, and some step makes a difference."""
        (directions, weights), rises = self._walk.probes(x), []
        for size, sign, direction in product(_PROBES, (1, -1), directions):
            other, wins = x + sign * size * direction, 0
            sides = np.array([x, np.clip(other, 0, 1)])
            while np.abs(sides[1] - other).max() < size / 2 and (rows := self._compare(sides)):
                rises.append(rows.rises[0])
                negligible = weights @ rows.errors / 10 * (size < max(_PROBES))
                breaks = (rows.values + rows.rises / 2 > 0) & (weights == 0)
                if weights @ rows.rises >= -negligible or breaks.any():
                    break
                if (wins := wins + 1) == _REPEATS:
                    return False
        return any(rises) or not rises

    def _compare(self, sides: Array) -> Rows | None:
        found = [gauge.compare(sides) for gauge in self._gauges]
        return self._rows(list(filter(None, found))) if all(found) else None

    def _warn(self, cause: str) -> None:
        self._job.log.warn(
            f"The search did not settle, so a better design may exist. {cause}",
            caveat="the search did not settle",
            converged=False,
        )


def _is_probability(part: Part) -> bool:
    return part.measure.statistic == "probability"
