"""From a map to the fields of the result. Nothing here costs a run."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from analyses.design.box import DesignBox
from analyses.design.maps import choice
from analyses.design.maps.result import Cheapest, Chosen, DesignMapError, DesignMapResult, Plane
from analyses.design.maps.spec import DesignMap
from analyses.design.maps.surface import HIGH, LOW, VALUE, Scores, Surface, error_of, pair_of, score
from analyses.job import Job
from analyses.numerics.arrays import Array
from analyses.numerics.minimise import screening_points
from analyses.numerics.scores import sobol

_POINTS, _COARSE = 41, 21
_SLICED, _POSITIONS = 4, 5
_CLIPPED = 6.0  # β, for the importances


def conclude(job: Job, spec: DesignMap, surface: Surface, cost: choice.Function | None) -> DesignMapResult:
    job.report("Reading the map", 0.9)
    box = DesignBox(job.inputs)
    x, other = np.split(sobol(4096, 2 * box.size, job.rng), 2)
    scores, safest = surface.scores(x), choice.safest(surface, box.size)
    mean = ndtr(scores).mean(axis=2) if surface.mean is None else surface.mean
    feasible = None if spec.target is None else (scores <= score(spec.target)).mean(axis=2)[::-1, [VALUE, HIGH, LOW]]
    named = {f"at[{index}]": box.shares(design) for index, design in enumerate(spec.at)}
    readings = [surface.read(design) for design in named.values()]
    cheapest = None
    if cost and spec.target:
        offered = np.column_stack([x, screening_points(box.size, 1), *named.values(), safest])
        if (found := _cheapest(job, surface, cost, spec.target, offered)) is not None:
            named["cheapest"], price = found, float(cost(found[:, None])[0])
            cheapest = Cheapest(cost=price, **dict(_chosen(box, surface, found)))
    _warn_of_extrapolation(job, box, surface, named | {"safest": safest})
    importance = _importance(surface, x, other, scores)
    order = np.argsort(-importance, kind="stable").tolist()
    axes, is_widest = sorted(order[:2]), job.inputs.alpha <= min(spec.levels)
    slices = {
        box.names[axis]: [
            _plane(box, surface.scores, axes, np.where(np.arange(box.size) == axis, position, safest), _COARSE)
            for position in np.linspace(0, 1, _POSITIONS)
        ]
        for axis in order[2 : 2 + _SLICED * is_widest]
    }
    stages = [
        stage.model_copy(update={"map": _plane(box, milder, axes, safest, _COARSE)}) if milder and is_widest else stage
        for stage, milder in surface.stages
    ]
    return DesignMapResult(
        method=surface.method,
        failure=spec.failure,
        bounds=box.bounds,
        at=spec.at,
        pf=[reading.pf for reading in readings],
        mean_pf=pair_of(mean),
        error=DesignMapError(
            pf=[reading.error for reading in readings],
            mean_pf=error_of(mean),
            feasible_share=None if feasible is None else error_of(feasible),
        ),
        safest=_chosen(box, surface, safest),
        target=spec.target,
        feasible_share=None if feasible is None else pair_of(feasible),
        cost=spec.cost,
        cheapest=cheapest,
        importance=dict(zip(box.names, importance.tolist(), strict=True)),
        map=_plane(box, surface.scores, axes, safest, _POINTS),
        slices=slices,
        stages=stages,
    )


def _chosen(box: DesignBox, surface: Surface, x: Array) -> Chosen:
    reading = surface.read(x)
    return Chosen(design=box.design(x), pf=reading.pf, error=reading.error)


def _cheapest(job: Job, surface: Surface, cost: choice.Function, target: float, offered: Array) -> Array | None:
    """With the numerical error on the safe side, if any design allows that."""
    limit = float(score(target))
    if (found := choice.cheapest(surface, cost, limit, HIGH, offered)) is not None:
        return found
    if (found := choice.cheapest(surface, cost, limit, VALUE, offered)) is not None:
        job.log.warn(
            "No design meets the target beyond the numerical error. The cheapest one meets it by its estimate alone, "
            "and may miss it. Raise the budget, or check that design with a reliability analysis.",
            caveat="the cheapest design may miss the target",
            converged=False,
        )
    else:
        job.log.warn(
            "No design was found whose upper bound meets the target, so there is no cheapest one. Widen the bounds of "
            "the design inputs, or narrow what is unknown."
        )
    return found


def _warn_of_extrapolation(job: Job, box: DesignBox, surface: Surface, named: Mapping[str, Array]) -> None:
    beyond = {name: x for name, x in named.items() if surface.read(x).extrapolated}
    if not beyond:
        return
    places = "; ".join(
        (f"the {name} design, " if name.isalpha() else "")
        + ", ".join(f"{key} = {value:.6g}" for key, value in box.design(x).items())
        for name, x in beyond.items()
    )
    cause = "the last stages have no samples there" if surface.stages else "failure lies beyond the runs there"
    job.log.warn(
        f"The map is extrapolated at {places}: {cause}. The error is widened for that, but may still be too small. "
        "Narrow the bounds of the design inputs around such a design, or add runs.",
        caveat="the safest design is extrapolated" if list(beyond) == ["safest"] else "it rests on extrapolation",
        converged=list(beyond) == ["safest"],
    )


def _importance(surface: Surface, x: Array, other: Array, scores: Array) -> Array:
    """Jansen's estimator. On a flat map nothing matters."""
    own, totals = scores[1, VALUE].clip(-_CLIPPED, _CLIPPED), []
    for axis in range(len(x)):
        moved = surface.scores(np.where(np.arange(len(x))[:, None] == axis, other, x))[1, VALUE]
        totals.append(np.mean((moved.clip(-_CLIPPED, _CLIPPED) - own) ** 2) / 2)
    return np.minimum(np.array(totals) / own.var(), 1) if own.var() > 1e-12 else np.zeros(len(x))


def _plane(box: DesignBox, scores: Scores, axes: Sequence[int], held: Array, points: int) -> Plane:
    line, names = np.linspace(0, 1, points), [box.names[axis] for axis in axes]
    x = np.repeat(held[:, None], points ** len(axes), axis=1)
    x[axes] = np.reshape(np.meshgrid(*[line] * len(axes), indexing="ij"), (len(axes), -1))
    bands = ndtr(scores(x))

    def grid(low: Array, high: Array) -> list[object]:
        rounded = [float(f"{value:.4g}") for value in np.column_stack([low, high]).ravel()]
        return list(np.reshape(rounded, (*[points] * len(axes), 2)).tolist())

    return Plane(
        axes={name: np.linspace(*box.bounds[name], points).tolist() for name in names},
        pf=grid(bands[0, VALUE], bands[1, VALUE]),
        reach=grid(bands[0, LOW], bands[1, HIGH]),
        held={name: value for name, value in box.design(held).items() if name not in names},
    )
