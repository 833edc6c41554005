"""Fit a surrogate of one output, say how good it is, and read off it what the output does."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from analyses.dynamics.analysis import check_narx, fit_history
from analyses.dynamics.result import HistoryResult
from analyses.emulation.earlier import among
from analyses.emulation.runs import designed_runs, table_runs
from analyses.emulation.stand_in import POOR, StandIn, fitted, warn_if_poor
from analyses.errors import invalid, under
from analyses.fitting.result import Candidate, FieldReading, SurrogateResult
from analyses.fitting.spec import Fitting
from analyses.fitting.views import views
from analyses.formula import Node
from analyses.inputs.space import Draws
from analyses.job import Job
from analyses.log import Log
from analyses.models.model import Model
from analyses.numerics.scores import sobol_scores
from analyses.propagation.analysis import propagate
from analyses.propagation.spec import Propagation
from analyses.question import SamplingOptions
from analyses.results import Histogram
from analyses.search.problem import Problem
from analyses.sensitivity.effects import check_effects, effect_fields, effect_points, sampled_effects
from analyses.sensitivity.fields import index_fields
from analyses.sensitivity.indices import expansion_of, pick_and_freeze
from analyses.surrogates.coordinates import Coordinates
from analyses.surrogates.design import MOST_POINTS
from analyses.surrogates.fit import Report, Runs, relative_error
from analyses.surrogates.surrogate import on_coordinates


def check_fitting(spec: Fitting, model: Model) -> Node:
    check_effects(spec.effects_at, model)
    with under("output"):
        node = model.output(spec.output, may_be_field=spec.method in ("auto", "pc_narx"))
        if model.spec.surrogate is not None:
            raise invalid("The model is a surrogate already. Ask another question of it.")
        if spec.output not in model.costly_outputs:
            raise invalid(
                f"{spec.output} costs no model run, so it needs no surrogate. Choose an output of the model itself."
            )
    if node.mesh or spec.method == "pc_narx":
        check_narx(model, spec.output, spec.options, spec.validate)
        if spec.effects_at:
            raise invalid("A history has no one mean to show an effect on. Remove this.", "effects_at")
    elif spec.predict:
        raise invalid(f"This goes with a history, and {spec.output} is a number.", "predict")
    if model.spec.table is None and not 0 < (spec.budget or 0) <= MOST_POINTS:
        raise invalid(f"Say how many runs the surrogate may use, up to {MOST_POINTS:,}.", "budget")
    return node


def fit_output(job: Job, spec: Fitting) -> SurrogateResult | HistoryResult:
    if job.model.scope[spec.output].mesh:
        return fit_history(
            job, spec.output, spec.options, budget=spec.budget, validate=spec.validate, predict=spec.predict
        )
    runs, held_out, checksum = _runs(job, spec)
    stand_in, reports = fitted(job, runs, spec.method, spec.options, checksum)
    report = reports[spec.output]
    surrogate, best = report.surrogate, report.best
    validation_error = None
    if held_out:
        true = held_out.outputs[spec.output]
        if (known := np.isfinite(true)).sum() < 2:
            raise invalid("Fewer than two of these runs succeeded. Take more.", "validate")
        if not known.all():
            job.log.warn(
                f"Of {known.size:,} validation runs, {(~known).sum():,} gave no finite number. "
                "The validation error leaves them out, and the surrogate does not know that the model fails there."
            )
        validation_error = relative_error(true[known], surrogate.predict(held_out.x[known]))
        if surrogate._doubt <= POOR:
            warn_if_poor(job, spec.output, validation_error)
    # The file keeps what is doubtful, for every study that uses it.
    caveats = [caveat for caveat in job.log.caveats if caveat in surrogate._caveats or caveat.startswith("the unit of")]
    surrogate = replace(surrogate, _doubt=max(surrogate._doubt, validation_error or 0), _caveats=caveats)
    result = SurrogateResult(
        method=best.method,
        output=spec.output,
        unit=job.model.units.get(spec.output),
        loo_error=surrogate.loo_error,
        validation_error=validation_error,
        empirical_error=relative_error(best.scale.y, on_coordinates(surrogate).predict(best.scale.x)),
        logarithmic=best.scale.logarithmic,
        candidates=[
            Candidate(method=t.method, label=t.label, loo_error=t.loo_error, cv_error=t.cv_error) for t in report.trials
        ],
        domain=surrogate.domain,
        coordinates={one.name: _reading(one) for one in surrogate._fields or ()} or None,
        **_details(report),
        **_statistics(job, spec, stand_in),
        **views(report),
    )
    job.context.keep(job.name, surrogate.to_bytes())
    return result


def _runs(job: Job, spec: Fitting) -> tuple[Runs, Runs | None, str | None]:
    """The runs to fit, those to validate with, and the checksum of their table."""
    outputs = [spec.output]
    if job.model.spec.table is None:
        assert spec.budget is not None
        runs = designed_runs(job, outputs, spec.budget, spec.options.sampling, job.log)
        if not spec.validate:
            return runs, None, None
        held_out = designed_runs(job, outputs, spec.validate, "random", Log(), fresh=True)
        seen = among(runs.x, held_out.x) & (np.arange(len(runs.x)) >= spec.budget)  # earlier runs of a simulator
        return runs.rows(~seen), held_out, None
    runs, checksum = table_runs(job, outputs)
    kept = len(runs.x) - (spec.validate or 0)
    if kept < 3:
        raise invalid(f"The table has {len(runs.x)} rows, and at least 3 must be left to fit.", "validate")
    job.log.model_runs = min(kept, spec.budget or kept)
    if job.log.model_runs < kept:
        job.log.warn(
            f"The budget covers only the first {job.log.model_runs:,} rows of the table. Remove it to use all."
        )
    return runs.rows(slice(job.log.model_runs)), runs.rows(slice(kept, None)) if spec.validate else None, checksum


def _reading(coordinates: Coordinates) -> FieldReading:
    scale = {1: "values", 0: "logarithms", -1: "reciprocals"}[coordinates.warp.power]
    return FieldReading(scale=scale, labels=coordinates.labels)


def _details(report: Report) -> dict[str, Any]:
    details = dict(report.best.fitted.details)
    if report.surrogate.points:
        details.pop("lengths", None)
    if "lengths" in details:  # an input that does not vary is ignored, as by an endless length
        lengths = np.full(len(report.surrogate.inputs), 1e300)
        lengths[report.best.scale.used] = np.minimum(details["lengths"], 1e300)
        details["lengths"] = lengths.tolist()
    return details


def _statistics(job: Job, spec: Fitting, stand_in: StandIn) -> dict[str, Any]:
    """From the coefficients where they give them, else by sampling the surrogate."""
    inner = stand_in.job(job, with_failures=False)
    problem = Problem(inner, inner.model.output(spec.output))
    space, rng = problem.space, inner.rng
    with job.relaying(inner, 1):
        problem.check_unknowns()
        options = SamplingOptions(samples=space.affordable(2**13 if space.box_inputs or space.fields else 2**16))
        spread = propagate(inner, Propagation(kind="propagation", output=spec.output, options=options))
        fields: dict[str, Any] = {"mean": spread.mean, "std": spread.std, "envelope": spread.envelope}
        fields["unknowns"] = spread.unknowns
        if space.random and not (space.unknowns or space.box_inputs or space.couplings or space.calibrated[1:]):
            at = effect_points(problem, spec.effects_at)
            if expansion := expansion_of(stand_in.surrogates[spec.output], job, space):
                fields |= {"mean": (expansion.mean,) * 2, "std": (expansion.std,) * 2}
                indices, effects = expansion.indices(), expansion.effects(at)
            else:
                size = 2**10 if len(space.random) <= 20 else 2**8
                size = space.affordable(16 * size) // 16
                indices = pick_and_freeze(problem, partial(sobol_scores, rng=rng), size, paired=False)
                effects = sampled_effects(problem, at)
            shares = index_fields(indices, space.random)[0]
            fields |= {"first": shares["first"], "total": shares["total"], **effect_fields(at, effects)}
            fields["histogram"] = _histogram(problem)
    job.adopt(inner)
    return fields


def _histogram(problem: Problem) -> Histogram | None:
    draws = Draws(sobol_scores(problem.space.affordable(2**14), problem.space.dimension, problem.job.rng))
    y = problem.extremes(draws, problem.space.centre)[0].value
    low, high = np.nanquantile(y, [0.0005, 0.9995])
    if not high - low > 1e-9 * abs(high):
        return None
    counts, edges = np.histogram(y[np.isfinite(y)], 60, (low, high))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())
