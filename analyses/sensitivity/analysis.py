"""Sobol' indices of precise, independent inputs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from analyses.emulation.runs import designed_runs, table_runs
from analyses.emulation.stand_in import StandIn, fitted, of_the_study
from analyses.errors import invalid, suggest, under
from analyses.formula import Node
from analyses.inputs.space import Draws, Space
from analyses.job import Analyse, Job
from analyses.log import UNDEFINED
from analyses.models.model import Model
from analyses.numerics.arrays import Array
from analyses.numerics.scores import sobol_scores
from analyses.search.problem import Problem
from analyses.sensitivity.indices import MOST_PAIRED, REPLICATES, Expansion, Indices, pick_and_freeze, sampled_effects
from analyses.sensitivity.result import SobolResult
from analyses.sensitivity.spec import Sobol
from analyses.surrogates.design import law_of
from analyses.surrogates.surrogate import Surrogate

_WIDE = 0.05
_MOST_DESIGNED = 1000


def check_sobol(spec: Sobol, model: Model) -> Node:
    check_effects(spec.effects_at, model)
    with under("output"):
        return model.output(spec.output)


def check_effects(effects_at: Mapping[str, Any], model: Model) -> None:
    for name in effects_at.keys() - set(model.inputs):
        raise invalid(f'"{name}" is not an input. {suggest(name, model.inputs)}', "effects_at", name)


def sobol(job: Job, spec: Sobol) -> SobolResult:
    black_box = spec.budget is not None or spec.method == "pce"
    model = job.model.opaque() if black_box else job.model
    node = model.output(spec.output)
    if not job.model.is_emulated:
        _refuse_imprecise(job.space(model.inputs_of(node)))
    outputs, dimension = model.outputs_of(node), len(job.model.inputs)
    affordable = (spec.budget or np.inf) >= 2**13 * (dimension + 2) or spec.method in ("direct", "monte_carlo")
    if not outputs or (not job.model.is_emulated and spec.method != "pce" and affordable):
        method = "monte_carlo" if spec.method == "monte_carlo" else "direct"
        indices, effects = _sampled(Problem(job.with_model(model), node), spec, spec.budget if outputs else None)
        return _result(job, spec, method, indices, effects)
    stand_in = _stand_in(job, spec, outputs)
    inner = stand_in.job(job, with_failures=False)
    problem = Problem(inner, inner.model.output(spec.output))
    _refuse_imprecise(problem.space)
    with job.relaying(inner, 1):
        problem.check_domain(problem.random_draws(2**12), problem.space.centre)
        if expansion := expansion_of(stand_in.surrogates.get(spec.output), job, problem.space):
            at = effect_points(problem, spec.effects_at)
            method, indices, effects = "pce", expansion.indices(), (at, expansion.effects(at))
        else:
            method, (indices, effects) = (
                "monte_carlo" if spec.method == "monte_carlo" else "direct",
                _sampled(problem, spec, None),
            )
    job.adopt(inner)
    # An error that holds a share ε of the variance moves an index S by at most about ε + 2 √(ε S (1 − S)).
    shares = np.clip(indices.values, 0, 1)
    reach = indices.reach + stand_in.doubt + 2 * np.sqrt(stand_in.doubt * shares * (1 - shares))
    return _result(job, spec, method, Indices(indices.names, indices.values, reach), effects)


def _stand_in(job: Job, spec: Sobol, outputs: Sequence[str]) -> StandIn:
    method = "pce" if spec.method == "pce" else "auto"
    if job.model.spec.surrogate is not None:
        if method == "pce":
            raise invalid("A stored surrogate is sampled as it is. Use auto.", "method")
        return of_the_study(job, outputs)
    if job.model.spec.table is not None:
        runs, checksum = table_runs(job, outputs)
        return fitted(job, runs, method, spec.options, checksum)[0]
    count = min(spec.budget or max(200, 10 * len(job.model.inputs)), _MOST_DESIGNED)
    return fitted(job, designed_runs(job, outputs, count, spec.options.sampling, job.log), method, spec.options)[0]


def expansion_of(surrogate: Surrogate | None, job: Job, space: Space) -> Expansion | None:
    """The surrogate's coefficients, if they are this study's variances."""
    if not surrogate or surrogate.method != "pce" or surrogate._on_scale.logarithmic or job.model.spec.surrogate:
        return None
    expansion = Expansion(surrogate)
    plain = not space.couplings and all(law_of(space.variables[name]) for name in expansion.names)
    return expansion if plain else None


def is_precise(space: Space) -> bool:
    return bool(space.random) and not (space.unknowns or space.box_inputs or space.couplings)


def _refuse_imprecise(space: Space) -> None:
    instead = "To see what it adds, try pinching it: compare a run in which it is one distribution or number."
    if boxes := space.box_inputs:
        raise invalid(
            f"{boxes[0]} is a free p-box or evidence, which has no Sobol' index. {instead}", "inputs", boxes[0]
        )
    if space.couplings:
        names = " and ".join(space.couplings[0].names)
        raise invalid(
            f"Sobol' indices need independent inputs, and {names} depend on one another. {instead}", "dependence"
        )
    if space.unknowns:
        name = space.unknowns[0].owner
        raise invalid(
            f"{name} is known only within bounds, so the indices are no single numbers. {instead}", "inputs", name
        )
    if not space.random:
        raise invalid("The output depends on no random input, so it has no variance to share out.", "output")


def effect_points(problem: Problem, asked: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    """The points asked for, and for every other input a grid over the middle 98 % of its probability."""
    space = problem.space
    for name, values in asked.items():
        if not problem.job.inputs.variable(name).is_random:
            raise invalid(f"{name} is not random, so it has no effect to show.", "effects_at", name)
        middle = {
            other: ends[0] for other, ends in space.boxes(Draws(np.zeros((space.dimension, 1))), space.centre).items()
        }
        if problem.response.outside(middle | {name: np.array(values)}, len(values)).any():
            problem.job.log.warn(f"Some effects of {name} are an extrapolation beyond the runs.")
    ends = {name: space.variables[name].curve_ends(np.array([-2.326, 2.326]), {})[0] for name in space.random}
    return {name: np.linspace(low, high, 21).tolist() for name, (low, high) in ends.items()} | dict(asked)


Effects = tuple[Mapping[str, Sequence[float]], Mapping[str, Array]]


def _sampled(problem: Problem, spec: Sobol, budget: int | None) -> tuple[Indices, Effects]:
    rng, count = problem.job.rng, len(problem.space.random)
    paired = 1 < count <= MOST_PAIRED and budget is None
    size = -(-(spec.options.samples or (2**16 if count <= MOST_PAIRED else 2**13)) // REPLICATES)
    if budget is None:
        problem.refuse_mostly_undefined()
    elif (size := min(size, budget // (REPLICATES * (count + 2)))) < 2:
        raise invalid(f"Sampling needs at least {2 * REPLICATES * (count + 2)} runs here. Use auto or pce.", "budget")
    plain = spec.method == "monte_carlo"
    draw = (lambda rows: rng.standard_normal((rows, size))) if plain else partial(sobol_scores, size, rng=rng)
    indices = pick_and_freeze(problem, draw, size, paired=paired)
    if problem.job.log.failed_runs:
        problem.job.log.add_caveat(UNDEFINED)
    if indices.reach.max() > _WIDE:
        problem.job.log.warn(
            "The sampling error of the indices is large. Raise the samples or the budget; if that does not help, "
            "the output's variance may lie in rare draws.",
            caveat="the sampling error is large",
            converged=False,
        )
    at = effect_points(problem, spec.effects_at) if budget is None else {}
    return indices, (at, sampled_effects(problem, at))


def effect_fields(at: Mapping[str, Sequence[float]], effects: Mapping[str, Array]) -> dict[str, Any]:
    """Without the points at which the model has no value."""
    known = {name: np.isfinite(values) for name, values in effects.items()}
    return {
        "effects_at": {name: np.array(at[name])[rows].tolist() for name, rows in known.items()},
        "effects": {name: [(value, value) for value in effects[name][rows].tolist()] for name, rows in known.items()},
    }


def index_fields(indices: Indices, names: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The indices and their errors by name. An input that the output does not read has indices of 0."""
    lows, values, highs = (np.clip(indices.values + sign * indices.reach, 0, 1).tolist() for sign in (-1, 0, 1))
    column = {name: index for index, name in enumerate(indices.names)}

    def table(entry: Any) -> dict[str, Any]:
        first, total = ({name: entry(row, column.get(name)) for name in names} for row in (0, 1))
        pairs = indices.names[:-1] if len(values) > 2 else []
        second = {a: {b: entry(2 + i, column[b]) for b in indices.names[i + 1 :]} for i, a in enumerate(pairs)}
        return {"first": first, "total": total, "second": second}

    return (
        table(lambda row, at: (0.0 if at is None else values[row][at],) * 2),
        table(lambda row, at: ((0.0, 0.0) if at is None else (lows[row][at], highs[row][at]),) * 2),
    )


def _result(job: Job, spec: Sobol, method: str, indices: Indices, effects: Effects) -> SobolResult:
    names = [name for name, given in job.inputs.specs.items() if given.kind not in ("constant", "interval", "fuzzy")]
    fields, error = index_fields(indices, names)
    if not indices.values.any():
        job.log.warn(f"{spec.output} does not vary, so every index is 0.", caveat="the output does not vary")
    unit = job.model.units.get(spec.output)
    return SobolResult(method=method, output=spec.output, unit=unit, error=error, **fields, **effect_fields(*effects))


def prepare_sobol(job: Job, spec: Sobol, learn: Callable[[], StandIn]) -> Analyse:
    """`learn` spends the budget on surrogates that serve every θ and α-level."""
    return sobol
