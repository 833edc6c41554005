"""What the page of an active learning run draws."""

import numpy as np

from analyses.active.loop import Fit, State, Task, fitted
from analyses.numerics.peaks import lattice
from analyses.reliability.result import Frame, Learning, Plane

_GRID, _FRAMES = 36, 5


def learning_record(task: Task, state: State, fit: Fit) -> Learning:
    limit, names = state.history[-1].limit[1], task.space.random
    outcomes = np.where(np.isnan(fit.at_runs), "undefined", np.where(fit.at_runs <= limit, "failed", "safe"))
    columns = dict(zip(fit.runs.inputs, fit.runs.x.T.tolist(), strict=True))
    return Learning(
        initial=task.first_count,
        points={name: columns[name] for name in names},
        outcomes=outcomes.tolist(),
        plane=_plane(task, state, fit, limit) if len(names) > 1 and not task.space.couplings else None,
    )


def _plane(task: Task, state: State, last: Fit, limit: float) -> Plane:
    """Through the likeliest run near the limit state, along the two inputs in which that lies farthest out."""
    design, names = np.transpose(state.u), task.space.random
    near = np.argsort(np.nan_to_num(np.abs(last.at_runs - limit), nan=np.inf))[: max(1, len(state.u) // 4)]
    anchor = design[:, near[np.linalg.norm(design[:, near], axis=0).argmin()]].copy()
    first, second = sorted(np.argsort(-np.abs(anchor[: len(names)]))[:2].tolist())
    axes = [np.linspace(min(design[i].min(), -4), max(design[i].max(), 4), _GRID) for i in (second, first)]
    u = np.repeat(anchor[:, None], _GRID**2, axis=1)
    u[[second, first]] = lattice(axes)
    sizes, frames = [band.runs for band in state.history], []
    for index in np.unique(np.linspace(0, len(sizes) - 1, _FRAMES).round().astype(int)):
        fit = last if sizes[index] == len(state.u) else fitted(task, state, sizes[index])[0]
        mean, std = (values.reshape(_GRID, _GRID) for values in fit.mean_and_std(u))
        frames.append(Frame(runs=sizes[index], mean=(mean - limit).tolist(), std=std.tolist()))
    columns = task.columns(u)
    x, y = columns[names[first]][:_GRID], columns[names[second]][::_GRID]
    return Plane(names=(names[first], names[second]), x=x.tolist(), y=y.tolist(), frames=frames)
