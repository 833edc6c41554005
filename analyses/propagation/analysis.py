"""Bounds on the moments, the CDF and the quantiles of an output."""

from typing import Any

import numpy as np

from analyses.context import Estimate
from analyses.errors import AnalysisError, under
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import UNDEFINED, Log
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.empirical import central_end
from analyses.numerics.scores import sobol_scores
from analyses.outer.proof import Proof, check_outer
from analyses.propagation.methods import METHODS, Plan, within_budget
from analyses.propagation.outer import with_outer_bounds, with_outer_range
from analyses.propagation.pool import Outermost
from analyses.propagation.result import PropagationError, PropagationResult
from analyses.propagation.spec import Propagation
from analyses.propagation.spread import Asked, Spread
from analyses.propagation.tails import doubt_few_draws, probe_tails
from analyses.propagation.untied import over_all_copulas
from analyses.results import Credible, Curve, Envelope
from analyses.search.boxes import LOWER, UPPER
from analyses.search.problem import Optimum, Problem

_MOST_CREDIBLE_THETAS = 16
_POLE = 1000  # times the range of ordinary values


def check_propagation(spec: Propagation, model: Model) -> Node:
    with under("output"):
        node = model.output(spec.output)
    if spec.outer:
        check_outer(model, node, spec.method, spec.budget)
    return node


def propagate(job: Job, spec: Propagation) -> PropagationResult:
    problem = Problem(job, job.model.output(spec.output))
    if not spec.budget:
        problem.refuse_mostly_undefined()
    asked = Asked(np.array(spec.cdf_at), np.array(spec.quantiles))
    method = problem.method(spec.method)
    proof = Proof(problem) if spec.outer and problem.space.dimension else None
    if problem.space.untied and method == "direct":
        fields = over_all_copulas(problem, spec)
    elif problem.space.dimension:
        sketched = _sketched_runs(problem, spec)
        if spec.budget:
            job.log.budget, plan = spec.budget, within_budget(problem, method, spec.budget - sketched)
        else:
            plan = METHODS[method](problem, spec.options, asked)
        fields = _distribution(problem, plan, asked)
        if sketched:
            fields["unobserved"] = _unobserved(problem, plan, spec.output, sketched)
        if problem.space.latents and not spec.budget:
            fields["credible"] = _credible(problem, plan, asked, spec.confidence)
    else:
        fields = _range(problem, asked)
    result = PropagationResult(
        method=method,
        output=spec.output,
        unit=job.model.units.get(spec.output),
        cdf_at=spec.cdf_at,
        probabilities=spec.quantiles,
        unknowns=problem.space.ranges(),
        **fields,
    )
    if result.range:
        return with_outer_range(problem, result)
    return with_outer_bounds(proof, result) if proof else result


def _distribution(problem: Problem, plan: Plan, asked: Asked) -> dict[str, Any]:
    job, outermost, draws = problem.job, Outermost(asked, plan.draws), plan.draws
    for done, t in enumerate(plan.thetas):
        job.report("Bounding the output", 0.6 + 0.4 * done / len(plan.thetas))
        extremes = problem.extremes(draws, t)
        if job.log.budget and job.log.failed_runs > draws.count / 2:
            raise AnalysisError(f"Most runs gave no finite number; for one, {job.log.failure_cause}.")
        outermost.add(t, Spread(*extremes, draws.weights))
        for bound, value, error in zip(("lower", "upper"), outermost.bounds[0], outermost.errors[0], strict=True):
            if np.isfinite(value):
                job.report(
                    "Bounding the output", 0, Estimate(field="mean", bound=bound, value=value, error=tuple(error))
                )
    if problem.search.searched:  # searched boxes are dear, and a curve needs fewer
        draws = draws.first(2**14)
    for t in plan.shaping:
        outermost.widen(Spread(*problem.extremes(draws, t), draws.weights))
    rarest = min([0.5, *asked.probabilities, *(1 - asked.probabilities)])
    for t in plan.thetas:
        problem.check_domain(plan.draws.first(2**14), t, rarest / 2 if rarest < 0.04 else None)
    if outermost.saw_undefined:
        job.log.add_caveat(UNDEFINED)
    if job.log.budget:
        doubt_few_draws(problem, outermost)
    elif plan.draws.weights is None:
        probe_tails(problem, outermost)
    quantiles = slice(2 + asked.cdf_at.size, None)
    if np.any(np.isinf(outermost.errors[quantiles]).any(axis=-1) & np.isfinite(outermost.bounds[quantiles])):
        job.log.warn(
            f"A quantile lies further out than {plan.draws.count:,} draws can resolve. Raise the "
            f"{'budget' if job.log.budget else 'option samples'}, or ask how likely it is that a limit is passed.",
            caveat="a quantile is beyond the sample",
            converged=False,
        )
    return _by_field(outermost.bounds, asked) | {
        "area": outermost.area,
        "envelope": outermost.envelope,
        "error": PropagationError(**_by_field(outermost.errors, asked)) if plan.has_error else PropagationError(),
        "attained_at": {
            "mean": [problem.space.attained(t) for t in (outermost.moments_at[0, 0], outermost.moments_at[0, 1])]
        },
    }


def _sketched_runs(problem: Problem, spec: Propagation) -> int:
    """The draws of the output as it would be without observations. A budget pays for none unless it is asked to."""
    if problem.is_sketch or not any(field.spec.is_observed for field in problem.space.fields.values()):
        return 0
    if problem.response.black_box and problem.response.black_box.outside:  # no run shows a surrogate such a field
        return 0
    usual = 0 if spec.budget or problem.job.model.spec.external or problem.job.surrogates else 2048
    return problem.space.affordable(usual if spec.options.unobserved is None else spec.options.unobserved)


def _unobserved(problem: Problem, plan: Plan, output: str, count: int) -> Envelope | None:
    """At the θ of the bounds with observations."""
    job, specs = problem.job, {name: field.spec.unobserved() for name, field in problem.space.fields.items()}
    inner = job.with_inputs(job.inputs.with_specs(specs))
    inner.log = Log()  # what fails in a sketch says nothing of the answer
    inner.model = job.model.unwatched()
    free = Problem(inner, job.model.output(output))
    draws = Draws(sobol_scores(count, free.space.dimension, inner.rng))
    outermost = Outermost(Asked(np.empty(0), np.empty(0)), draws)
    for t in plan.thetas:
        outermost.widen(Spread(*free.extremes(draws, t), None))
    job.log.model_runs += inner.log.model_runs
    return None if inner.log.failed_runs else outermost.envelope


def _credible(problem: Problem, plan: Plan, asked: Asked, level: float) -> Credible:
    """Each statistic given the random parameters: its central interval over them, and the hull of that over θ."""
    problem.job.report("Credible intervals", 0.95)
    space, rng = problem.space, problem.job.rng
    main = sobol_scores(
        2**9 if problem.search.searched or space.fields else 2**12, space.dimension - space.latents, rng
    )
    latents, ends = sobol_scores(512, space.latents, rng), []
    for t in plan.thetas[:_MOST_CREDIBLE_THETAS]:
        spreads = (Spread(*problem.extremes(Draws(main).given(latent), t), None) for latent in latents.T)
        low, high = np.array([spread.statistics(asked) for spread in spreads]).transpose(2, 0, 1)
        ends.append([central_end(low, level, LOWER), central_end(high, level, UPPER)])
    low, high = np.swapaxes(ends, 0, 1)
    fields = _by_field(np.column_stack([low.min(axis=0), high.max(axis=0)]), asked)
    return Credible(level=level, mean=fields["mean"], cdf=fields["cdf"], quantiles=fields["quantiles"])


def _range(problem: Problem, asked: Asked) -> dict[str, Any]:
    """Nothing is random: the output is one unknown number within its range."""
    problem.job.report("Searching the intervals", 0.1)
    least, greatest = problem.range()
    low, high = least.value, greatest.value
    left, right = low, high
    if least.failed or greatest.failed:
        problem.job.log.add_caveat(UNDEFINED)
        left, right = -np.inf, np.inf
    least_limit, greatest_limit, is_bounded = low, high, True
    if max(low - least.limit, greatest.limit - high) > 0.01 * (high - low) + 1e-12 * abs(high):
        least_limit, greatest_limit = _opened_at_poles(problem, least, greatest)
        is_bounded = bool(np.isfinite([least_limit, greatest_limit]).all())
        problem.job.log.warn(
            "The range comes from a search, and could not be proven to hold every value: a narrow peak may be missed.",
            caveat="" if is_bounded else "the output may be unbounded",
            converged=is_bounded,
        )

    def statistics(low: float, high: float) -> Array:
        ends = min(low, left), max(high, right)
        cdf = [[ends[1] <= x, ends[0] <= x] for x in asked.cdf_at]
        return np.array([[low, high], [0, 0], *cdf, *[ends] * asked.probabilities.size], dtype=float)

    bounds = statistics(low, high)
    errors = _by_field(np.sort(np.stack([bounds, statistics(least_limit, greatest_limit)], axis=-1)), asked)
    errors["range"] = None if is_bounded else errors["mean"]
    attained = [least.attained_at, greatest.attained_at]
    return _by_field(bounds, asked) | {
        "range": (low, high),
        "area": high - low,
        "envelope": Envelope(lower=Curve(x=[high, high], p=[0, 1]), upper=Curve(x=[low, low], p=[0, 1])),
        "error": PropagationError(**errors),
        "attained_at": {"mean": attained, "range": attained},
    }


def _opened_at_poles(problem: Problem, least: Optimum, greatest: Optimum) -> tuple[float, float]:
    """An end is taken for a pole if the proof has no limit there, and the search ran far beyond all ordinary values."""
    if not problem.response.formula:
        return least.value, greatest.value
    low, high = np.nanquantile(problem.pilot(), [0.01, 0.99])
    far = _POLE * (high - low)
    return (
        -np.inf if np.isinf(least.limit) and least.value < low - far else least.value,
        np.inf if np.isinf(greatest.limit) and greatest.value > high + far else greatest.value,
    )


def _by_field(statistics: Array, asked: Asked) -> dict[str, Any]:
    mean, std, *rest = statistics.tolist()
    return {"mean": mean, "std": std, "cdf": rest[: asked.cdf_at.size], "quantiles": rest[asked.cdf_at.size :]}
