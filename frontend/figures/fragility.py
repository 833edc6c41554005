"""The failure probability over the intensity, with the runs, and the cloud of demand against intensity."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analyses.fragility.result import FragilityCurve, FragilityResult, Runs
from analyses.results import Pair
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units
from frontend.summaries.fragility import PARAMETRIC

_NAMES = {"lognormal": "Lognormal", "regression": "Regression", "kernel": "Kernel", "binned": "Binned"}
_OUTCOMES = {
    "safe": ("Runs that survive", -0.04, theme.MUTED, "circle-open"),
    "failed": ("Runs that fail", 1.04, theme.CONTRAST, "x-thin-open"),
    "undecided": ("Runs that may fail", 1.09, theme.SERIES[2], "diamond-open"),
}
_PROBABILITY = {"title": {"text": "Failure probability"}, "tickvals": [0, 0.25, 0.5, 0.75, 1]}
_TAIL = 1e-3


def charts(result: FragilityResult, _: Units) -> list[Chart]:
    return [_curve(result), *_tail(result), *_cloud(result)]


def curves_chart(intensity: str, unit: str | None, curves: Mapping[int, tuple[str, FragilityCurve]]) -> Chart:
    """Of several results, each with its name and under the number of its series."""
    every = [x for _, curve in curves.values() for x in curve.intensity]
    figure = theme.figure(xaxis=_log_axis(intensity, unit, every), yaxis=_PROBABILITY, showlegend=True)
    for index, (name, curve) in curves.items():
        colour = theme.SERIES[index]
        _add_band(figure, curve.intensity, curve.reach, fillcolor=colour, opacity=0.13, showlegend=False)
        _add_lines(figure, curve, theme.text(name), color=colour, dash=theme.DASHES[index])
    caption = "A run with imprecise inputs has two curves. The shade holds the bounds and their numerical error."
    return Chart(f"Fragility over {intensity}", figure, caption, height=380)


def _curve(result: FragilityResult) -> Chart:
    figure = _curves(result, _PROBABILITY | {"range": [-0.09, 1.13]})
    caption = f"Failure is {result.failure}. The band holds the numerical error"
    caption += " around the bounds." if _is_imprecise(result.curve) else "."
    if result.companion:
        is_fitted = result.method in PARAMETRIC
        caption += f" The dashed curve {'assumes no shape' if is_fitted else 'is lognormal'}, for comparison."
    if result.cloud:
        for outcome, (name, y, colour, _) in _OUTCOMES.items():
            if x := _of(result.cloud, result.cloud.intensity, outcome):
                marker = {"symbol": "line-ns-open", "size": 9, "color": colour, "opacity": 0.5}
                figure.add_scatter(x=x, y=[y] * len(x), mode="markers", marker=marker, name=name, hoverinfo="x+name")
        caption += f" The ticks below and above are runs{_which(result)}."
    description = f"The failure probability against {result.intensity}, as in the table of the curve."
    return Chart(f"Fragility over {result.intensity}", figure, caption, description, height=400, bounds=True)


def _tail(result: FragilityResult) -> list[Chart]:
    """Only where small probabilities were estimated, and do not come from an assumed shape."""
    values = [p for pair in result.curve.pf for p in pair if p > 0]
    if result.method != "conditional" or not values or min(values) > _TAIL:
        return []
    asked = [p for pair in result.pf for p in pair if p > 0]
    bottom = math.floor(math.log10(max(min(values), min([1e-6, *asked]), 1e-15)))
    yaxis = {"title": _PROBABILITY["title"], "type": "log", "range": [bottom, 0.1], "minexponent": 0}
    figure = _curves(result, yaxis | {"dtick": math.ceil(-bottom / 8)}, floor=10.0 ** (bottom - 1))
    caption = "The same on a logarithmic axis, which shows the small probabilities."
    return [Chart("The lower tail", figure, caption, height=320, bounds=True)]


def _curves(result: FragilityResult, yaxis: dict[str, Any], floor: float = 0) -> go.Figure:
    curve, other, x = result.curve, result.companion, result.curve.intensity
    xaxis = _log_axis(result.intensity, result.unit, [*x, *result.at])
    figure = theme.figure(xaxis=xaxis, yaxis=yaxis, showlegend=True)
    if other and result.method in PARAMETRIC:
        _add_band(figure, x, other.reach, name="Error of the kernel curve", fillcolor=theme.CONTRAST, opacity=0.12)
    _add_band(figure, x, curve.reach, floor, name="With numerical error (95 %)", fillcolor=theme.BAND)
    if _is_imprecise(curve):
        _add_band(figure, x, curve.pf, floor, name="Bounds", fillcolor=theme.FAINT, opacity=0.4)
    _add_lines(figure, curve, _NAMES.get(result.method, "Conditional"), color=theme.ACCENT)
    if other:
        name = "Kernel" if result.method in PARAMETRIC else "Lognormal"
        _add_lines(figure, other, name, color=theme.CONTRAST, dash="dash", width=1.5)
    if result.at:
        figure.add_scatter(
            x=[at for at in result.at for _ in range(2)],
            y=[p for pair in result.pf for p in pair],
            mode="markers",
            marker={"color": theme.INK, "size": 7},
            name="Asked for",
            hovertemplate=_hover("Pf"),
        )
    return figure


def _cloud(result: FragilityResult) -> list[Chart]:
    runs = result.cloud
    if not (runs and result.demand and result.limit) or not (known := [y for y in runs.demand if y and y > 0]):
        return []
    xaxis = _log_axis(result.intensity, result.unit, runs.intensity)
    yaxis = _log_axis(result.demand, result.demand_unit, [*known, result.limit])
    figure, ends = theme.figure(xaxis=xaxis, yaxis=yaxis), [min(runs.intensity), max(runs.intensity)]
    for outcome, (name, _, colour, symbol) in _OUTCOMES.items():
        if x := _of(runs, runs.intensity, outcome):
            marker = {"symbol": symbol, "size": 6, "color": colour, "opacity": 0.7}
            y, hover = _of(runs, runs.demand, outcome), _hover(theme.text(result.demand))
            figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name=name, hovertemplate=hover)
    line = {"color": theme.INK, "width": 1.5, "dash": "5px,3px"}
    figure.add_scatter(x=ends, y=[result.limit] * 2, mode="lines", line=line, name="Limit", hoverinfo="y")
    caption = f"Each point is a run{_which(result)}. A straight cloud of even width makes the curve lognormal."
    if len(known) < len(runs.demand):
        caption += " Runs without a positive value cannot be shown."
    return [Chart(f"{result.demand} against {result.intensity}", figure, caption, height=360)]


def _which(result: FragilityResult) -> str:
    """What follows the word "run" in a caption."""
    assert result.cloud
    if len(result.cloud.intensity) == result.model_runs + result.reused_runs:
        return " of the model, to which the surrogate was fitted" if result.surrogates else ""
    return (
        " of the surrogate" if result.surrogates else ", from a sample" + " within the unknowns" * bool(result.unknowns)
    )


def _of(runs: Runs, values: Sequence[float | None], outcome: str) -> list[float | None]:
    return [value for value, own in zip(values, runs.outcomes, strict=True) if own == outcome]


def _is_imprecise(curve: FragilityCurve) -> bool:
    return any(low != high for low, high in curve.pf)


def _hover(name: str) -> str:
    return f"%{{x:.4g}}<br>{name} %{{y:.3g}}<extra></extra>"


def _log_axis(name: str, unit: str | None, values: Sequence[float]) -> dict[str, Any]:
    low, high = math.log10(min(values)), math.log10(max(values))
    ticks = {"dtick": "D2" if high - low > 0.8 else None, "minorloglabels": "complete"} if high - low < 3.5 else {}
    ticks |= {"tickformat": "~g"} if ticks and -4 < low < high < 5 else {}
    pad = 0.03 * (high - low) or 0.1
    return {"title": {"text": theme.label(name, unit)}, "type": "log", "range": [low - pad, high + pad], **ticks}


def _add_band(figure: go.Figure, x: list[float], pairs: list[Pair], floor: float = 0, **style: Any) -> None:
    low, high = np.maximum(pairs, floor).T.tolist()
    figure.add_scatter(x=[*x, *x[::-1]], y=[*low, *high[::-1]], mode="none", fill="toself", hoverinfo="skip", **style)


def _add_lines(figure: go.Figure, curve: FragilityCurve, name: str, **line: Any) -> None:
    for side in range(2 if _is_imprecise(curve) else 1):
        figure.add_scatter(
            x=curve.intensity,
            y=[pair[side] for pair in curve.pf],
            mode="lines",
            line={"width": 2} | line,
            name=name,
            legendgroup=name,
            showlegend=not side,
            hovertemplate=_hover("Pf"),
        )
