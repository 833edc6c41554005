"""One iteration of adaptive Kriging: the basis, the surrogates, the optimum in the trust region, the next target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analyses.active.learners import Learner, Variant
from analyses.active.region import Region
from analyses.active.state import Points
from analyses.design.box import DesignProblem
from analyses.design.optimization.aim import Aim, node_of
from analyses.design.optimization.entropy import importance, relative_entropy
from analyses.design.optimization.result import Measured
from analyses.design.optimization.sample_average import Effort, SampleAverage
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.support import Support, varying
from analyses.emulation.stand_in import StandIn
from analyses.formula import Program
from analyses.inputs.spec import Random
from analyses.job import Job
from analyses.models.model import BlackBox, Model
from analyses.numerics.arrays import Array
from analyses.results import Record
from analyses.surrogates.fit import Runs, surrogate_of
from analyses.surrogates.options import SurrogateOptions
from analyses.surrogates.surrogate import nearest_failed, shifted

_EFFORTS = {
    False: Effort(coarse=2**9, fine=2**10, rounds=1, stride=10),
    True: Effort(coarse=2**10, fine=2**13, rounds=3, stride=20),
}
"""By whether it is the final stage."""
_CUT_OFF = 0.4  # of the largest entropy
_TARGET_DRAWS, _KEPT = 2**13, 400
_COMPARED = 120  # runs
_BINDING = 0.3


class Outcome(Record):
    """Plain data, so that an analysis that starts again need not search again. `x` is in the trust region's cube."""

    x: list[float]
    objective: float | None
    slack: list[float]
    deciding: Points
    """Draws that follow |h|·p at that design."""
    importance: dict[str, float]


@dataclass(frozen=True)
class Local:
    """The design inputs of `job` and `problem` have the trust region for their bounds."""

    job: Job
    spec: Optimization
    problem: DesignProblem
    support: Support
    measures: Sequence[Measured]
    is_final: bool

    @cached_property
    def stand_in(self) -> StandIn:
        runs = replace(self.support.runs, straight=self._straight(), logged=Region(self.problem.space).positive)
        surrogates = {name: surrogate_of(_learner(runs, name).trial, name) for name in runs.outputs}
        return StandIn(surrogates, max(one.loo_error for one in surrogates.values()), own_design=True, thrift=4)

    def search(self, aim: Aim) -> Outcome:
        """From the aim's start in the trust region."""
        inner = (
            _with_its_error(self.job, self.stand_in) if self.spec.options.kriging_error else self.stand_in.job(self.job)
        )
        with self.job.relaying(inner, self.job.fraction, estimates=False):
            finder = SampleAverage(inner, self.problem.box, self.spec.prediction_error, _EFFORTS[self.is_final])
            found = finder(replace(aim, near=True))
            value = finder.sums(aim)[0].worst(found.x) * (aim.parts[0].sign if len(aim.parts) == 1 else 1)
        slack = np.nan_to_num(found.slack).clip(-1e6, 1e6).tolist()
        binding = tuple(limit for limit, room in zip(aim.limits, slack, strict=True) if room < _BINDING)
        u = self._deciding(replace(aim, limits=binding), found.x)
        return Outcome(
            x=found.x.tolist(),
            objective=value if np.isfinite(value) else None,
            slack=slack,
            deciding=u.T.round(4).tolist(),
            importance=importance(self.problem.space, u, self.problem.t(found.x, self.problem.centre))
            if u.size
            else {},
        )

    def _deciding(self, aim: Aim, x: Array) -> Array:
        """An equal part for the objective, and for each limit that binds."""
        inner, parts = self.stand_in.job(self.job), []
        objective, limits = SampleAverage(inner, self.problem.box, self.spec.prediction_error, Effort()).sums(aim)
        tracks = [t for one in (objective, *limits) for _, t in one.terms if t.problem.response.black_box]
        for track in tracks if self.problem.space.dimension else ():
            track.use(track.wide(), 256)
            track.find_worse_theta(x)
            track.use(track.adapted(x), _TARGET_DRAWS // (8 if track.problem.space.box_inputs else 1))
            values = track.ends(draws := track.draws, track.problem.t(x, track.thetas[-1]))
            weights = np.ones(draws.count) if draws.weights is None else draws.weights
            kept = _accepted(_sizes(track.measure, values, weights) * weights, _KEPT // len(tracks), inner.rng)
            parts.append(draws.u[:, kept])
        return np.hstack(parts) if parts else np.empty((0, 0))

    def _straight(self) -> list[str]:
        """The inputs that get no quadratic terms: those of low entropy, and those that the runs cannot pay for."""
        names, runs = varying(self.problem), self.support.runs
        entropies = self._entropies()
        least = _CUT_OFF * max(entropies.values(), default=0) if self.spec.options.basis == "adaptive" else 0
        curved = sorted((name for name in names if entropies.get(name, 0) >= least), key=lambda n: -entropies.get(n, 0))
        room = 0.7 * min(np.isfinite(values).sum() for values in runs.outputs.values()) - len(names) - 1
        while curved and len(curved) * (len(curved) + 1) / 2 > room:
            curved.pop()
        return [name for name in runs.inputs if name not in curved]

    def _entropies(self) -> dict[str, float]:
        """Of the design and the other inputs together, from the model's own values at the targeted points."""
        support, space = self.support, self.problem.space
        if support.targeted.size < 10:
            return {}
        runs, shares = support.runs.rows(support.targeted), np.zeros(support.targeted.size)
        known = dict(zip(runs.inputs, runs.x.T, strict=True)) | dict(runs.outputs)
        for measure in self.measures:
            node = node_of(measure, self.job.model, lambda gap: float(np.std(np.nan_to_num(Program(gap)(known))) or 1))
            values = np.broadcast_to(Program(node)(known), shares.size)
            own = _sizes(measure, values, support.weights) * support.weights
            shares += own / (own.sum() or 1)
        rows = relative_entropy(support.scores[:, _accepted(shares, shares.size, np.random.default_rng(self.job.seed))])
        owners = [*space.random, *[None] * space.latents, *(unknown.owner for unknown in space.unknowns)]
        own_rows = dict(zip(owners[::-1], rows[::-1].tolist(), strict=True))
        return {name: own_rows.get(name, 0) for name in space.variables}


def _sizes(measure: Measured, values: Array, weights: Array) -> Array:
    """|h| of each draw. Where too few lie in a tail, the tenth that comes nearest stands in for it."""
    if not (defined := np.isfinite(values)).any():
        return np.zeros(values.size)
    if measure.statistic in ("mean", "std"):
        centre = np.average(values[defined], weights=weights[defined] + 1e-300) * (measure.statistic == "std")
        sizes = np.where(defined, np.abs(values - centre), 0)
        return np.asarray((sizes / (sizes.max() or 1)) ** (2 if measure.statistic == "std" else 1))
    limit = 0.0
    if measure.probability:
        values = values if measure.probability <= 0.5 else -values
        tail = min(measure.probability, 1 - measure.probability)
        limit = np.quantile(values[defined], tail, weights=weights[defined] + 1e-300, method="inverted_cdf")
    return 1.0 * (values <= max(limit, np.quantile(values[defined], 0.1)))


def _accepted(shares: Array, most: int, rng: np.random.Generator) -> Array:
    """Distinct draws in proportion to their shares, about as many as those are worth."""
    shares = shares / (shares.max() or 1)
    count = int(min(max(shares.sum() ** 2 / (shares @ shares or 1) / 2, 8), most))
    return np.argsort(-np.log(shares + 1e-300) - rng.gumbel(size=shares.size))[:count]


def _learner(runs: Runs, output: str) -> Learner:
    """In logarithms, if the output has them and a part of the runs is then met more closely."""
    runs = replace(runs, logged=[name for name in runs.logged if runs.x[:, runs.inputs.index(name)].min() > 0])
    succeeded = runs.rows(np.isfinite(runs.outputs[output]))
    varied = int(np.count_nonzero(np.ptp(succeeded.x, axis=0)))
    logs = False
    if succeeded.outputs[output].min() > 0:
        some = succeeded.rows(slice(None, None, max(1, len(succeeded.x) // max(_COMPARED, 4 * varied))))
        options = SurrogateOptions(kernel="gaussian", trend="linear" if len(some.x) >= varied + 4 else "constant")
        plain, logged = (Learner.of(some, output, Variant("kriging", options, way, way), {}) for way in (False, True))
        logs = logged.trial.loo_error <= plain.trial.loo_error
    options = SurrogateOptions(kernel="gaussian", trend="quadratic" if len(succeeded.x) >= varied + 4 else "constant")
    return Learner.of(runs, output, Variant("kriging", options, logs, logs), {})


def _with_its_error(job: Job, stand_in: StandIn) -> Job:
    """A job on the surrogates, in which the error of each is one more random input."""
    errors = {output: f"error of {output}" for output in stand_in.surrogates}
    failing = {output: nearest_failed(one) for output, one in stand_in.surrogates.items()}

    def run(columns: Mapping[str, Array]) -> dict[str, Array]:
        x, values = np.column_stack([columns[name] for name in job.model.inputs]), {}
        for output, surrogate in stand_in.surrogates.items():
            values[output] = shifted(surrogate, x, columns[errors[output]])
            if test := failing[output]:
                values[output][test(x)] = np.nan
        return values

    units = {name: job.model.units[name] for name in job.model.inputs} | dict.fromkeys(errors.values())
    box = BlackBox(tuple(job.model.costly_outputs), run, thrift=stand_in.thrift)
    inner = job.on(Model(job.model.spec, units, box, job.model.read_elsewhere))
    normal = Random.model_validate({"kind": "random", "distribution": "normal", "mean": 0, "std": 1})
    inner.inputs = job.inputs.with_specs(dict.fromkeys(errors.values(), normal))
    return inner
