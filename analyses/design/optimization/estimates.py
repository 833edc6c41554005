"""The measures of one design from fresh draws. An optimiser's own values flatter the design that it chose."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from analyses.design.box import DesignBox
from analyses.design.optimization.aim import with_prediction_error
from analyses.design.optimization.result import Measured
from analyses.design.optimization.tracks import Sampler, Track
from analyses.design.prediction_error import PredictionError
from analyses.job import Analyse, Job
from analyses.log import UNDEFINED, Log
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import binomial_interval
from analyses.propagation.analysis import propagate
from analyses.propagation.spec import Propagation
from analyses.propagation.tails import UNRELIABLE
from analyses.reliability.analysis import assess
from analyses.reliability.quantile import find_quantile
from analyses.reliability.spec import Quantile, Reliability, ReliabilityOptions
from analyses.results import Envelope, Pair, PairError, Result

_REPLICATES = 16
_FOR_A_PROPOSAL = 8000
"""Runs. A probability needs twice as many, or its proposal can miss a second failure mode and still look exact."""
_LEAST_DEFENCE = 37
"""Over the number of draws, a probability that a proposal cannot hide: a tenth of its draws follow the inputs' law."""
_TOO_FEW = "Too few runs were left to estimate it. Raise the budget, or use auto."


@dataclass(frozen=True, slots=True)
class Estimated:
    value: Pair
    error: PairError | None
    log: Log
    """Its doubts. They matter only if this design is the one that is reported."""
    envelope: Envelope | None = None

    @property
    def ends(self) -> PairError:
        return self.error or ((self.value[0],) * 2, (self.value[1],) * 2)


Estimator = Callable[[Measured, Mapping[str, float]], Estimated]


def on_the_model(job: Job, question: Any) -> Result:
    """The `Analyse` for a model that is run directly."""
    if isinstance(question, Propagation):
        return propagate(job, question)
    return assess(job, question) if isinstance(question, Reliability) else find_quantile(job, question)


class Thorough:
    """An `Estimator` by the analysis of each measure's own kind, which `analyse` answers."""

    def __init__(self, job: Job, error: PredictionError | None, analyse: Analyse = on_the_model) -> None:
        self._job, self._error, self._analyse = job, error, analyse
        self._answers: dict[str, tuple[Any, Log]] = {}

    def __call__(self, measure: Measured, design: Mapping[str, float]) -> Estimated:
        result, log = self._answer(_question(measure), design)
        field = "pf" if measure.statistic == "probability" else measure.statistic
        found = Estimated(getattr(result, field), getattr(result.error, field), log, result.envelope)
        if measure.statistic == "std":
            return _widened(found, Estimated(result.mean, result.error.mean, log), self._error)
        if measure.statistic == "mean" and self._analyse is on_the_model and _looseness(found) > 0.004:
            weighted = sampled(self._job, measure, design, 2**18, only_weighted=True)
            if weighted and _looseness(weighted) < _looseness(found):
                is_resolved = log.caveats == [UNRELIABLE] and _looseness(weighted) < 0.01
                return replace(weighted, log=weighted.log if is_resolved else log, envelope=found.envelope)
        return found

    def _answer(self, question: Any, design: Mapping[str, float]) -> tuple[Any, Log]:
        if (key := repr((question, design))) not in self._answers:
            inner = self._job.afresh(self._job.inputs.at_design(design))
            with self._job.relaying(inner, self._job.fraction, estimates=False):
                self._answers[key] = self._analyse(inner, question), _counted(self._job, inner)
        return self._answers[key]


class Frugal:
    """An `Estimator` that spends at most `runs` on each measure, for precise inputs."""

    def __init__(self, job: Job, error: PredictionError | None, runs: int) -> None:
        self._job, self._error, self._runs = job, error, runs

    def __call__(self, measure: Measured, design: Mapping[str, float]) -> Estimated:
        log, before = self._job.log, self._job.log.model_runs
        found = sampled(self._job, measure, design, self._runs, self._error)
        assert found
        assert log.budget
        log.budget += log.model_runs - before  # these runs were set aside, and are not the search's
        return found

    def affords(self, estimates: int) -> bool:
        """Set the runs for that many more estimates aside, if the search keeps as many for itself."""
        log, runs = self._job.log, estimates * self._runs
        assert log.budget
        if log.runs_left < 2 * runs:
            return False
        log.budget -= runs
        return True


def sampled(
    job: Job,
    measure: Measured,
    design: Mapping[str, float],
    runs: int,
    error: PredictionError | None = None,
    *,
    only_weighted: bool = False,
) -> Estimated | None:
    """From independent replicates, with importance sampling where it pays. Or else None, if `only_weighted`."""
    inner = job.afresh(job.inputs)
    inner.log.budget = job.log.budget and runs
    with job.relaying(inner, job.fraction, estimates=False):
        bounds = _replicated(inner, measure, design, runs, error, only_weighted=only_weighted)
    log = _counted(job, inner)
    if not bounds:
        return None
    (low, low_error), (high, high_error) = sorted([bounds[0], bounds[-1]])
    return Estimated((low, high), (low_error, high_error), log)


def _replicated(
    inner: Job,
    measure: Measured,
    design: Mapping[str, float],
    runs: int,
    error: PredictionError | None,
    *,
    only_weighted: bool,
) -> list[tuple[float, Pair]]:
    """Each bound with its error."""
    box = DesignBox(inner.inputs)
    x, bounds = box.shares(design), []
    sampler, counts = Sampler(inner, measure, box), measure.statistic == "probability"
    is_precise = sampler.problem.is_precise
    for sign in (1,) if is_precise else (-1, 1):
        track = Track(sampler, measure, sign, error, 0.01 if counts else None, floats=counts)
        track.use(None, 1024)
        track.find_worse_theta(x)
        proposal = track.adapted(x, min(runs // 16, 1024)) if runs >= _FOR_A_PROPOSAL * (1 + counts) else None
        if only_weighted and proposal is None:
            return []
        track.use(proposal, 2048)
        track.find_worse_theta(x, thorough=True)
        track.thetas = [track.thetas[int(track.guides(x).argmax())] if not is_precise else track.problem.centre]
        left = int(min(runs, inner.log.runs_left))
        replicates = min(_REPLICATES if counts or measure.statistic == "mean" else 4, left)
        values = []
        for _ in range(replicates):
            track.sampler.forget()
            track.use(proposal, left // replicates)
            values.append(sign * track.worst(x))
        value, ends, is_rough = _pooled(np.array(values), track)
        bounds.append((value, ends))
        if is_rough:
            inner.log.warn(_TOO_FEW, caveat="the runs were too few", converged=False)
    if inner.log.failed_runs:
        inner.log.add_caveat(UNDEFINED)
    if counts and inner.log.failed_runs:  # they counted as failures, and may all be safe
        bounds.insert(0, (0.0, (0.0, bounds[0][1][1])))
    return bounds


def _pooled(values: Array, track: Track) -> tuple[float, Pair, bool]:
    """The mean of the replicates, its 95 % interval, and whether they were too small to trust that."""
    value, statistic, count = float(values.mean()), track.measure.statistic, track.draws.count
    if not track.problem.space.dimension:
        return value, (value, value), False
    if not np.isfinite(value):
        return value, (-np.inf, np.inf), True
    half = float(stdtrit(values.size - 1, 0.975) * np.hypot.reduce(values - value))
    half /= (values.size * (values.size - 1)) ** 0.5
    if statistic == "mean":  # rare draws that were all but missed leave one replicate far from the rest, or all at 0
        gaps = np.abs(values - np.median(values))
        is_lopsided = gaps.max() > 0.5 * gaps.sum() and half > 0.05 * abs(value)
        return value, (value - half, value + half), bool(is_lopsided or not values.any())
    if statistic != "probability":
        return value, (value - half, value + half), count * track.tail < 10 and track.proposal is None
    if track.proposal is None:
        return value, binomial_interval(value * count * values.size, count * values.size), False
    if half < min(value, 1 - value):
        return value, (value - half, value + half), False
    rare = min(value, 1 - value) + max(half, _LEAST_DEFENCE / (count * values.size))
    return value, (0.0, min(rare, 1)) if value < 0.5 else (max(1 - rare, 0), 1.0), False


def _question(measure: Measured) -> Any:
    if measure.failure is not None:
        return Reliability(kind="reliability", failure=measure.failure, options=ReliabilityOptions(cov=0.01))
    assert measure.output is not None
    if measure.probability is None:
        return Propagation(kind="propagation", output=measure.output)
    return Quantile(kind="quantile", output=measure.output, probability=measure.probability)


def _counted(job: Job, inner: Job) -> Log:
    """Count the runs of the inner job, and give the rest of its log."""
    runs = {"model_runs", "failed_runs", "failure_cause"}
    job.log.absorb(Log(**inner.log.model_dump(include=runs)))
    job.inferred |= inner.inferred
    return Log(**inner.log.model_dump(exclude=runs))


def _looseness(found: Estimated) -> float:
    return max((high - low) / (2 * abs(value) or 1) for value, (low, high) in zip(found.value, found.ends, strict=True))


def _widened(std: Estimated, mean: Estimated, error: PredictionError | None) -> Estimated:
    """The bounds of the mean and of the scatter are joined as if one θ gave both, which errs outwards."""

    def sizes(low: float, high: float) -> tuple[float, float]:
        return max(low, -high, 0), max(-low, high)

    (least, most), (surely, at_most) = sizes(*mean.value), sizes(mean.ends[0][0], mean.ends[1][1])
    value = with_prediction_error(np.array(std.value), np.array([least, most]), error)
    means = np.array([[surely, 2 * least - surely], [2 * most - at_most, at_most]])
    ends = with_prediction_error(np.array(std.ends), np.nan_to_num(means, nan=np.inf), error).tolist()
    return replace(std, value=tuple(value.tolist()), error=std.error and (tuple(ends[0]), tuple(ends[1])))
