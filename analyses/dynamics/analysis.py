"""The `surrogate` analysis of a history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analyses.dynamics.histories import Histories
from analyses.dynamics.result import Comparison, HistoryResult, Prediction, Predictions
from analyses.dynamics.runs import MOST_NUMBERS, as_histories, points, run_at
from analyses.dynamics.spec import NewExcitations
from analyses.dynamics.stand_in import HistoryStandIn
from analyses.dynamics.system import System, check_history
from analyses.dynamics.trial import DEGREE, FEWEST_RUNS, LAGS, MOST_RUNS, Test, Trial
from analyses.dynamics.uploaded import new_excitations, table_histories
from analyses.emulation.earlier import among, with_earlier
from analyses.errors import invalid, suggest, under
from analyses.job import Job
from analyses.log import Log
from analyses.models.model import Model
from analyses.numerics.arrays import Array, peaks
from analyses.numerics.thinning import extremes_of
from analyses.results import Histogram, Points
from analyses.surrogates.options import SurrogateOptions

_HIGHEST_POWER = 9
_MOST_PREDICTED = 500_000  # numbers
_MOST_POINTS, _DRAWS = 1000, 4000


def check_narx(model: Model, output: str, options: SurrogateOptions, validate: int | None) -> None:
    with under("output"):
        system, mesh = check_history(model, output), model.scope[output].mesh
    if options.state is not None and options.state not in system.histories:
        cure = suggest(options.state, system.histories)
        raise invalid(f'"{options.state}" is not a history of the model. {cure}', "options", "state")
    if "degree" in options.model_fields_set and _degree(options) > _HIGHEST_POWER:
        raise invalid(f"PC-NARX takes powers up to {_HIGHEST_POWER}.", "options", "degree")
    if mesh and model.spec.table is None and (validate or 0) * mesh.size > MOST_NUMBERS:
        raise invalid(f"Histories this long allow up to {MOST_NUMBERS // mesh.size:,} validation runs.", "validate")


def fit_history(
    job: Job,
    output: str,
    options: SurrogateOptions,
    *,
    budget: int | None,
    validate: int | None,
    predict: NewExcitations | None,
) -> HistoryResult:
    states = System.of(job.model).states(output, options.state)
    runs, held_out, checksum = _runs(job, list(dict.fromkeys([output, *states])), options.sampling, budget, validate)
    if held_out and held_out.failures:
        if len(held_out) - held_out.failures < 2:
            raise invalid("Fewer than two of these runs succeeded. Take more.", "validate")
        job.log.warn(
            f"Of {len(held_out):,} validation runs, {held_out.failures:,} gave no finite number. "
            "The validation error leaves them out, and the surrogate does not know that the model fails there."
        )
    if options.lags and options.lags > runs.time.size // 3:
        raise invalid(f"Histories this short allow up to {runs.time.size // 3} lags.", "options", "lags")
    with under("predict"):
        new = predict and new_excitations(job, predict, runs)
        if new and (size := len(new[0]) * new[0].time.size) > _MOST_PREDICTED:
            raise invalid(f"A result holds up to {_MOST_PREDICTED:,} rows, not {size:,}. Split the file.", "table")
    trial = Trial.of(job, output, runs, held_out, states, [options.lags] if options.lags else LAGS, _degree(options))
    trial.note(job, checksum)
    narx, validation, shown = trial.narx, trial.validation, trial.tests[-1]
    spans = {**trial.runs.numbers, **{name: peaks(x) for name, x in trial.runs.excitations.items()}}
    stable = np.flatnonzero(~np.isnan(shown.errors))[:_MOST_POINTS]
    return HistoryResult(
        method="pc_narx",
        output=output,
        unit=job.model.units.get(output),
        loo_error=trial.left_out.error,
        loo_peak_error=trial.left_out.peak_error,
        validation_error=validation.error if validation else None,
        peak_error=validation.peak_error if validation else None,
        validation_runs=len(validation.true) if validation else 0,
        unstable_runs=sum(test.unstable for test in trial.tests),
        state=narx.state,
        lags=narx.lags,
        terms=[term.text(narx.state, list(runs.excitations)) for term in narx.terms],
        degree=int(narx.expansion.basis.terms.degrees.sum(axis=1).max()),
        joint=narx.expansion.is_joint,
        domain={name: (float(values.min()), float(values.max())) for name, values in spans.items()},
        comparisons=_comparisons(shown, runs.time),
        peaks=Points(x=peaks(shown.true[stable]).tolist(), y=peaks(shown.predicted[stable]).tolist()),
        histogram=_histogram(job, HistoryStandIn(job.model, {output: trial}, runs, checksum), output),
        predictions=_predictions(job, trial, *new) if new else None,
    )


def _degree(options: SurrogateOptions) -> int:
    return int(np.max(options.degree)) if "degree" in options.model_fields_set else DEGREE


def _runs(
    job: Job, outputs: Sequence[str], sampling: str, budget: int | None, validate: int | None
) -> tuple[Histories, Histories | None, str | None]:
    """The runs to fit, those to validate with, and the checksum of their table."""
    if job.model.spec.table is None:
        mesh = job.model.scope[outputs[0]].mesh
        assert budget
        assert mesh
        job.report("Running the model", 0.02)
        count = min(budget, MOST_RUNS, max(10, MOST_NUMBERS // mesh.size))
        design = points(job, count, sampling)
        design = with_earlier(job, design) if job.model.spec.external else design
        runs = as_histories(job, run_at(job, design, outputs, job.log))
        if not validate:
            return runs, None, None
        fresh = as_histories(job, run_at(job, points(job, validate, "random"), outputs, Log()))
        if len(runs) == count:
            return runs, fresh, None
        seen = among(*(np.hstack([some.xi, *some.x]) for some in (runs, fresh))) & (np.arange(len(runs)) >= count)
        return runs.rows(~seen), fresh, None  # without a simulator's earlier runs that validate
    runs, checksum = table_histories(job, outputs)
    if (kept := len(runs) - (validate or 0)) < FEWEST_RUNS:
        problem = f"The table has {len(runs)} runs, and at least {FEWEST_RUNS} must be left to fit."
        raise invalid(problem, *(["validate"] if validate else ["model", "table"]))
    job.log.model_runs = min(kept, budget or kept, MOST_RUNS)
    if job.log.model_runs < kept:
        cause = "PC-NARX takes" if job.log.model_runs == MOST_RUNS else "The budget covers"
        job.log.warn(f"{cause} only the first {job.log.model_runs:,} runs of the table.")
    return runs.rows(slice(job.log.model_runs)), runs.rows(slice(kept, None)) if validate else None, checksum


def _comparisons(test: Test, time: Array) -> list[Comparison]:
    errors = test.errors
    order, found = np.argsort(errors, kind="stable"), dict[int, Comparison]()  # one that diverged comes last
    ranks: dict[Any, int] = {"best": order[0], "median": order[order.size // 2], "worst": order[-1]}
    for rank, run in ranks.items():
        stable = not np.isnan(errors[run])
        kept = extremes_of(test.true[run], *[test.predicted[run]] * stable)
        found[run] = Comparison(
            rank=rank,
            run=str(test.labels[run]),
            error=float(errors[run]) if stable else None,
            time=time[kept].tolist(),
            true=test.true[run, kept].tolist(),
            predicted=test.predicted[run, kept].tolist() if stable else None,
        )
    return list(found.values())


def _histogram(job: Job, stand_in: HistoryStandIn, output: str) -> Histogram | None:
    """Of the peak over new draws, if the study says how to draw all inputs, and says it precisely."""
    system = System.of(job.model)
    if not system.is_oscillator and not set(system.excitations).issubset(job.model.inputs):
        return None
    space = job.space(job.model.inputs)
    if space.unknowns or space.untied or space.box_inputs:
        return None
    job.report("Sampling the surrogate", 0.8)
    box, size = stand_in.black_box(), max(1, min(1000, 2**21 // max(m.size for m in job.model.meshes.values())))
    found = np.concatenate([peaks(box.run(points(job, size, "random"))[output]) for _ in range(min(8, _DRAWS // size))])
    if (lost := np.isnan(found)).any():
        job.log.warn(
            f"{lost.mean():.1%} of the predictions for new draws diverged, or lie nearest to a run that failed. "
            "The density of the peak leaves them out, and they may be the largest.",
            caveat="some predictions have no value",
            converged=False,
        )
    low, high = (0, 0) if lost.all() else np.quantile(found[~lost], [0, 0.999])
    if not high - low > 1e-9 * high:
        return None
    counts, edges = np.histogram(found[~lost], 40, (low, high))
    return Histogram(edges=edges.tolist(), counts=counts.tolist())


def _predictions(job: Job, trial: Trial, new: Histories, checksum: str) -> Predictions:
    histories, outside = trial.narx.predict(new), trial.outside(new.xi, new.x)
    diverged = np.isnan(peaks(histories))
    if diverged.any():
        job.log.warn(
            f"PC-NARX is unstable in {diverged.sum():,} of {len(new):,} new runs: its prediction grows without bound, "
            "so none is given. Fit it to runs as strong as these, or run the model there.",
            caveat="some predictions diverge",
            converged=False,
        )
    if outside.any():
        job.log.warn(
            f"Of {len(new):,} new runs, {outside.sum():,} lie beyond the fitted ones, in an input or in the strength "
            "of the excitation. The stated errors do not hold there. Add runs like them.",
            caveat="some predictions extrapolate",
            converged=False,
        )
    runs = [
        Prediction(run=label, extrapolates=beyond)
        if lost
        else Prediction(run=label, extrapolates=beyond, peak=float(peaks(history)), history=history.tolist())
        for label, history, beyond, lost in zip(new.labels.tolist(), histories, outside.tolist(), diverged, strict=True)
    ]
    return Predictions(checksum=checksum, time=new.time.tolist(), runs=runs)
