"""Adaptive Kriging (Medina 2014, §4.4.2): a walk of trust regions, each with surrogates of its own.

It moves on while the optimum lies on the edge of its region. Then a smaller region with more runs settles it.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from analyses.context import Estimate
from analyses.design.box import DesignBox, DesignProblem
from analyses.design.optimization.aim import Aim, Found, check_optimization
from analyses.design.optimization.conclusion import Conclusion
from analyses.design.optimization.direct import aims_of, box_of, unknowns_of
from analyses.design.optimization.emulated import Doubtful, sketches, warn_of_failed_runs, warn_of_vague_figures
from analyses.design.optimization.local import Local, Outcome
from analyses.design.optimization.result import Measured, OptimizationResult, Step
from analyses.design.optimization.spec import Optimization
from analyses.design.optimization.support import Stock, fewest_runs
from analyses.emulation.stand_in import warn_if_poor
from analyses.errors import invalid
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.reliability.mixture import Mixture
from analyses.results import SurrogateUse

_SHRINK, _FINAL_SHRINK = 0.95, 0.5
_MOST_ITERATIONS = 20
_PLANNED = 8  # designs of the usual size that a budget has to pay for; the final one counts twice
_EDGE = 0.02  # of the trust region


class TrustRegions:
    """An `Analyse`. The points of a front and the α-levels share the runs, and each starts where its like ended."""

    def __init__(self, job: Job, spec: Optimization, outputs: Sequence[str]) -> None:
        opaque = job.with_model(job.model.opaque())
        self._spec, self._box, self._node = spec, box_of(opaque, spec), check_optimization(spec, opaque.model)
        fuzzy = any(map(job.inputs.is_fuzzy, job.model.inputs))
        self._walks = aims_of(spec) * (len(spec.levels) if fuzzy else 1)
        self._fewest = fewest_runs(DesignProblem(opaque, self._node, self._box))
        if spec.budget and spec.budget < (least := self._walks * self._fewest):
            raise invalid(f"adaptive_kriging needs {least:,} runs at the very least. auto does with fewer.", "budget")
        self._stock = Stock(opaque.with_inputs(job.inputs.opened()), outputs, spec.budget or np.inf)
        saved = job.context.resume(job.name) or {"outcomes": []}
        self._outcomes, self._done = [Outcome.model_validate(one) for one in saved["outcomes"]], 0
        self._ends: list[tuple[Found, Local]] = []
        self._starts: dict[Measured, Array] = {}

    def __call__(self, job: Job, spec: Optimization) -> OptimizationResult:
        job.note_data(job.model.inputs)
        opaque, first = job.with_model(job.model.opaque()), len(self._ends)
        estimate = Doubtful(job, spec, lambda: self._ends[-1][1].stand_in)
        conclusion = Conclusion(opaque, spec, self._box, partial(self._find, opaque), estimate)
        result, aim = conclusion.result("adaptive_kriging")
        local = next(local for found, local in self._ends[first:] if self._box.design(found.x) == result.design)
        for output, one in local.stand_in.surrogates.items():
            job.surrogates[output] = SurrogateUse(method=one.method, runs=one.runs, loo_error=one.loo_error)
            warn_if_poor(job, output, one.loo_error)
        warn_of_failed_runs(job, local.stand_in)
        warn_of_vague_figures(job, local.stand_in.job(local.job), result)
        fields = sketches(job, local.stand_in.job(local.job), spec, aim, result)
        return result.model_copy(update=fields | {"start_envelope": None, "unknowns": unknowns_of(opaque, spec)})

    def _find(self, job: Job, aim: Aim) -> Found:
        if aim.near:  # with corrected limits, on the last surrogates
            local = self._ends[-1][1]
            outcome, x = self._search(local, aim, aim.start)
            self._ends.append((Found(x, (), outcome.slack, outcome.importance), local))
        else:
            self._ends.append(self._walk(job, aim, self._starts.get(aim.parts[0].measure, aim.start)))
            self._starts[aim.parts[0].measure] = self._ends[-1][0].x
        return self._ends[-1][0]

    def _walk(self, job: Job, aim: Aim, x: Array) -> tuple[Found, Local]:
        options, stock, history = self._spec.options, self._stock, list[Step]()
        kept = stock.left * (1 - 1 / self._walks) if self._spec.budget else 0
        self._walks -= 1
        usual = min(sum(options.support_points), (stock.left - kept) / _PLANNED)
        measures = [part.measure for part in (*aim.parts, *(p for limit in aim.limits for p in limit.parts))]
        target, is_final, settled = None, False, False
        for iteration in range(_MOST_ITERATIONS):
            job.report("Searching a trust region", job.fraction)
            rng, left = np.random.default_rng([job.seed, self._done]), stock.left - kept
            count = max(min(2 * usual, left * 0.75) if is_final else min(usual, left / 3), self._fewest)
            width = options.trust_region * _SHRINK**iteration * (_FINAL_SHRINK if is_final else 1)
            narrowed = self._narrowed(job, x, width)
            problem = DesignProblem(narrowed, self._node, DesignBox(narrowed.inputs, self._box.names))
            if iteration and left + stock.within(problem.box) < self._fewest:
                break
            support = stock.support(job, problem, self._split(int(count)), left, target, rng)
            local = Local(narrowed, self._spec, problem, support, list(dict.fromkeys(measures)), is_final)
            outcome, x = self._search(local, aim, x)
            if outcome.objective is not None:
                design, region = self._box.design(x), {name: problem.box.bounds[name] for name in self._box.names}
                history.append(
                    Step(model_runs=job.log.model_runs, design=design, objective=outcome.objective, region=region)
                )
                job.report(
                    "Searching a trust region", job.fraction, Estimate(field="objective", value=outcome.objective)
                )
            on_edge = (np.abs(np.subtract(outcome.x, 0.5)) > 0.5 - _EDGE) & (np.abs(x - 0.5) < 0.5 - _EDGE * width)
            if settled := is_final and not on_edge.any():
                break
            is_final = not on_edge.any()
            deciding = np.transpose(outcome.deciding)
            target = Mixture.fit(deciding, deciding.shape[1], rng) if deciding.size else None
        if not settled:
            cure = "Raise the budget" if iteration + 1 < _MOST_ITERATIONS else "Widen the option trust_region"
            job.log.warn(
                f"The trust region had not come to rest, so a better design may exist. {cure}, start from this "
                "design, or use auto.",
                caveat="the search was cut short",
                converged=False,
            )
        return Found(x, history, outcome.slack, outcome.importance), local

    def _search(self, local: Local, aim: Aim, x: Array) -> tuple[Outcome, Array]:
        """And its design in the whole box. The context keeps each outcome, for an analysis that starts again."""
        box, job = local.problem.box, local.job
        if self._done == len(self._outcomes):
            self._outcomes.append(local.search(replace(aim, start=np.clip(box.shares(self._box.design(x)), 0, 1))))
            job.context.checkpoint(job.name, {"outcomes": [one.model_dump(mode="json") for one in self._outcomes]})
        outcome, self._done = self._outcomes[self._done], self._done + 1
        return outcome, self._box.shares(box.design(np.array(outcome.x)))

    def _narrowed(self, job: Job, x: Array, width: float) -> Job:
        """This very job, with the trust region around `x` for the bounds of the design inputs."""
        low, centre, high = (self._box.design(x + side * width / 2) for side in (-1, 0, 1))
        specs = {
            name: job.inputs.specs[name].model_copy(update={"bounds": (low[name], high[name]), "value": centre[name]})
            for name in self._box.names
        }
        narrowed = copy.copy(job)
        narrowed.inputs = job.inputs.with_specs(specs)
        return narrowed

    def _split(self, count: int) -> tuple[int, int]:
        options = self._spec.options
        targeted = count * options.support_points[1] // sum(options.support_points) * (options.sampling == "hybrid")
        return count - targeted, targeted
