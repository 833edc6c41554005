"""The optimisation of a model that brings its own design variables: the densities of the built-in plate."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from analyses.design.box import DesignBox
from analyses.design.optimization.aim import measured
from analyses.design.optimization.compliance import LEAST_PAIRS, MOST_PAIRS, fresh_moments
from analyses.design.optimization.densities import FORCES, DensitySearch, Layout, Loads
from analyses.design.optimization.estimates import Estimated
from analyses.design.optimization.front import Front, Moments
from analyses.design.optimization.result import Design, OptimizationError, OptimizationResult, Utopia
from analyses.design.optimization.spec import Optimization
from analyses.errors import invalid
from analyses.job import Analyse, Job
from analyses.models.builtin.topology import TopologySettings
from analyses.models.model import Model

_LEAST_ITERATIONS = 5
_MOST_STEPS = 300


def has_own_design(model: Model) -> bool:
    return model.spec.builtin == "topology"


def prepare_topology(job: Job, spec: Optimization) -> Analyse:
    if not has_own_design(job.model):
        raise invalid('moving_asymptotes needs the gradients that only builtin = "topology" has. Use auto.', "method")
    if spec.method not in ("auto", "moving_asymptotes"):
        raise invalid(f"{spec.method} cannot place the many densities of a topology. Use auto.", "method")
    if spec.output != "compliance":
        key = "failure" if spec.output is None else "output"
        raise invalid('A topology has gradients only for output = "compliance". Optimise that.', key)
    if spec.statistic == "quantile":
        raise invalid("A topology is optimised for the mean, the std, or both by weights.", "statistic")
    if spec.goal != "minimize":
        raise invalid("The greatest compliance is that of a plate with no material. Minimise it.", "goal")
    if spec.constraints:
        raise invalid("A topology has one constraint: volume_fraction, in the model's settings.", "constraints")
    is_fuzzy = any(job.inputs.is_fuzzy(name) for name in FORCES if name in job.model.inputs)
    effort = _effort(spec, job.model.spec.builtin_settings, len(spec.levels) if is_fuzzy else 1)
    return lambda job, spec: _Topology(job, spec, *effort).result()


def _effort(spec: Optimization, settings: TopologySettings, levels: int) -> tuple[int, int]:
    """The most iterations of each search, and the most pairs of draws of the moduli for each design."""
    if spec.budget is None:
        return spec.options.iterations, MOST_PAIRS
    searches = levels * (len({0, 1, *(spec.weights or ())}) if spec.weights or spec.statistic == "std" else 1)
    each = spec.budget // searches - 1
    pairs = min(max(each // 8, LEAST_PAIRS), MOST_PAIRS) if settings.modulus_cov else 0
    if each - 2 * pairs < _LEAST_ITERATIONS:
        least = searches * (_LEAST_ITERATIONS + 1 + 2 * pairs)
        raise invalid(f"A run is one solution of the plate, and this needs {least:,} at the very least.", "budget")
    return min(spec.options.iterations, each - 2 * pairs), pairs


def _front_from(mean: float, std: float) -> Front:
    """A compliance is positive, so the utopia point always gives the scales."""
    return Front(1, Utopia(mean=mean, std=std), (mean, std or 1))


class _Topology:
    def __init__(self, job: Job, spec: Optimization, iterations: int, pairs: int) -> None:
        self._job, self._spec, self._iterations, self._pairs = job, spec, iterations, pairs
        self._settings: TopologySettings = job.model.spec.builtin_settings
        self._loads = Loads(job, self._settings)
        is_random = self._loads.covariances.any() or self._settings.modulus_cov
        if (spec.weights or spec.statistic == "std") and not is_random:
            key = "weights" if spec.weights else "statistic"
            raise invalid("Neither the forces nor the moduli are random, so the compliance has no scatter.", key)
        self._search, self._box = (
            DensitySearch(job, self._settings, self._loads, spec.prediction_error),
            DesignBox(job.inputs),
        )
        self._layouts: list[Layout] = []
        self._fresh = cache(self._estimated)

    def result(self) -> OptimizationResult:
        job, spec = self._job, self._spec
        if self._box.names:
            job.log.warn(f"Only the densities are optimised. The value of {', '.join(self._box.names)} is kept.")
        if spec.weights:
            index, objective, fields = self._front(spec.weights)
        elif spec.statistic == "std":  # the stiffest design often scatters less than the end of this search
            self._solve((1, 0), 0.45)
            self._solve((0, 1), 0.9)
            index = self._best((0, 1))
            objective, fields = self._fresh(index)[1], {}
        else:
            self._solve((1, 0), 0.9)
            index, objective, fields = 0, self._fresh(0)[0], {}
        if not all(layout.settled for layout in self._layouts):
            cure = "Raise the budget." if self._iterations < spec.options.iterations else "Allow more iterations."
            job.log.warn(
                f"The design was still changing after {self._iterations:,} iterations, so a better one exists. {cure}",
                caveat="the search had not settled",
                converged=False,
            )
        if self._layouts[index].is_softer:
            job.log.warn(
                "The scatter fell at the cost of stiffness: this design has a higher mean compliance than the start, "
                "and may hardly carry the steady part of the load. Use weights below 1.",
                caveat="it is softer than the start",
            )
        history = self._layouts[index].history
        return OptimizationResult(
            method="moving_asymptotes",
            measure=measured(spec, job.model),
            goal=spec.goal,
            bounds={},
            start={},
            design=self._design(index),
            objective=objective.value,
            error=OptimizationError(objective=objective.error),
            history=history[:: -(-len(history) // _MOST_STEPS)],
            envelope=None if self._settings.modulus_cov else objective.envelope,
            unknowns=job.space(FORCES).ranges(),
            **fields,
        )

    def _front(self, weights: Sequence[float]) -> tuple[int, Estimated, dict[str, Any]]:
        """The search is local, so each weight takes the design that suits it best, whichever search found it."""
        inner = sorted(set(weights) - {0, 1})
        self._solve((1, 0), 0.9 / (2 + len(inner)))
        self._solve((0, 1), 1.8 / (2 + len(inner)))
        guide = _front_from(*np.min([layout.moments for layout in self._layouts], axis=0).tolist())
        for done, weight in enumerate(inner, 3):
            self._solve(guide.factors(weight), 0.9 * done / (2 + len(inner)))
        front = _front_from(self._fresh(self._best((1, 0)))[0].value[1], self._fresh(self._best((0, 1)))[1].value[1])
        chosen = [self._best(guide.factors(weight)) for weight in weights]
        points = [
            front.point(weight, self._design(index), *self._fresh(index), feasible=True)
            for weight, index in zip(weights, chosen, strict=True)
        ]
        closest = front.closest(points)
        objective = front.weighted(weights[closest], *self._fresh(chosen[closest]))
        return chosen[closest], objective, {"front": points, "utopia": front.utopia, "closest": closest}

    def _solve(self, factors: tuple[float, float], until: float) -> None:
        self._layouts.append(self._search.least(factors, self._iterations, until))

    def _best(self, factors: tuple[float, float]) -> int:
        return int(np.argmin([layout.moments @ factors for layout in self._layouts]))

    def _estimated(self, index: int) -> Moments:
        density, error = self._layouts[index].density, self._spec.prediction_error
        moments = fresh_moments(self._job, self._settings, self._loads, density, error, self._pairs)
        self._job.log.absorb(moments[0].log)
        return moments

    def _design(self, index: int) -> Design:
        return {"density": self._layouts[index].density.reshape(self._settings.elements[::-1]).round(6).tolist()}
