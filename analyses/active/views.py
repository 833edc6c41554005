"""What a result shows of the learning behind it."""

from collections.abc import Sequence

import numpy as np

from analyses.active.fit import Fit
from analyses.active.loop import Task, fitted
from analyses.active.region import corners
from analyses.active.state import State, Track
from analyses.active.stopping import Band
from analyses.context import Estimate
from analyses.inputs.space import Draws
from analyses.numerics.peaks import lattice
from analyses.reliability.estimate import RAREST, beta_of
from analyses.reliability.quantile import tail_of
from analyses.reliability.result import Frame, Learning, Plane, QuantileStep, ReliabilityResult, Step
from analyses.reliability.spec import Quantile, Reliability
from analyses.results import Attained, Bound, Pair, Result

_GRID, _FRAMES, _BOXES = 36, 5, 6


def learning_record(task: Task, state: State, fit: Fit) -> Learning:
    region, limit = task.region, state.tracks[0][0].bands[-1].limit[1]
    outcomes = np.where(np.isnan(fit.at_runs), "undefined", np.where(fit.at_runs <= limit, "failed", "safe"))
    return Learning(
        initial=state.first or 0,
        points={region.names[row]: fit.runs.x[:, row].tolist() for row in region.varying},
        outcomes=outcomes.tolist(),
        plane=_plane(task, state, fit, limit) if len(region.varying) > 1 else None,
    )


def _plane(task: Task, state: State, last: Fit, limit: float) -> Plane:
    """Through the likeliest run near the limit state, along the two inputs in which that lies farthest out."""
    region, design, count = task.region, last.design, len(state.x)
    near = np.argsort(np.nan_to_num(np.abs(last.at_runs - limit), nan=np.inf))[: max(1, count // 4)]
    anchor = design[:, near[np.linalg.norm(design[:, near], axis=0).argmin()]]
    pair = sorted(np.argsort(-np.abs(anchor))[:2].tolist())
    scores = np.repeat(anchor[:, None], _GRID**2, axis=1)
    scores[pair[::-1]] = lattice(
        [np.linspace(min(design[i].min(), -4), max(design[i].max(), 4), _GRID) for i in pair[::-1]]
    )
    x, frames = region.at(scores), []
    first, second = (region.varying[i] for i in pair)
    across, up = (np.linspace(x[row, 0], x[row, -1], _GRID) for row in (first, second))
    x[[second, first]] = lattice([up, across])
    for size in np.unique(np.linspace(state.first or 0, count, _FRAMES).round().astype(int)).tolist():
        if np.count_nonzero(~last.undefined[:size]) >= 3:
            fit = last if size == count else fitted(task, state, size)[0]
            mean, std = (values.reshape(_GRID, _GRID) for values in fit.mean_and_std(x))
            frames.append(Frame(runs=size, mean=(mean - limit).tolist(), std=std.tolist()))
    names, boxes = (region.names[first], region.names[second]), []
    if set(names) & set(region.space.box_inputs) and (track := state.tracks[0][0]).draws:
        ends = corners(region.space, Draws(np.transpose(track.draws[:_BOXES])), np.array(track.t))
        boxes = ends[:, [first, second]].transpose(2, 1, 0).tolist()
    return Plane(names=names, x=across.tolist(), y=up.tolist(), frames=frames, boxes=boxes)


def steps_of(spec: Reliability | Quantile, tracks: Sequence[Track]) -> list[Step | QuantileStep]:
    """Both bounds against the runs spent."""
    steps: list[Step | QuantileStep] = []
    for bands in zip(tracks[-1].bands, tracks[0].bands, strict=True):
        pair, error = zip(*sorted(_estimate(spec, band) for band in bands), strict=True)
        if isinstance(spec, Reliability):
            steps.append(Step(model_runs=bands[0].runs, pf=pair, error=error))
        else:
            steps.append(QuantileStep(model_runs=bands[0].runs, quantile=pair, error=error))
    return steps


def live_estimates(spec: Reliability | Quantile, state: State) -> list[Estimate]:
    """Of the widest inputs, when they have had their turn."""
    tracks = state.tracks[0] if state.tracks else []
    found = sorted(_estimate(spec, track.bands[-1]) for track in tracks if track.bands[-1].runs == len(state.x))
    bounds: list[Bound | None] = ["lower", "upper"] if len(found) == 2 else [None]
    field = "pf" if isinstance(spec, Reliability) else "quantile"
    return [Estimate(field=field, bound=bounds[i], value=value, error=error) for i, (value, error) in enumerate(found)]


def _estimate(spec: Reliability | Quantile, band: Band) -> tuple[float, Pair]:
    if isinstance(spec, Reliability):
        low, value, high = (min(pf, 1.0) if pf >= RAREST else 0.0 for pf in (band.low, band.pf, band.high))
    else:
        low, value, high = sorted(tail_of(spec)[0] * limit for limit in band.limit)
    return value, (low, high)


def with_own_bounds(result: Result, found: Sequence[tuple[float, Attained]]) -> Result:
    """A method's own lower and upper bound, in the result of a full search on its surrogate. The error holds both."""
    assert isinstance(result, ReliabilityResult)
    assert result.error.pf
    pf, attained = zip(*sorted(found, key=lambda end: end[0]), strict=True)
    errors = [(min(low, value), max(high, value)) for (low, high), value in zip(result.error.pf, pf, strict=True)]
    fields = {"pf": pf, "beta": beta_of(pf), "attained_at": {"pf": attained}}
    fields["error"] = {"pf": errors, "beta": [beta_of(error) for error in errors[::-1]]}
    if result.target_pf and errors[0][0] <= result.target_pf < errors[1][1]:
        fields["verdict"] = "undecided"
    return ReliabilityResult.model_validate(result.model_dump() | fields)
