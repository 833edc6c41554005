"""What the page of a surrogate draws."""

from typing import Any

import numpy as np

from analyses.fitting.result import Contour, Slice
from analyses.numerics.arrays import Array
from analyses.results import Points
from analyses.surrogates.fit import Report
from analyses.surrogates.pce import Chaos
from analyses.surrogates.surrogate import Surrogate, on_coordinates, shifted

_MOST_POINTS, _MOST_SLICES, _GRID = 1000, 8, 41


def views(report: Report) -> dict[str, Any]:
    surrogate, scale = on_coordinates(report.surrogate), report.best.scale
    middle, (true, left_out) = (
        np.median(scale.x, axis=0),
        report.tested or (scale.y, scale.restored(report.best.residuals)),
    )
    slices = {surrogate.inputs[axis]: _slice(surrogate, middle, axis) for axis in scale.used.tolist()}
    ranked = sorted(slices, key=lambda name: -np.ptp(slices[name].y))[:_MOST_SLICES]
    fields: dict[str, Any] = {
        "loo_plot": Points(x=true[:_MOST_POINTS].tolist(), y=_drawable(left_out[:_MOST_POINTS])),
        "slices": {name: slices[name] for name in ranked},
        "contour": _contour(surrogate, middle, ranked[0], ranked[1]) if len(ranked) > 1 else None,
    }
    predictor = report.best.fitted.predictor
    if isinstance(chaos := getattr(predictor, "trend", predictor), Chaos) and "degree" in report.best.fitted.details:
        sizes = np.abs(chaos.coefficients[1:]) * scale.spread
        fields["coefficients"] = Points(x=chaos.terms.degrees[1:].sum(axis=1).tolist(), y=sizes.tolist())
    return fields


def _drawable(values: Array) -> Any:
    return np.nan_to_num(values, posinf=1e300, neginf=-1e300).tolist()


def _slice(surrogate: Surrogate, middle: Array, axis: int) -> Slice:
    x = np.tile(middle, (_GRID, 1))
    x[:, axis] = np.linspace(*surrogate.domain[surrogate.inputs[axis]], _GRID)
    y, lower, upper = (_drawable(shifted(surrogate, x, deviations)) for deviations in (0, -1.96, 1.96))
    return Slice(x=x[:, axis].tolist(), y=y, lower=lower, upper=upper)


def _contour(surrogate: Surrogate, middle: Array, first: str, second: str) -> Contour:
    x, (along, across) = (
        np.tile(middle, (_GRID**2, 1)),
        (np.linspace(*surrogate.domain[n], _GRID) for n in (first, second)),
    )
    x[:, surrogate.inputs.index(first)], x[:, surrogate.inputs.index(second)] = (
        np.tile(along, _GRID),
        across.repeat(_GRID),
    )
    values = _drawable(surrogate.predict(x).reshape(_GRID, _GRID))
    return Contour(names=(first, second), x=along.tolist(), y=across.tolist(), values=values)
