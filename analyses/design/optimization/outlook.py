"""How sure the surrogates are of one optimum: of its own figures, and that no design elsewhere is better."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analyses.active.fit import Fit
from analyses.active.state import Optimum
from analyses.design.optimization.aim import Aim
from analyses.design.optimization.probes import Probe, fit_of
from analyses.design.optimization.sample_average import SampleAverage, Sum
from analyses.design.optimization.tracks import Track
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol

_DRAWS, _FEW = 512, 128
_NEAR, _REACH = 0.1, 0.2  # of the box
_SLACK = 0.05  # of a scale
_RIVALS = 3
_FOR_RIVALS = 0.1
_FOR_THE_BEST_CASE = 0.3


@dataclass(frozen=True, slots=True)
class Need:
    urgency: float
    """On a scale of about 1."""
    runs: Callable[[int], Array]


class Outlook:
    """`better` is a distant design that the surrogates prefer to `x`, if they know one."""

    def __init__(self, finder: SampleAverage, fit: Fit, aim: Aim, x: Array, rng: np.random.Generator) -> None:
        self.x, self._rng = x, rng
        self.objective, self._limits = finder.sums(aim)
        self._best_case = []
        if not all(track.problem.is_precise for _, track in self.objective.terms):
            flipped = tuple(replace(part, sign=-part.sign) for part in aim.parts)
            self._best_case.append(finder.sums(replace(aim, parts=flipped))[0])
        sums, self._fits = [self.objective, *self._limits, *self._best_case], dict[Track, Fit]()
        for track in dict.fromkeys(track for one in sums for _, track in one.terms):
            track.use(track.proposal, _FEW)
            track.find_worse_theta(x)
            track.use(track.adapted(x), finder.count(track, _DRAWS))
            track.follow(x)
            if (own := fit_of(finder.job, fit, track.measure)).learners:
                self._fits[track] = own
        self._probes = {track: self._probe(track, x, _DRAWS) for track in self._fits}
        self._kinship = {track: probe.kinship(rng) for track, probe in self._probes.items()}
        self._scales = {one: self._scale(one) for one in sums}
        self.better: Array | None = None
        rivals = sorted(self._at_rivals(), key=lambda need: -need.urgency)
        self.needs = [*self._at_the_optimum(), *rivals[:_RIVALS]]

    def optimum(self, runs: int) -> Optimum:
        terms = self.objective.terms
        sign = terms[0][1].sign if len(terms) == 1 else 1
        value = sign * self.objective.worst(self.x)
        low, high = value + sum((w * self._probes[t].band() for w, t in terms if t in self._probes), np.zeros(2))
        return Optimum(
            runs=runs,
            x=self.x.tolist(),
            objective=(low, value, high) if np.isfinite([low, high]).all() else None,
            doubt=min(max((need.urgency for need in self.needs), default=0), 1e6),
        )

    def _at_the_optimum(self) -> Iterator[Need]:
        """A limit that may bind counts with all of its doubt, since that decides whether it is kept."""
        for one, scale in self._scales.items():
            doubts = {track: weight * self._probes[track].doubt for weight, track in one.terms if track in self._fits}
            if one not in self._limits:
                share = 1 if one is self.objective else _FOR_THE_BEST_CASE
                doubts = {track: share * doubt * self._kinship[track] for track, doubt in doubts.items()}
            elif one.guides(self.x).max() + 1.5 * sum(doubts.values()) < -_SLACK * scale:
                continue
            yield from (Need(doubt / scale, partial(self._runs, track, self.x)) for track, doubt in doubts.items())

    def _at_rivals(self) -> Iterator[Need]:
        """Distant designs that would be better, and keep the limits, if the doubt went their way."""
        size, scales = self.x.size, self._scales
        breach = max((one.guides(self.x).max() / scales[one] for one in self._limits), default=0)
        bars = {self.objective: self.objective.guides(self.x).max() if breach <= _SLACK else np.inf}
        bars |= {one: max(breach, 0) * scales[one] for one in self._limits}
        for x in sobol(min(16 * size, 96), size, self._rng).T:
            if np.abs(x - self.x).max() > 1.5 * _NEAR and (need := self._challenge(x, bars)):
                yield need

    def _challenge(self, x: Array, bars: dict[Sum, float]) -> Need | None:
        """`bars` are the values that a design has to beat. The runs go to the track that is most in doubt there."""
        leads, hope, doubts = [], _FOR_RIVALS, dict[Track, float]()
        for one, bar in bars.items():
            if not np.isfinite(value := one.guides(x).max()):
                return None
            own = {
                track: weight * self._probe(track, x, _FEW).doubt * self._kinship[track] / self._scales[one]
                for weight, track in one.terms
                if track in self._fits
            }
            leads.append((bar - value) / self._scales[one])
            if (hope := min(hope, leads[-1] + sum(own.values()))) <= 0:
                return None
            doubts |= own
        if leads[0] > _SLACK and min(leads) > 0:
            self.better = x
        blamed = max(doubts, key=doubts.__getitem__, default=None)
        return Need(min(hope, doubts[blamed]), partial(self._runs, blamed, x)) if blamed else None

    def _probe(self, track: Track, x: Array, count: int) -> Probe:
        theta = track.thetas[int(track.guides(x).argmax())]
        return Probe.at(self._fits[track], track, track.draws, x, theta, min(count, track.draws.count))

    def _runs(self, track: Track, x: Array, count: int) -> Array:
        """At the designs around `x`, since slopes decide where an optimum lies. A fifth of the candidates lie at any
        θ, as the surrogates may be wrong about the worst."""
        rng, many, problem = self._rng, max(2 * _DRAWS, 8 * count), track.problem
        around = x[:, None] + _REACH * rng.random(many) * rng.standard_normal((x.size, many))
        worst = np.transpose(np.array(track.thetas)[track.guides(x).argsort()[-2:]])
        theta = worst[:, rng.integers(worst.shape[1], size=many)]
        theta = np.where(rng.random(many) < 0.2, rng.random((problem.unknowns, many)), theta)
        draws = track.proposal.weighted_draws(many, rng) if track.proposal else problem.plain(many)
        candidates = Probe.at(self._fits[track], track, draws, 1 - np.abs(1 - np.abs(around)), theta, many)
        return candidates.best_runs(self._probe(track, x, _DRAWS), count, rng)

    def _scale(self, one: Sum) -> float:
        """What counts as much: the scatter of its quantity, or its change over a tenth of the box."""
        steps = _NEAR * np.vstack([np.eye(self.x.size), -np.eye(self.x.size)])
        values = np.array([one.guides(x).max() for x in (self.x, *np.clip(self.x + steps, 0, 1))])
        values, scatter = values[np.isfinite(values)], 0.0
        for weight, track in one.terms:
            if probe := self._probes.get(track):
                is_mean = track.measure.statistic == "mean"
                scatter += weight * (min(probe.scatter, abs(probe.centre)) if is_mean else probe.scatter)
        change = float(np.median(np.abs(values[1:] - values[0]))) if values.size > 1 else 0
        is_probability = one.terms[0][1].measure.statistic == "probability"
        return (scatter if is_probability and scatter > 0.1 * change else max(scatter, change)) or 1e-100
