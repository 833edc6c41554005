"""How sure the surrogates are of one optimum: of its own figures, and that no design elsewhere is better."""

from collections.abc import Callable
from dataclasses import dataclass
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
_SLACK = 0.05  # of a limit's scale
_RIVALS = 3
_FOR_RIVALS = 0.1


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
        self._fits: dict[Track, Fit] = {}
        for track in dict.fromkeys(track for one in (self.objective, *self._limits) for _, track in one.terms):
            track.use(track.proposal, _DRAWS)
            track.find_worse_theta(x)
            track.use(track.adapted(x), finder.count(track, _DRAWS))
            track.follow(x)
            if (own := fit_of(finder.job, fit, track.measure)).learners:
                self._fits[track] = own
        self._probes = {track: self._probe(track, x, _DRAWS) for track in self._fits}
        self._kinship = {track: probe.kinship(rng) for track, probe in self._probes.items()}
        self._scales = {one: self._scale(one) for one in (self.objective, *self._limits)}
        self.better: Array | None = None
        self.needs = [*self._at_the_optimum(), *self._at_rivals()]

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

    def _at_the_optimum(self) -> list[Need]:
        """Runs go to the designs around it, since slopes decide where it lies."""
        needs = []
        for one, scale in self._scales.items():
            doubts = {track: weight * self._probes[track].doubt for weight, track in one.terms if track in self._fits}
            if one is self.objective or one.guides(self.x).max() + 1.5 * sum(doubts.values()) >= -_SLACK * scale:
                needs += [
                    Need(
                        doubt * (self._kinship[track] if one is self.objective else 1) / scale,
                        partial(self._runs, track, self.x),
                    )
                    for track, doubt in doubts.items()
                ]
        return needs

    def _at_rivals(self) -> list[Need]:
        """Distant designs that would be better, and keep the limits, if the doubt went their way."""
        size, sums = self.x.size, list(self._scales)
        designs = [x for x in sobol(min(16 * size, 96), size, self._rng).T if np.abs(x - self.x).max() > 1.5 * _NEAR]
        here = np.array([one.guides(self.x).max() for one in sums])
        broken = max(here[1:] / [self._scales[one] for one in self._limits], default=0)
        bars = [here[0] if broken <= _SLACK else np.inf, *(max(broken, 0) * self._scales[one] for one in self._limits)]
        rivals = []
        for x in designs:
            hopes, is_better, blamed = [], True, (0.0, next(iter(self._fits), None))
            for one, bar in zip(sums, bars, strict=True):
                if not np.isfinite(value := one.guides(x).max()):
                    break
                doubts = {
                    t: w * self._probe(t, x, _FEW).doubt * self._kinship[t] for w, t in one.terms if t in self._fits
                }
                hopes.append((bar - value + sum(doubts.values())) / self._scales[one])
                if hopes[-1] <= 0:
                    break
                is_better &= value < bar - _SLACK * self._scales[one] * (one is self.objective)
                for track, doubt in doubts.items():
                    blamed = max(blamed, (doubt / self._scales[one], track), key=lambda pair: pair[0])
            else:
                self.better = x if is_better else self.better
                if blamed[1]:
                    rivals.append(Need(min(*hopes, blamed[0], _FOR_RIVALS), partial(self._runs, blamed[1], x)))
        return sorted(rivals, key=lambda need: -need.urgency)[:_RIVALS]

    def _probe(self, track: Track, x: Array, count: int) -> Probe:
        theta = track.thetas[int(track.guides(x).argmax())]
        return Probe.at(self._fits[track], track, x, theta, min(count, track.draws.count))

    def _runs(self, track: Track, x: Array, count: int) -> Array:
        """A fifth of the candidates lie at any θ, as the surrogates may be wrong about the worst."""
        rng, many, unknowns = self._rng, max(2 * _DRAWS, 8 * count), track.problem.unknowns
        around = x[:, None] + _REACH * rng.random(many) * rng.standard_normal((x.size, many))
        thetas = np.transpose(np.array(track.thetas)[track.guides(x).argsort()[-2:]])
        theta = thetas[:, rng.integers(thetas.shape[1], size=many)]
        theta = np.where(rng.random(many) < 0.2, rng.random((unknowns, many)), theta)
        centre, kept = self._probe(track, x, _DRAWS), track.draws
        track.sampler.forget()
        track.draws = track.proposal.weighted_draws(many, rng) if track.proposal else track.sampler.plain(many)
        candidates = Probe.at(self._fits[track], track, 1 - np.abs(1 - np.abs(around)), theta, many)
        track.draws = kept
        return candidates.best_runs(centre, count, rng)

    def _scale(self, one: Sum) -> float:
        """What counts as much: its change over a tenth of the box, or else the scatter of its quantity."""
        steps = _NEAR * np.vstack([np.eye(self.x.size), -np.eye(self.x.size)])
        values = np.array([one.guides(x).max() for x in (self.x, *np.clip(self.x + steps, 0, 1))])
        values, scatter = values[np.isfinite(values)], 0.0
        for weight, track in one.terms:
            if probe := self._probes.get(track):
                is_mean = track.measure.statistic == "mean"
                scatter += weight * (min(probe.scatter, abs(probe.centre)) if is_mean else probe.scatter)
        change = float(np.median(np.abs(values[1:] - values[0]))) if values.size > 1 else 0
        is_probability = one.terms[0][1].measure.statistic == "probability"
        return (scatter if is_probability and scatter > 1e-3 * change else max(scatter, change)) or 1e-300
