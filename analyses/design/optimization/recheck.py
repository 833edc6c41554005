"""The mean of one design from fresh runs of the model, for a surrogate that stayed in doubt.

The surrogate is a control variate: its own mean costs nothing, and the runs estimate only how far the model lies from
it. They go to the draws of most doubt and are weighted back, so the estimate is unbiased however poor the surrogate is.
"""

import numpy as np
from scipy.special import stdtrit

from analyses.active.aims import Aim
from analyses.active.fit import Fit
from analyses.design.box import DesignProblem
from analyses.design.optimization.aim import node_of
from analyses.design.optimization.probes import fit_of
from analyses.design.optimization.result import OptimizationError, OptimizationResult
from analyses.design.optimization.spec import Optimization
from analyses.job import Job
from analyses.models.response import Response

_LEAST, _MOST = 40, 1000  # runs
_DRAWS = 2**15
_DEFENCE = 0.2  # the share of the runs that go to any draw alike


def runs_to_keep(spec: Optimization, problem: DesignProblem) -> int:
    """The part of the budget that learning leaves for the check; 0 where there is no such check."""
    is_mean = spec.output is not None and spec.statistic == "mean" and not spec.weights
    if not (is_mean and problem.is_precise and problem.space.dimension):
        return 0
    is_costly = problem.job.model.outputs_of(problem.job.model.output(spec.output or ""))
    return share if is_costly and (share := (spec.budget or 0) // 4) >= _LEAST else 0


def rechecked(job: Job, problem: DesignProblem, fit: Fit, result: OptimizationResult, runs: int) -> OptimizationResult:
    """`job` has the opaque model. Where a run fails, the surrogate's own figure stands."""
    job.report("Checking the design on fresh runs", 0.95)
    rng, runs = job.rng, min(runs, _MOST)
    t = problem.t(problem.box.shares(result.design), problem.centre)  # type: ignore[arg-type]
    own = fit_of(job, fit, result.measure)
    points = Aim(problem.space, 1).witnesses(own, problem.random_draws(_DRAWS).u, t)
    mean, std = own.mean_and_std(points)
    if np.abs(mean).max() >= 1e150 or not std.any():
        return result
    odds = _DEFENCE + (1 - _DEFENCE) * std / std.mean()
    chosen = rng.choice(_DRAWS, runs, replace=True, p=odds / odds.sum())
    distinct, repeats = np.unique(chosen, return_inverse=True)
    model = Response(job.model, node_of(result.measure, job.model), job.log)
    values = model(dict(zip(fit.region.names, points[:, distinct], strict=True)), distinct.size)[repeats]
    if np.isnan(values).any():
        job.log.warn(
            "Some of the runs that check the objective gave no number, so it rests on the surrogate alone.",
            caveat="some runs gave no number",
            converged=False,
        )
        return result
    gaps = (values - mean[chosen]) / odds[chosen]
    value = float(mean.mean() + gaps.mean())
    half = float(stdtrit(runs - 1, 0.975) * np.sqrt(gaps.var(ddof=1) / runs + mean.var() / _DRAWS))
    error = OptimizationError(objective=((value - half, value + half),) * 2)
    return result.model_copy(update={"objective": (value, value), "error": error, "checking_runs": distinct.size})
