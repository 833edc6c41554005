"""The failure probability over one or two design inputs, what drives it, and the weights of each stage."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analyses.design.maps.result import DesignMapResult, Plane
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units
from frontend.figures.shares import MOST_ROWS, shares_chart
from frontend.summaries import design_map, numbers

_LEAST = 1e-12  # stands for anything smaller
_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "x"]
_SHOWN_STAGES = 4


@dataclass(frozen=True)
class Slider:
    label: str
    views: list[tuple[str, str]]
    """The `meta` of each position's traces, and what to call it."""

    @property
    def start(self) -> int:
        return [key for key, _ in self.views].index("map")


@dataclass(frozen=True, kw_only=True)
class MapChart(Chart):
    """With the sliders of result.js."""

    sliders: list[Slider]
    template: str = "results/slices.html"


def charts(result: DesignMapResult, units: Units) -> list[Chart]:
    if len(result.map.axes) == 1:
        return [_curve(result, units), *_weights(result)]
    return [_contours(result, units), *_importance(result), *_weights(result)]


def _curve(result: DesignMapResult, units: Units) -> Chart:
    ((name, x),) = result.map.axes.items()
    pf, reach = (np.maximum(grid, _LEAST).T for grid in (result.map.pf, result.map.reach))
    shown = [*pf.ravel(), reach.max(), result.target or pf.max()]
    bottom, top = math.floor(math.log10(min(shown))), min(math.ceil(math.log10(max(shown))), 0.05)
    yaxis = {"type": "log", "range": [bottom, top], "dtick": max(1, math.ceil((top - bottom) / 8)), "minexponent": 0}
    figure = theme.figure(xaxis=_axis(result, name, units), yaxis={"title": {"text": "Failure probability"}, **yaxis})
    imprecise = bool(np.any(pf[0] != pf[1]))
    for label, (low, high) in [("With numerical error (95 %)", reach), *[("Bounds", pf)] * imprecise]:
        fill = {"fill": "toself", "fillcolor": theme.FAINT if label == "Bounds" else theme.BAND, "hoverinfo": "skip"}
        figure.add_scatter(x=[*x, *x[::-1]], y=[*low, *high[::-1]], mode="none", name=label, **fill)
    hover = f"{theme.text(name)} = %{{x:.4g}}<br>Pf %{{y:.3g}}<extra></extra>"
    for side in pf[:: 1 if imprecise else 2]:
        line = {"color": theme.ACCENT, "width": 2}
        figure.add_scatter(x=x, y=side.tolist(), mode="lines", line=line, showlegend=False, hovertemplate=hover)
    for stage, dash in zip((stage for stage in result.stages if stage.map), theme.DASHES[1:], strict=False):
        assert stage.map
        figure.add_scatter(
            x=stage.map.axes[name],
            y=np.maximum(stage.map.pf, _LEAST)[:, 1].tolist(),
            mode="lines",
            line={"color": theme.MUTED, "width": 1, "dash": dash},
            name=f"Threshold {numbers.number(stage.threshold, 3)}",
            hovertemplate=hover,
        )
        figure.update_yaxes(range=[bottom, 0.05])
    if result.target:
        line = {"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"}
        figure.add_scatter(x=[x[0], x[-1]], y=[result.target] * 2, mode="lines", name="Target", line=line)
    for label, symbol, design, upper in _marks(result):
        _add_mark(figure, label, symbol, design[name], max(upper, _LEAST))
    caption = "The band holds the numerical error" + (" around the bounds." if imprecise else ".")
    if any(stage.map for stage in result.stages):
        caption += " The thin lines are the probabilities of the milder thresholds that the stages passed."
    return Chart(f"Failure probability against {name}", figure, caption, height=360, bounds=True)


def _contours(result: DesignMapResult, units: Units) -> MapChart:
    across, up = result.map.axes
    figure = theme.figure(
        xaxis=_axis(result, across, units) | {"showgrid": False},
        yaxis=_axis(result, up, units) | {"showgrid": False},
        showlegend=True,
    )
    _add_view(figure, "map", result.map, result.target)
    sliders: list[Slider] = []
    for name, planes in result.slices.items():
        views = {plane.held[name]: f"slice {len(sliders)} {index}" for index, plane in enumerate(planes)}
        views[result.map.held[name]] = "map"
        for plane in planes:
            if views[plane.held[name]] != "map":
                _add_view(figure, views[plane.held[name]], plane, result.target)
        texts = {at: numbers.with_unit(design_map.value(result, name, at), units.get(name)) for at in views}
        sliders.append(Slider(name, [(views[at], texts[at]) for at in sorted(views)]))
    if milder := {f"stage {index}": stage for index, stage in enumerate(result.stages) if stage.map}:
        for key, stage in milder.items():
            assert stage.map
            _add_view(figure, key, stage.map, None)
        steps = [(key, numbers.number(stage.threshold, 3)) for key, stage in milder.items()]
        sliders.append(Slider("Threshold", [*steps, ("map", "the event itself")]))
    _add_runs(figure, result, across, up)
    for label, symbol, design, _ in _marks(result):
        _add_mark(figure, label, symbol, design[across], design[up])
    caption = "The lines are log₁₀ of the failure probability, at its upper bound if it has two."
    if result.target:
        caption += (
            " A design is surely feasible if it meets the target whatever the unknowns and the numerical error are, "
            "and possibly if it does at best."
        )
    if result.map.held:
        caption += (
            f" The other inputs start at the safest design: {design_map.written(result, result.map.held)}. A slider "
            "moves one at a time. Marks and runs are drawn whatever their other inputs are."
        )
    title = f"Failure probability over {across} and {up}"
    return MapChart(title=title, figure=figure, caption=caption, height=460, bounds=True, sliders=sliders)


def _add_view(figure: go.Figure, key: str, plane: Plane, target: float | None) -> None:
    (across, x), (up, y) = plane.axes.items()
    pf, reach = (np.log10(np.maximum(grid, _LEAST)).round(3).T for grid in (plane.pf, plane.reach))
    common: dict[str, Any] = {"x": x, "y": y, "meta": key, "visible": key == "map", "showscale": False}
    if target:
        limit = {"type": "constraint", "operation": ">", "value": math.log10(target)}  # what breaks it is filled
        for name, z in (("Possibly feasible", reach[0]), ("Surely feasible", reach[1])):
            fill = {"fillcolor": theme.BAND, "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
            figure.add_contour(z=z.tolist(), contours=limit, name=name, **fill, **common)
        level = {"type": "constraint", "operation": "=", "value": math.log10(target)}
        line = {"color": theme.CONTRAST, "width": 2.5}
        figure.add_contour(z=pf[1].tolist(), contours=level, line=line, name="Target", hoverinfo="skip", **common)
        for name, opacity in (("Surely feasible", 0.3), ("Possibly feasible", 0.14)):
            swatch = {"symbol": "square", "size": 12, "color": theme.ACCENT, "opacity": opacity}
            figure.add_scatter(
                x=[None], y=[None], mode="markers", marker=swatch, name=name, meta=key, visible=key == "map"
            )
    size = next((size for size in (0.1, 0.25, 0.5, 1) if np.ptp(pf[1]) <= 9 * size), 2)
    levels = {"start": math.log10(_LEAST) + size, "end": -size, "size": size}
    figure.add_contour(
        z=pf[1].tolist(),
        contours={**levels, "coloring": "none", "showlabels": True, "labelfont": {"color": theme.INK, "size": 11}},
        line={"color": theme.MUTED, "width": 1},
        showlegend=False,
        hovertemplate=f"{theme.text(across)} = %{{x:.4g}}<br>{theme.text(up)} = %{{y:.4g}}<br>log₁₀ Pf %{{z:.2f}}"
        "<extra></extra>",
        **common,
    )


def _add_runs(figure: go.Figure, result: DesignMapResult, across: str, up: str) -> None:
    """Of many stages, a few that are evenly spread."""
    shown = np.unique(np.linspace(0, len(result.stages) - 1, min(len(result.stages), _SHOWN_STAGES)).round())
    groups = {f"Stage {index + 1}": result.stages[index].designs for index in shown.astype(int)}
    for place, (name, designs) in enumerate((groups | ({"Model runs": result.runs} if result.runs else {})).items()):
        marker = {"symbol": _SYMBOLS[place], "size": 4, "color": theme.SERIES[2 + place], "opacity": 0.6}
        figure.add_scatter(x=designs[across], y=designs[up], mode="markers", marker=marker, name=name, hoverinfo="skip")


def _axis(result: DesignMapResult, name: str, units: Units) -> dict[str, Any]:
    return {"title": {"text": theme.label(name, units.get(name))}, "range": list(result.bounds[name])}


def _marks(result: DesignMapResult) -> list[tuple[str, str, dict[str, float], float]]:
    chosen = {("Safest", "star"): result.safest, ("Cheapest", "diamond"): result.cheapest}
    return [(*key, one.design, one.pf[1]) for key, one in chosen.items() if one]


def _add_mark(figure: go.Figure, label: str, symbol: str, x: float, y: float) -> None:
    marker = {"symbol": symbol, "size": 13, "color": theme.INK, "line": {"color": theme.SURFACE, "width": 1}}
    hover = f"{label}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>"
    figure.add_scatter(x=[x], y=[y], mode="markers", marker=marker, name=label, cliponaxis=False, hovertemplate=hover)


def _importance(result: DesignMapResult) -> list[Chart]:
    shown = {share.name: share for share in design_map.importance(result)[:MOST_ROWS]}
    if not any(result.importance.values()):
        return []
    caption = "How much β changes with each design input over the box, alone and together with the others."
    chart = shares_chart("Which design inputs matter", list(shown), {"Importance": shown}, caption)
    return [replace(chart, wide=not any(stage.weights for stage in result.stages))]


def _weights(result: DesignMapResult) -> list[Chart]:
    stages = result.stages[: len(theme.SERIES)]
    if not any(stage.weights for stage in stages):
        return []
    names = [share.name for share in design_map.importance(result)[:MOST_ROWS]]
    xaxis = {"title": {"text": "Weight"}, "zeroline": True, "zerolinecolor": theme.LINE}
    figure = theme.figure(xaxis=xaxis, yaxis=theme.rows(names), showlegend=True)
    for index, stage in enumerate(stages):
        weights = [stage.weights[name] for name in names]
        figure.add_scatter(
            x=[weight.mean for weight in weights],
            y=[row + 0.7 * ((index + 0.5) / len(stages) - 0.5) for row in range(len(names))],
            error_x={"array": [weight.interval[1] - weight.mean for weight in weights], "width": 0, "thickness": 1.5},
            mode="markers",
            marker={"symbol": _SYMBOLS[index], "size": 7, "color": theme.SERIES[index]},
            name=f"Stage {index + 1}",
            hovertemplate="%{x:.3g}",
        )
    caption = "Posterior means with 95 % intervals. Below 0, a larger value makes the stage less likely."
    height = max(170, 110 + len(names) * (12 + 10 * len(stages)))
    return [Chart("Weights of each stage", figure, caption, height=height, wide=len(names) == 1, bounds=True)]
