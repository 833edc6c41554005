"""All candidates on the same draws. A score is the output, turned and scaled so that less wins and errors add."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from analyses.design.box import DesignBox
from analyses.design.dominance.boxes import EFFORTS, Searched, search_duels
from analyses.design.dominance.candidates import Designs
from analyses.design.dominance.chances import counted, integrated
from analyses.design.dominance.spec import Dominance
from analyses.design.dominance.tally import Chances
from analyses.errors import AnalysisError, invalid
from analyses.inputs.space import Boxes, Draws
from analyses.job import Job
from analyses.numerics.arrays import Array, between
from analyses.numerics.empirical import std_bounds
from analyses.numerics.mesh import per_run
from analyses.numerics.scores import sobol, sobol_scores
from analyses.search.boxes import LOWER, UPPER
from analyses.search.problem import Problem

_AUDITED = 256
_POINTS_OF_A_CDF = 2
_OVERSHOOT = 0.02
"""The share of draws at which a surrogate of a positive output may fall to 0 or below."""


@dataclass(frozen=True, slots=True)
class Sample:
    draws: list[Draws]
    """The same for all candidates, but each remembers its own inputs."""
    errors: Array
    """By candidate, repeat and draw: correlated errors of unit scale, or the points at which they are integrated."""
    duels: dict[tuple[float, ...], "Duels"] = field(default_factory=dict)
    """Those at the last θ, so that a second look at them costs no runs."""

    @property
    def count(self) -> int:
        return self.draws[0].count

    def first(self, count: int) -> "Sample":
        return Sample([draws.first(count) for draws in self.draws], self.errors[..., :count])


@dataclass(frozen=True, slots=True)
class Duels:
    """How the candidates fare at one θ."""

    outputs: Array
    """The least and the greatest, by candidate and draw. They are infinite where a point has no value."""
    gaps: Callable[[int], tuple[Array, Array]]
    """From a candidate to its largest and least gap to each rival, in each draw. It wins where that is below 0."""
    hopeless: Array | None = None
    integrate: Callable[[Array, int], Callable[[Array], Array]] | None = None

    def chances(self, own: int, doubt: Array | None = None) -> Chances:
        """`doubt` is taken against the candidate for a sure win, and in its favour for a possible one."""
        worst, best = self.gaps(own)
        if doubt is not None:
            doubt = np.tile(doubt, worst.shape[1] // doubt.shape[1])
            worst, best = worst + doubt, best - doubt

        def chance(gaps: Array) -> Callable[[Array], Array]:
            return self.integrate(gaps, own) if self.integrate else counted(gaps)

        sure = chance(worst)
        possible = sure if best is worst else chance(best)
        if self.hopeless is None or (doubt is not None and doubt.max() > 0):
            return Chances(sure, possible, possible)
        return Chances(sure, possible, chance(np.where(self.hopeless[own], np.inf, best)))


class Contest:
    def __init__(self, job: Job, spec: Dominance, designs: Designs, x: Array | None = None) -> None:
        """`x` has a row for each design, between which distances are measured; else its shares of the design box."""
        self.job, self.designs, self.error, self.size = job, designs, spec.prediction_error, len(designs)
        self.problems = [
            Problem(job.with_inputs(job.inputs.at_design(design)), job.model.output(spec.output)) for design in designs
        ]
        self.space, self.response = job.space(self.problems[0].response.inputs), self.problems[0].response
        self.sides = list(dict.fromkeys(name for problem in self.problems for name in problem.space.box_inputs))
        self.is_conditional = spec.method == "conditional"
        self.is_logged = bool(self.error and self.error.kind == "multiplicative")
        self.x = np.array([DesignBox(job.inputs).shares(design) for design in designs]) if x is None else x
        self.twins = (self.x[:, None] == self.x).all(axis=-1)
        self._sign, self._effort = 1 if spec.goal == "minimize" else -1, EFFORTS[0]
        self._is_surrogate = bool(job.surrogates)
        self._tied = self.twins if not self.error or self.error.correlation_length else np.eye(self.size, dtype=bool)

    def sample(self, count: int, repeats: int = 1) -> Sample:
        """Errors cost no runs, so each draw can meet several."""
        dimension, rng = self.space.dimension, self.job.rng
        if self.error is None:
            u, errors = sobol_scores(count, dimension, rng), np.zeros((self.size, 1, count))
        elif self.is_conditional:
            u, repeats = sobol_scores(count, dimension, rng), max(repeats, _POINTS_OF_A_CDF)
            cube = sobol(count * repeats, self.size, rng).reshape(self.size, count, repeats)
            errors = cube[:, rng.permutation(count)].transpose(0, 2, 1)
        else:
            u, z = np.split(sobol_scores(count * repeats, dimension + self.size, rng), [dimension])
            if repeats > 1:
                u, z = u[:, :count], rng.permutation(z, axis=1)
            values, vectors = np.linalg.eigh(self.error.covariance(self.x))
            errors = (vectors * np.sqrt(np.maximum(values, 0)) @ z).reshape(self.size, repeats, count)
        return Sample([Draws(u) for _ in self.problems], errors)

    def boxes(self, sample: Sample, t: Array) -> list[Boxes]:
        return [problem.space.boxes(draws, t) for problem, draws in zip(self.problems, sample.draws, strict=True)]

    def points(self, sample: Sample, t: Array) -> dict[str, Array]:
        """The inputs of one candidate after the other, in the middle of the boxes."""
        boxes = self.boxes(sample, t)
        return {
            name: np.concatenate([per_run(between(*box[name], 0.5), sample.count) for box in boxes])
            for name in self.response.inputs
        }

    def scores(self, outputs: Array) -> Array:
        return self._sign * (np.log(np.where(outputs > 0, outputs, np.nan)) if self.is_logged else outputs)

    def duels(self, sample: Sample, t: Array) -> Duels:
        if (key := tuple(t.tolist())) not in sample.duels:
            sample.duels.clear()
            sample.duels[key] = self._in_boxes(sample, t) if self.sides else self._at_points(sample, t)
        return sample.duels[key]

    def audit(self, sample: Sample, t: Array) -> None:
        """Search a few boxes far harder, and raise the ordinary effort until it decides their duels alike."""
        if not self.sides:
            return
        some = sample.first(_AUDITED)
        for problem, draws in zip(self.problems, some.draws, strict=True):
            problem.audit(draws, t, LOWER, UPPER)
        search = self._search(some, t)[1]
        thorough = search(EFFORTS[-1].times(2), everywhere=True)
        for effort in EFFORTS[EFFORTS.index(self._effort) :]:
            self._effort, found = effort, search(effort)
            missed = (thorough.worst > 0) & (found.worst <= 0), found.hopeless & ~thorough.hopeless
            if max(some.mean(axis=-1).max() for some in missed) < 0.005:
                return
        self.job.log.warn(
            "The model is so rugged within the inputs' intervals that a harder search still turned some duels. "
            "The true bounds may be wider. Narrow the intervals, or smooth the model.",
            caveat="the search may have missed extremes",
            converged=False,
        )

    def _at_points(self, sample: Sample, t: Array) -> Duels:
        outputs = self.response(self.points(sample, t), self.size * sample.count).reshape(self.size, -1)
        failed = self._undefined(outputs, np.isnan(outputs))
        scales, scores, integrate = self._scales(outputs, outputs)[0], self.scores(outputs), None
        if self.error and self.is_conditional:
            covariance = self.error.covariance(self.x) * np.outer(scales, scales)
            integrate = partial(integrated, covariance=covariance, cube=sample.errors)
        else:
            scores = (scores[:, None] + scales[:, None, None] * sample.errors).reshape(self.size, -1)

        def gaps(own: int) -> tuple[Array, Array]:
            gap = np.where(self._tied[own, :, None], 0, scores[own] - scores)
            if not failed.any():
                return gap, gap
            return np.where(np.isnan(gap), np.inf, gap), np.where(np.isnan(gap), -np.inf, gap)

        return Duels(np.array([np.where(failed, end, outputs) for end in (-np.inf, np.inf)]), gaps, None, integrate)

    def _in_boxes(self, sample: Sample, t: Array) -> Duels:
        outputs, search = self._search(sample, t)
        found = search(self._effort)
        found.worst[self._tied] = 0
        return Duels(outputs, lambda own: (found.worst[own], -found.worst[:, own]), found.hopeless)

    def _search(self, sample: Sample, t: Array) -> tuple[Array, Callable[..., Searched]]:
        """The range of each output over each box, and the search of the duels at some effort."""
        extremes = [problem.extremes(draws, t) for problem, draws in zip(self.problems, sample.draws, strict=True)]
        low, high = (np.array([pair[end].value for pair in extremes]) for end in (0, 1))
        failed, boxes = self._undefined(low, np.array([pair[0].failed for pair in extremes])), self.boxes(sample, t)
        errors = np.sort(self._scales(low, high)[..., None] * sample.errors[:, 0], axis=0)

        def score(own: int, rows: Array, shares: Array) -> Array:
            columns = {name: _at(ends[0], rows) for name, ends in boxes[own].items()}
            for name, share in zip(self.sides, shares, strict=True):
                columns[name] = between(columns[name], _at(boxes[own][name][1], rows), share)
            return np.where(failed[own, rows], np.nan, self.scores(self.response(columns, rows.size)))

        outputs = np.array([np.where(failed, -np.inf, low), np.where(failed, np.inf, high)])
        return outputs, partial(search_duels, score, errors, len(self.sides))

    def _undefined(self, low: Array, failed: Array) -> Array:
        """The draws without a score, if those are few enough to go on."""
        if (shares := np.isnan(low).mean(axis=1)).max() > 0.5:
            cause = f"; for one, {self.job.log.failure_cause}" if self.job.log.failure_cause else ""
            raise AnalysisError(
                f"For candidate {shares.argmax() + 1} the model gives no finite number in {shares.max():.0%} of the "
                f"draws{cause}. Remove the candidate, correct the model, or truncate the inputs."
            )
        if self.is_logged and (shares := (low <= 0).mean(axis=1)).max() > _OVERSHOOT * self._is_surrogate:
            raise invalid(
                f"A multiplicative error needs a positive output, and that of candidate {shares.argmax() + 1} falls "
                f'to {np.nanmin(low[shares.argmax()]):.3g}. Use "additive" with scale = "rms".',
                *("prediction_error", "kind"),
            )
        return np.asarray(failed | (self.is_logged & (low <= 0)))

    def _scales(self, low: Array, high: Array) -> Array:
        """The least and the greatest scale of each candidate's error."""
        if self.error is None or self.is_logged:
            return np.ones((2, self.size))
        known, is_point = ~np.isnan(low), low is high
        low = np.where(known, low, 0)
        high = low if is_point else np.where(known, high, 0)
        if self.error.scale == "std":
            return np.array(std_bounds(low, high, known))
        ends = np.array([np.clip(0, low, high), np.maximum(-low, high)])
        return np.asarray(np.sqrt((ends**2).sum(axis=-1) / known.sum(axis=-1)))


def _at(column: Array, rows: Array) -> Array:
    return column[rows] if np.ndim(column) else column
