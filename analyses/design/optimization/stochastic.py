"""`spsa`, and `adaptive_importance_sampling`, which is the same search on draws from learnt proposals."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from analyses.context import Estimate
from analyses.design.box import DesignBox
from analyses.design.optimization.aim import Aim, Finder, Found, Limit, Part
from analyses.design.optimization.gauges import LEAST_SAMPLES, Gauge, Reading
from analyses.design.optimization.proposals import Proposals
from analyses.design.optimization.result import Step
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.spsa import Walk
from analyses.design.optimization.tracks import Sampler, Track
from analyses.errors import AnalysisError, invalid
from analyses.job import Job
from analyses.log import BudgetSpent
from analyses.numerics.arrays import Array

_RUNS_AN_ITERATION = 50_000
"""What a search without a budget may spend, on average."""
_FEWEST_ITERATIONS = 80
"""Samples are cut down until the runs last for so many."""
_FEWEST_SAMPLES = 8
_VAGUE = 0.5
"""With this coefficient of variation, some four draws decide a measure."""
_PROBE, _REPEATS = 0.05, 6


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
    """For one aim, with at most `runs`."""

    def __init__(self, job: Job, spec: Optimization, box: DesignBox, aim: Aim, runs: float, *, adaptive: bool) -> None:
        self._job, self._spec, self._box, self._aim, self._adaptive = job, spec, box, aim, adaptive
        self._last_run = job.log.model_runs + runs
        self._rows = [[self._gauge(part) for part in aim.parts if part.weight]]
        self._rows += [[self._gauge(part, limit) for part in limit.parts] for limit in aim.limits]
        self._gauges = [gauge for row in self._rows for _, gauge in row]
        self._mosts = np.array([0, *(0 if _is_probability(one.parts[0]) else one.most for one in aim.limits)])
        self._walk = Walk(aim.start, len(aim.limits), job.rng)
        self._history: list[Step] = []

    def run(self, until: float) -> Found:
        x, slack, vague, settled = self._aim.start, np.empty(0), True, False
        with suppress(BudgetSpent):
            vague = self._iterate(until)
            x, slack = self._walk.end(self._exact_limits)
            settled = self._walk.has_settled() and not vague and not self._can_improve(x, slack)
        if vague:
            other = "auto" if self._adaptive else "adaptive_importance_sampling or auto"
            self._warn(f"The draws were too few to steer by. Allow more runs, or use {other}.")
        elif not settled:
            self._warn("The design was still moving or had no slope to follow. Allow more iterations, or use auto.")
        entropies = (gauge.importance(x) for gauge in self._gauges)
        return Found(x, self._history, slack.tolist(), next(filter(None, entropies), {}))

    def _gauge(self, part: Part, limit: Limit | None = None) -> tuple[float, Gauge]:
        spec, floats = self._spec, _is_probability(part) and limit is None
        level = (abs(limit.most) if limit else 0.5) if _is_probability(part) else None
        sampler = Sampler(self._job, part.measure, self._box)
        track = Track(sampler, part.measure, part.sign, spec.prediction_error, level, floats=floats)
        proposals = Proposals(track.problem.space.dimension, spec.options, self._job.rng) if self._adaptive else None
        return part.weight, Gauge(track, spec.prediction_error, spec.options.target_cov, proposals)

    def _iterate(self, until: float) -> bool:
        """Until the iterations or the runs are used up. Says whether the late estimates were vague."""
        job, walk, iterations = self._job, self._walk, self._spec.options.iterations
        paid = [gauge for gauge in self._gauges if gauge.track.problem.job.log is job.log]
        runs = min(self._last_run - job.log.model_runs, 2 * _RUNS_AN_ITERATION * max(iterations, 200) * len(paid))
        probes = min(3 * self._box.size + _REPEATS, _FEWEST_ITERATIONS)
        most = (
            max(int(runs / (2 * len(paid) * (min(iterations, _FEWEST_ITERATIONS) + probes))), _FEWEST_SAMPLES)
            if paid
            else _RUNS_AN_ITERATION
        )
        start, spent, cost, done, covs = job.fraction, 0, 0, 0.0, []
        for iteration in range(iterations):
            if done >= 1 or job.log.model_runs + 2 * most * len(paid) > self._last_run:
                break
            if iteration % 10 == 0:
                for gauge in self._gauges:
                    gauge.renew_thetas(walk.x, thorough=iteration % 50 == 10 or not iteration)
            sides, retune = walk.sides(wide=any(g.jumps for g in self._gauges)), iteration < 10 or iteration % 5 == 0
            readings = {
                g: g.read(sides, most if g in paid else _RUNS_AN_ITERATION, retune=retune) for g in self._gauges
            }
            if sums := self._sums(readings):
                self._note(sums[0], start + (until - start) * done)
                guides, rises = np.array([(row.guide, row.rise) for row in sums]).T
                walk.step(sides, guides - self._mosts, rises, late=done >= 0.5)
                covs += [[row.cov for row in sums]] * (done >= 0.5)
            elif not walk.retreat():
                raise AnalysisError(
                    f"At the starting design the model mostly gives no number; for one, {job.log.failure_cause}. "
                    "Give the design inputs another value, or use auto."
                )
            spent += (cost := 2 * sum(gauge.count for gauge in paid))
            done = max(done, (iteration + 1) / iterations, (spent + cost * probes * spent / runs) / runs if paid else 0)
        return not covs or bool(np.median(covs, axis=0).max() > _VAGUE)

    def _sums(self, readings: dict[Gauge, Reading | None]) -> list[Reading]:
        """Of each row; or none, if one has no reading."""
        sums = []
        for row in self._rows:
            parts = [(weight, reading) for weight, gauge in row if (reading := readings[gauge])]
            if len(parts) < len(row):
                return []
            totals = sum(weight * np.array([one.guide, one.rise, one.value, one.error]) for weight, one in parts)
            sums.append(Reading(*totals.tolist(), max(one.cov for _, one in parts), np.empty(0), np.empty(0)))
        return sums

    def _note(self, objective: Reading, fraction: float) -> None:
        value = objective.value * (self._aim.parts[0].sign if len(self._aim.parts) == 1 else 1)
        ends = np.array([value - objective.error, value + objective.error])
        error = tuple((np.clip(ends, 0, 1) if _is_probability(self._aim.parts[0]) else ends).tolist())
        design, samples = self._box.design(self._walk.x), max(gauge.count for gauge in self._gauges)
        runs = self._job.log.model_runs
        self._history.append(Step(model_runs=runs, design=design, objective=value, error=error, samples=samples))
        self._job.report("Following the slope", fraction, Estimate(field="objective", value=value, error=error))

    def _exact_limits(self, x: Array) -> Array:
        sums = [sum(weight * gauge.exact(x) for weight, gauge in row) for row in self._rows[1:]]
        return np.asarray(sums - self._mosts[1:])

    def _can_improve(self, x: Array, slack: Sequence[float]) -> bool:
        """Whether a step along one input is better time after time, or none makes any difference."""
        rises = []
        for other in np.clip(x + _PROBE * np.vstack([np.eye(x.size), -np.eye(x.size)]), 0, 1):
            for _ in range(_REPEATS * bool((other != x).any())):
                sums = self._sums({gauge: gauge.compare(np.array([x, other])) for gauge in self._gauges})
                if not sums:
                    break
                rises += [row.rise for row in sums]
                limits = np.array([row.guide + row.rise / 2 for row in sums]) - self._mosts
                if sums[0].rise >= 0 or (limits[1:] > 0).any():
                    break
            else:
                if (other != x).any():
                    return True
        return not any(rises)

    def _warn(self, cause: str) -> None:
        self._job.log.warn(
            f"The search did not settle, so a better design may exist. {cause}",
            caveat="the search did not settle",
            converged=False,
        )


def _is_probability(part: Part) -> bool:
    return part.measure.statistic == "probability"
