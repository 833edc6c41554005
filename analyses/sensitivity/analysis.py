"""Sobol' indices of independent inputs: on the model itself, or on one surrogate for all unknowns and α-levels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.emulation.error import worst_signs
from analyses.emulation.fields import METHOD, learn_fields
from analyses.emulation.runs import designed_runs, table_runs
from analyses.emulation.stand_in import StandIn, fitted, of_the_study
from analyses.errors import invalid, under
from analyses.formula import Node
from analyses.inputs.space import Draws, Space
from analyses.job import Analyse, Job
from analyses.log import UNDEFINED
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.search.problem import Problem
from analyses.sensitivity.effects import check_effects, effect_fields, effect_points, refuse_fixed, sampled_effects
from analyses.sensitivity.fields import sobol_result
from analyses.sensitivity.imprecise import Bounds, search_bounds
from analyses.sensitivity.indices import (
    MOST_PAIRED,
    REPLICATES,
    Indices,
    expansion_of,
    pick_and_freeze,
    surrogate_reach,
)
from analyses.sensitivity.result import SobolResult
from analyses.sensitivity.spec import Sobol
from analyses.surrogates.base import centre_and_spread

_WIDE = 0.05
_MOST_DESIGNED = 1000
_PAYS_WITH_FIELDS = 2**10  # draws


def check_sobol(spec: Sobol, model: Model) -> Node:
    check_effects(spec.effects_at, model)
    with under("output"):
        return model.output(spec.output)


def refuse_without_indices(space: Space) -> None:
    instead = "To see what it adds, use an analysis of the kind pinching."
    if boxes := space.box_inputs:
        raise invalid(
            f"{boxes[0]} is a free p-box or evidence, which has no Sobol' index. {instead}", "inputs", boxes[0]
        )
    if space.couplings or len(space.calibrated) > 1:
        names = " and ".join(space.couplings[0].names if space.couplings else space.calibrated)
        raise invalid(
            f"Sobol' indices need independent inputs, and {names} depend on one another. "
            "To see what their imprecision adds, use an analysis of the kind pinching.",
            "dependence",
        )
    if not space.random:
        raise invalid("The output depends on no random input, so it has no variance to share out.", "output")


def prepare_sobol(job: Job, spec: Sobol, learn: Callable[[], StandIn]) -> Analyse:
    """`learn` spends the budget on surrogates that serve every θ and α-level."""
    refuse_fixed(job, spec.effects_at)
    black_box = spec.budget is not None or spec.method in ("pce", "adaptive_surrogate")
    model = job.model.opaque() if black_box else job.model
    node = model.output(spec.output)
    outputs = model.outputs_of(node)
    if outputs and job.model.is_emulated:
        return _on_the_table(job, spec, outputs)
    refuse_without_indices(space := job.space(model.inputs_of(node)))
    if not outputs or not black_box:
        return partial(_on_the_model, model=model, budget=None)
    if space.fields and spec.method == "auto":
        return _with_fields(job.with_model(model), spec, outputs)
    if spec.method == "adaptive_surrogate" or (spec.method == "auto" and space.unknowns):
        return partial(_on_surrogates, stand_in=learn(), method="adaptive_surrogate")
    _refuse_unknowns(space, spec.method, "Use auto." if space.fields else "Use auto or augmented_pce.")
    affordable = spec.method == "auto" and (spec.budget or 0) >= 2**13 * (len(job.model.inputs) + 2)
    if affordable or spec.method in ("direct", "monte_carlo"):
        return partial(_on_the_model, model=model, budget=spec.budget)
    count = min(spec.budget or max(200, 10 * len(job.model.inputs)), _MOST_DESIGNED)
    runs = designed_runs(job, outputs, count, spec.options.sampling, job.log)
    return partial(_on_surrogates, stand_in=fitted(job, runs, spec.method, spec.options)[0], own_laws=True)


def _with_fields(job: Job, spec: Sobol, outputs: Sequence[str]) -> Analyse:
    """Each field is one group, so sampling costs no more than for a number."""
    assert spec.budget
    inputs = job.inputs.at_level(min(spec.levels))
    space, has_history = inputs.space(job.model.inputs), any(job.model.scope[name].mesh for name in outputs)
    if not space.unknowns and (has_history or spec.budget >= _PAYS_WITH_FIELDS * (len(space.random) + 2)):
        return partial(_on_the_model, model=job.model, budget=spec.budget)
    return partial(
        _on_surrogates,
        stand_in=learn_fields(job, inputs, outputs, spec.budget),
        method=METHOD,
        own_laws=not space.unknowns,
    )


def _refuse_unknowns(space: Space, method: str, cure: str) -> None:
    if space.unknowns:
        how = "pce needs precise inputs" if method == "pce" else f"{method} cannot bound the indices within a budget"
        raise invalid(f"{space.unknowns[0].owner} is known only within bounds, and {how}. {cure}", "method")


def _on_the_table(job: Job, spec: Sobol, outputs: Sequence[str]) -> Analyse:
    """A table or a stored surrogate costs no runs, and says itself which inputs it reads."""
    if job.model.spec.surrogate is None:
        runs, checksum = table_runs(job, outputs)
        stand_in = fitted(job, runs, "pce" if spec.method == "pce" else "auto", spec.options, checksum)[0]
    elif spec.method == "pce":
        raise invalid("A stored surrogate is sampled as it is. Use auto.", "method")
    else:
        stand_in = of_the_study(job, outputs)
    model = stand_in.job(job).model
    refuse_without_indices(space := job.space(model.inputs_of(model.output(spec.output))))
    if spec.method == "pce":
        _refuse_unknowns(space, "pce", "Use auto.")
    return partial(_on_surrogates, stand_in=stand_in, own_laws=not space.unknowns)


def _on_the_model(job: Job, spec: Sobol, *, model: Model, budget: int | None) -> SobolResult:
    found, fields = _sampled(Problem(job.with_model(model), model.output(spec.output)), spec, budget, lambda _: 0.0)
    return sobol_result(job, spec, _sampler(spec), found, **fields)


def _on_surrogates(
    job: Job, spec: Sobol, *, stand_in: StandIn, method: str | None = None, own_laws: bool = False
) -> SobolResult:
    """With `own_laws` they were fitted under these very distributions, so a chaos' coefficients are variances."""
    inner = stand_in.job(job, with_failures=False)
    problem = Problem(inner, inner.model.output(spec.output))
    with job.relaying(inner, 1):
        problem.check_domain(problem.random_draws(problem.space.affordable(2**12)), problem.space.centre)
        problem.check_unknowns()
        if own_laws and (expansion := expansion_of(stand_in.surrogates.get(spec.output), job, problem.space)):
            at = effect_points(problem, spec.effects_at)
            found: Indices | Mapping[str, Bounds] = _widened(expansion.indices(), stand_in.doubt)
            method, fields = "pce", effect_fields(at, expansion.effects(at))
        else:
            doubt = (lambda _: stand_in.doubt) if own_laws else _doubt(job, spec, stand_in, problem.space)
            found, fields = _sampled(problem, spec, None, doubt)
    job.adopt(inner)
    return sobol_result(job, spec, method or _sampler(spec), found, **fields)


def _doubt(job: Job, spec: Sobol, stand_in: StandIn, space: Space) -> Callable[[Array], float]:
    """The surrogates' error as a share of the variance at one θ, which can be far below that among the runs."""
    node = stand_in.job(job).model.output(spec.output)
    shifts = [{}, *worst_signs(job, node, list(stand_in.surrogates))]
    responses = [stand_in.job(job, shift, with_failures=False).response(node) for shift in shifts]
    draws = Draws(sobol_scores(2**9, space.dimension, job.rng))

    @np.errstate(all="ignore")
    def share(t: Array) -> float:
        columns = {name: ends[0] for name, ends in space.boxes(draws, t).items()}
        y = np.array([response(columns, draws.count) for response in responses])
        if not (y := y[:, np.isfinite(y).all(axis=0)]).size:
            return 1.0
        local = np.mean(((y[1:] - y[0]) / centre_and_spread(y[0])[1]) ** 2, axis=1).max()
        return float(np.clip(local, stand_in.doubt, 1))

    return share


def _sampler(spec: Sobol) -> str:
    return "monte_carlo" if spec.method == "monte_carlo" else "direct"


def _widened(indices: Indices, doubt: float) -> Indices:
    return replace(indices, reach=indices.reach + surrogate_reach(indices.values, doubt))


def _sampled(
    problem: Problem, spec: Sobol, budget: int | None, doubt: Callable[[Array], float]
) -> tuple[Indices | Mapping[str, Bounds], dict[str, Any]]:
    """The indices or their bounds, and the other fields of the result."""
    job, space, count = problem.job, problem.space, len(problem.space.random)
    usual = 2**13 if count > MOST_PAIRED else 2**14 if space.unknowns and problem.response.black_box else 2**16
    size = -(-(spec.options.samples or usual) // REPLICATES)
    size = space.affordable(REPLICATES * size) // REPLICATES
    if budget is None:
        problem.refuse_mostly_undefined()
    elif (size := min(size, budget // (REPLICATES * (count + 2)))) < 2:
        raise invalid(f"Sampling needs at least {2 * REPLICATES * (count + 2)} runs here. Use auto or pce.", "budget")

    def draw(count: int, dimension: int) -> Array:
        plain = spec.method == "monte_carlo"
        return job.rng.standard_normal((dimension, count)) if plain else sobol_scores(count, dimension, job.rng)

    found: Indices | Mapping[str, Bounds]
    if space.unknowns:
        found, widest = search_bounds(problem, draw, size, doubt)
    else:
        indices = pick_and_freeze(problem, draw, size, paired=1 < count <= MOST_PAIRED and budget is None)
        found, widest = _widened(indices, doubt(space.centre)), indices.reach.max()
    if job.log.failed_runs:
        job.log.add_caveat(UNDEFINED)
    if widest > _WIDE:
        job.log.warn(
            "The sampling error of the indices is large. Raise the samples or the budget; if that does not help, "
            "the output's variance may lie in rare draws.",
            caveat="the sampling error is large",
            converged=False,
        )
    at = effect_points(problem, spec.effects_at) if budget is None else {}
    return found, effect_fields(at, sampled_effects(problem, at)) | {"unknowns": space.ranges()}
