"""Optimising on fixed draws: a scan of the box, descents from its best designs, and those again on more draws.

The worst case is found by exchange: descend against the θ that are known, add the worst θ at the new design, repeat.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from analyses.context import Estimate
from analyses.design.box import DesignBox
from analyses.design.optimization.aim import Aim, Found, Limit, Part
from analyses.design.optimization.descent import Functions, Point, descend, point_of
from analyses.design.optimization.result import Measured, Step
from analyses.design.optimization.tracks import Sampler, Track
from analyses.design.prediction_error import PredictionError
from analyses.errors import AnalysisError
from analyses.job import Job
from analyses.log import BudgetSpent
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points

_FIRST_LEVEL = 0.01
_ROUNDS = 10


@dataclass(frozen=True, slots=True)
class Effort:
    scan: int = 48
    """Designs for each design input."""
    starts: int = 4
    coarse: int = 2**10
    """Draws for the scan, the first descents and the search for θ."""
    fine: int = 2**16
    importance: bool = True
    """Whether draws are moved to where rare contributions lie."""
    rounds: int = _ROUNDS
    """The most descents from one start, each on renewed draws."""
    stride: float = 1
    """How much longer the steps are over which slopes are taken. A small box is rougher for its size."""


class Sum:
    """A weighted sum of tracks, less a limit, for every combination of their θ."""

    def __init__(self, terms: Sequence[tuple[float, Track]], most: float = 0) -> None:
        self.terms, self.most = terms, most

    def guides(self, x: Array) -> Array:
        return np.ravel(reduce(np.add.outer, (weight * track.guides(x) for weight, track in self.terms))) - self.most

    def worst(self, x: Array) -> float:
        return sum(weight * track.worst(x) for weight, track in self.terms)


class SampleAverage:
    """A `Finder`. What it has learnt of θ serves its later aims too."""

    def __init__(self, job: Job, box: DesignBox, error: PredictionError | None, effort: Effort) -> None:
        self.job, self.box, self.effort, self._error = job, box, effort, error
        self._samplers: dict[tuple[str | None, str | None], Sampler] = {}
        self._tracks: dict[tuple[Measured, int, bool, int | None], Track] = {}
        self._history: list[Step] = []
        self._latest = box.start
        self._drawn_for: Array | None = None

    def __call__(self, aim: Aim) -> Found:
        self._history, self._latest = [], aim.start
        try:
            objective, limits = self.sums(aim)
            if aim.near and aim.start is self._drawn_for:
                return self._nudge(objective, limits, aim.start)
            starts = [aim.start] if aim.near else self._survey(objective, limits, aim.start)
            ends = [self._refine(objective, limits, start) for start in reversed(starts)]
        except BudgetSpent:
            cure = "Raise it, or use auto, which needs far fewer runs."
            self.job.log.warn(
                f"The budget ended the search. {cure}", caveat="the search was cut short", converged=False
            )
            return Found(self._latest, self._history)
        _, x, slack, settled = min(ends, key=lambda end: end[0])
        if not settled:
            self.job.log.warn(
                "The design kept moving as the draws and the worst case were renewed, so a better one may exist. "
                "The figures of this design are not in doubt.",
                caveat="the search did not settle",
                converged=False,
            )
        return Found(x, self._history, slack)

    def sums(self, aim: Aim) -> tuple[Sum, list[Sum]]:
        objective = Sum([(part.weight, self.track(part, floats=True)) for part in aim.parts])
        return objective, [self._limit(limit) for limit in aim.limits]

    def track(self, part: Part, *, floats: bool = False, constraint: int | None = None) -> Track:
        measure = part.measure
        floats = floats and measure.statistic == "probability"
        if (quantity := (measure.output, measure.failure)) not in self._samplers:
            self._samplers[quantity] = Sampler(self.job, measure, self.box)
        if (key := (measure, part.sign, floats, constraint)) not in self._tracks:
            level = _FIRST_LEVEL if floats else None
            self._tracks[key] = Track(self._samplers[quantity], measure, part.sign, self._error, level, floats=floats)
        return self._tracks[key]

    def count(self, track: Track, size: int) -> int:
        """Searched boxes are dear."""
        dear = track.problem.search.searched and self.effort.importance
        return max(size // 8, self.effort.coarse // 2) if dear else size

    def _limit(self, limit: Limit) -> Sum:
        if not limit.is_probability:
            return Sum([(1, self.track(part)) for part in limit.parts], limit.most)
        track = self.track(limit.parts[0], constraint=limit.constraint)
        track.steer_at(abs(limit.most))
        return Sum([(1, track)])

    def _survey(self, objective: Sum, limits: Sequence[Sum], start: Array) -> list[Array]:
        """The local optima that may be the best."""
        self.job.report("Scanning the designs", self.job.fraction)
        tracks, effort = _tracks_of(objective, *limits), self.effort
        for track in tracks:
            track.level = _FIRST_LEVEL if track.floats else track.level
            track.use(track.wide() if effort.importance else None, effort.coarse)
        designs = [start, *screening_points(self.box.size, min(effort.scan * self.box.size, 512)).T]
        best = start
        for _ in range(5):
            gains = [track.find_worse_theta(best) for track in tracks]
            gains += [track.widens(best) for track in tracks if effort.importance]
            functions = _scaled(objective, limits, designs)
            points = sorted((point_of(functions, x) for x in designs), key=_merit)
            if points[0].x is best and not any(gains):
                break
            self._latest = best = points[0].x
        if not np.isfinite(points[0].objective):
            cause = self.job.log.failure_cause
            raise AnalysisError(f"At no design does the model give numbers; for one, {cause}. Correct the model.")
        self._note(objective, start)
        starts = _apart(points, 0.25)[: effort.starts]
        starts += [start] * all(np.abs(start - other).max() > 0.1 for other in starts)
        paths = [descend(_scaled(objective, limits, _around(x)), x, 1e-2) for x in starts]
        ends = sorted((point_of(functions, path[-1]) for path in paths), key=_merit)
        for x in next(path for path in paths if path[-1] is ends[0].x):
            self._note(objective, x)
        is_rough = any(track.proposal or track.problem.unknowns for track in tracks)
        return _apart([end for end in ends if _merit(end) <= _merit(ends[0]) + (0.3 if is_rough else 0.05)], 0.1)[:3]

    def _refine(
        self, objective: Sum, limits: Sequence[Sum], x: Array
    ) -> tuple[tuple[float, float], Array, list[float], bool]:
        """The rank, the design, each limit's slack, and whether it settled."""
        tracks, effort, is_fine, settled = _tracks_of(objective, *limits), self.effort, False, False
        for _ in range(effort.rounds):
            self.job.report("Refining the design", self.job.fraction)
            is_fine = is_fine or not any(t.proposal or t.floats or t.problem.unknowns for t in tracks)
            for track in tracks:
                self._renew(track, x, effort.fine if is_fine else max(effort.fine // 8, effort.coarse))
            functions = _scaled(objective, limits, _around(x))
            path = descend(functions, x, effort.stride * (1e-3 if is_fine else 3e-3))
            moved, x = np.abs(path[-1] - x).max(), path[-1]
            for point in path[1:]:
                self._note(objective, point)
            before = point_of(functions, x)
            self._exchange(tracks, x, thorough=is_fine)
            after = point_of(functions, x)
            holds = after.objective - before.objective < 0.003 and after.rank[0] - before.rank[0] < 0.003
            if settled := is_fine and holds and (moved < 0.03 or not any(t.proposal or t.floats for t in tracks)):
                break
            is_fine = is_fine or (holds and moved < 0.05)
        self._drawn_for = x
        return (max(after.violation - 0.01, 0), objective.worst(x)), x, _slack(limits, x), settled

    def _nudge(self, objective: Sum, limits: Sequence[Sum], x: Array) -> Found:
        """On the very draws whose bias the new limits make up for."""
        self._exchange(_tracks_of(objective, *limits), x, thorough=False)
        self._drawn_for = x = descend(_scaled(objective, limits, _around(x)), x, 1e-3)[-1]
        self._note(objective, x)
        return Found(x, self._history, _slack(limits, x))

    def _renew(self, track: Track, x: Array, size: int) -> None:
        if self.effort.importance:
            proposal = track.adapted(x)
            track.problem.audit(track.sampler.plain(self.effort.coarse), track.problem.t(x, track.thetas[-1]), 1, -1)
            track.use(proposal, self.count(track, size // 2 if proposal else size))
        elif track.draws.count != size:
            track.use(None, size)
        track.follow(x)

    def _exchange(self, tracks: Sequence[Track], x: Array, *, thorough: bool) -> None:
        for track in tracks:
            if track.problem.unknowns:
                proposal, count = track.proposal, track.draws.count
                scout = Track(track.sampler, track.measure, track.sign, self._error, track.level)
                scout.thetas = track.thetas
                scout.use(proposal, min(count, 2 * self.effort.coarse))
                scout.find_worse_theta(x, thorough=thorough)
                track.thetas = scout.thetas

    def _note(self, objective: Sum, x: Array) -> None:
        sign = objective.terms[0][1].sign if len(objective.terms) == 1 else 1
        self._latest, value = x, sign * objective.worst(x)
        if np.isfinite(value) and not (self._history and self._history[-1].design == self.box.design(x)):
            self._history.append(Step(model_runs=self.job.log.model_runs, design=self.box.design(x), objective=value))
            self.job.report("Refining the design", self.job.fraction, Estimate(field="objective", value=value))


def _tracks_of(*sums: Sum) -> list[Track]:
    return list(dict.fromkeys(track for one in sums for _, track in one.terms))


def _around(x: Array) -> list[Array]:
    return [x, *np.clip(x + 0.1 * np.vstack([np.eye(x.size), -np.eye(x.size)]), 0, 1)]


def _scales(sums: Sequence[Sum], designs: Sequence[Array]) -> list[float]:
    """How much each varies over these designs. The better half sets the scale, as the worse may run away."""
    scales = []
    for one in sums:
        values = np.array([one.guides(x).max() for x in designs])
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        spread = np.quantile(values, 0.5 if values.size > 20 else 0.75) - values.min()
        scales.append(float(max(spread, 1e-3 * np.ptp(values)) or np.abs(values).max() or 1))
    return scales


def _slack(limits: Sequence[Sum], x: Array) -> list[float]:
    scales = _scales(limits, _around(x))
    return [float(-limit.guides(x).max() / scale) for limit, scale in zip(limits, scales, strict=True)]


def _scaled(objective: Sum, limits: Sequence[Sum], designs: Sequence[Array]) -> Functions:
    own, *scales = _scales([objective, *limits], designs)
    origin = min((value for x in designs if np.isfinite(value := objective.guides(x).max())), default=0)

    def functions(x: Array) -> tuple[Array, Array]:
        constraints = [limit.guides(x) / scale for limit, scale in zip(limits, scales, strict=True)]
        return (objective.guides(x) - origin) / own, np.concatenate([[], *constraints])

    return functions


def _merit(point: Point) -> float:
    """Limits are only roughly known at first, so a design may break them a little."""
    return point.objective + 10 * max(point.violation, 0)


def _apart(points: Sequence[Point], distance: float) -> list[Array]:
    chosen: list[Array] = []
    for point in points:
        if np.isfinite(point.objective) and all(np.abs(point.x - x).max() > distance for x in chosen):
            chosen.append(point.x)
    return chosen
