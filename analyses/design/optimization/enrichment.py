"""The goal of learning for a design: the doubt is small at the optimum, and leaves no room for a better one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analyses.active.fit import Fit
from analyses.active.loop import NOTHING
from analyses.active.state import Optimum, State
from analyses.design.box import DesignBox
from analyses.design.optimization.aim import Aim, Part, limits_of, measured
from analyses.design.optimization.outlook import Need, Outlook
from analyses.design.optimization.sample_average import Effort, SampleAverage
from analyses.design.optimization.spec import Optimization
from analyses.emulation.stand_in import StandIn
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.surrogates.fit import surrogate_of

_EFFORT = Effort(scan=12, starts=2, coarse=2**8, fine=2**10, rounds=2)
_SEARCH_AGAIN = 1.08  # growth of the design
_CONVERGED, _ENOUGH = 0.1, 0.01


def weights_of(spec: Optimization) -> list[float]:
    """The two ends of a front, and up to three points between them. Their runs serve their neighbours too."""
    between = sorted(set(spec.weights or ()) - {0, 1})
    some = np.unique(np.linspace(0, len(between) - 1, min(len(between), 3)).round().astype(int))
    return [0, 1, *(between[index] for index in some)] if spec.weights else [0]


@dataclass(frozen=True)
class Enrichment:
    """`state.optima` has an entry for each weight at each of the α-`levels`."""

    job: Job
    spec: Optimization
    box: DesignBox
    levels: Sequence[float]

    def step(self, fit: Fit, state: State, size: int, rng: np.random.Generator) -> tuple[State, Array]:
        runs = len(state.x)
        earlier = state.optima or [[] for _ in self.levels for _ in weights_of(self.spec)]
        search = not state.optima or not size or runs >= _SEARCH_AGAIN * earlier[0][-1].runs
        outlooks = list(self._outlooks(fit, earlier, rng, search=search))
        if search:
            optima = [[*before, outlook.optimum(runs)] for before, outlook in zip(earlier, outlooks, strict=True)]
            tested = runs - fit.undefined.sum() >= max(10, len(fit.region.varying) + 5)
            converged = tested and all(one[-1].doubt <= _CONVERGED for one in optima)
            state = state.model_copy(update={"optima": optima, "converged": bool(converged)})
        # A surrogate may be exact by chance on the runs that chose it, so one more step has to confirm that.
        settled = all(len(one) > 1 and max(one[-1].doubt, one[-2].doubt / 2) <= _ENOUGH for one in state.optima)
        if not size or (settled and state.converged):
            return state, NOTHING
        return state, _shared_out([need for outlook in outlooks for need in outlook.needs], size, rng)

    def _outlooks(
        self, fit: Fit, earlier: Sequence[Sequence[Optimum]], rng: np.random.Generator, *, search: bool
    ) -> Iterator[Outlook]:
        spec, surrogates = self.spec, {name: surrogate_of(one.trial, name) for name, one in fit.learners.items()}
        mean, sign = measured(spec, self.job.model), 1 if spec.goal == "minimize" else -1
        std, limits = mean.model_copy(update={"statistic": "std"}), limits_of(spec.constraints, self.job.model)
        histories = iter(earlier)
        for alpha in self.levels:
            inner = StandIn(surrogates, 0, own_design=True, thrift=4).job(self.job.at_level(alpha))
            finder, ends = SampleAverage(inner, self.box, spec.prediction_error, _EFFORT), list[Outlook]()
            for weight, before in zip(weights_of(spec), histories, strict=False):
                parts: tuple[Part, ...] = (Part(std, 1),) if weight else (Part(mean, sign),)
                if 0 < weight < 1:
                    parts = tuple(map(Part, (mean, std), (sign, 1), np.divide([1 - weight, weight], _sizes(*ends[:2]))))
                aim = Aim(parts, limits, np.array(before[-1].x) if before else self.box.start, near=bool(before))
                with self.job.relaying(inner, self.job.fraction, estimates=False):
                    ends.append(_looked_at(finder, fit, aim, rng, search=search))
                yield ends[-1]


def _looked_at(finder: SampleAverage, fit: Fit, aim: Aim, rng: np.random.Generator, *, search: bool) -> Outlook:
    """The search is local, unless the surrogates now favour some other part of the box."""
    outlook = Outlook(finder, fit, aim, finder(aim).x if search else aim.start, rng)
    if search and outlook.better is not None:
        outlook = Outlook(finder, fit, aim, finder(replace(aim, near=False)).x, rng)
    return outlook


def _sizes(of_mean: Outlook, of_std: Outlook) -> list[float]:
    """Of the two at the utopia point, or their ranges over the front where those are about 0."""
    sizes = []
    for own, other in ((of_mean, of_std), (of_std, of_mean)):
        best = own.objective.worst(own.x)
        gap = abs(own.objective.worst(other.x) - best)
        size = abs(best) if abs(best) > 1e-3 * gap else gap
        sizes.append(size if 0 < size < np.inf else 1.0)
    return sizes


def _shared_out(needs: Sequence[Need], size: int, rng: np.random.Generator) -> Array:
    urgency = np.sqrt(np.clip([need.urgency for need in needs], 1e-12, 1))
    edges = np.cumsum(urgency) / urgency.sum()
    counts = np.bincount(np.searchsorted(edges[:-1], (np.arange(size) + rng.random()) / size), minlength=len(needs))
    runs = [need.runs(int(count)) for need, count in zip(needs, counts, strict=True) if count]
    return np.unique(np.hstack(runs), axis=1) if runs else NOTHING
