"""The objective around the best design: a map over two design inputs, and a slice along each."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analyses.design.optimization.result import OptimizationResult, Plane, Slice
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Multiples, Units
from frontend.summaries import measures
from frontend.summaries.optimization import WEIGHTED
from frontend.summaries.summary import capitalised

_DECADES = 12  # shown below the greatest probability
_SKETCH = "This is a sketch from a small sample, and no check of any design."


def design_name(result: OptimizationResult) -> str:
    return "Best design" if result.feasible else "Closest, not feasible"


def objective_label(result: OptimizationResult) -> str:
    """Plain text, short enough for an axis."""
    if result.front:
        return WEIGHTED
    name = "Probability" if result.measure.output is None else capitalised(measures.name(result.measure))
    return f"{name} [{result.measure.unit}]" if result.measure.unit else name


def plane_charts(result: OptimizationResult, units: Units) -> list[Chart]:
    if not (plane := result.plane):
        return []
    across, up = (
        {"title": {"text": theme.label(name, units.get(name))}, "range": [grid[0], grid[-1]], "showgrid": False}
        for name, grid in zip(plane.names, (plane.x, plane.y), strict=True)
    )
    figure = theme.figure(
        xaxis=across,
        yaxis={**up, "showline": True, "ticks": "outside"},
        legend={"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )
    heights, label = np.array(plane.objective, dtype=float), objective_label(result)
    if _is_logarithmic(result, heights[np.isfinite(heights)].tolist()):
        heights, label = np.log10(np.maximum(heights, np.nanmax(heights) / 10**_DECADES)), f"log₁₀ of {label}"
    caption = f"The lines join designs of equal value{_side(result)}."
    if plane.violation:
        _add_limits(figure, plane)
        caption += " The red region breaks a constraint."
    figure.add_contour(
        x=plane.x,
        y=plane.y,
        z=[[float(f"{z:.6g}") if math.isfinite(z) else None for z in row] for row in heights],
        name=theme.text(label),
        contours={"coloring": "none", "showlabels": True, "labelfont": {"size": 10, "color": theme.MUTED}},
        ncontours=14,
        line={"color": theme.FAINT, "width": 1},
        hovertemplate="%{z:.4~g} at %{x:.4~g}, %{y:.4~g}<extra></extra>",
    )
    _add_designs(figure, result, plane)
    title = f"The objective over {' and '.join(plane.names)}"
    return [Chart(title, figure, f"{caption} {_SKETCH}", height=420, bounds=True)]


def _side(result: OptimizationResult) -> str:
    return " in the worst case" if result.objective[0] != result.objective[1] else ""


def _is_logarithmic(result: OptimizationResult, values: list[float]) -> bool:
    if not values or max(values) <= 0:
        return False
    return result.measure.output is None or 0 < 100 * min(values) < max(values)


def _add_limits(figure: go.Figure, plane: Plane) -> None:
    figure.add_contour(
        x=plane.x,
        y=plane.y,
        z=[[float(f"{z:.4g}") for z in row] for row in plane.violation],
        contours={"type": "constraint", "operation": "<", "value": 0},  # Plotly fills where this does not hold
        fillcolor=theme.FAILING,
        line={"color": theme.CONTRAST, "width": 1.5, "smoothing": 0},
        hoverinfo="skip",
        showlegend=False,
    )
    swatch = {"symbol": "square", "size": 12, "color": theme.FAILING, "line": {"color": theme.CONTRAST, "width": 1}}
    figure.add_scatter(x=[None], y=[None], name="Not feasible", mode="markers", marker=swatch)


def _add_designs(figure: go.Figure, result: OptimizationResult, plane: Plane) -> None:
    def add(name: str, designs: Iterable[Any], marker: dict[str, Any]) -> None:
        if points := [[design[key] for key in plane.names] for design in designs]:
            x, y = zip(*points, strict=True)
            hover = "%{fullData.name}<br>%{x:.4~g}, %{y:.4~g}<extra></extra>"
            figure.add_scatter(
                x=x, y=y, name=name, mode="markers", marker=marker, hovertemplate=hover, cliponaxis=False
            )

    steps = [step.design for step in result.history if step.design.keys() >= set(plane.names)]
    add("Steps", steps, marker={"size": 4, "color": theme.MUTED})
    add("Front", [point.design for point in result.front], marker={"size": 7, "color": theme.INK})
    add("Start", [result.start], marker={"symbol": "circle-open", "size": 10, "color": theme.INK})
    add(design_name(result), [result.design], marker=_marker(result))


def _marker(result: OptimizationResult) -> dict[str, Any]:
    colour = theme.ACCENT if result.feasible else theme.CONTRAST
    return {"symbol": "diamond", "size": 13, "color": colour, "line": {"color": theme.SURFACE, "width": 1}}


def slice_charts(result: OptimizationResult, units: Units) -> list[Chart]:
    slices = {name: one for name, one in result.slices.items() if any(one.objective)}
    if not slices:
        return []
    values = [end for one in slices.values() for pair in one.objective for end in pair or ()]
    scale: dict[str, Any] = {"title": {"text": theme.text(objective_label(result)), "font": {"size": 11}}}
    if _is_logarithmic(result, values):
        high = math.log10(max(values))
        low = max(math.log10(min(value for value in values if value > 0)), high - _DECADES)
        scale |= {"type": "log", "range": [low - 0.3, high + 0.3], "dtick": math.ceil((high - low + 0.6) / 5)}
    else:
        margin = 0.06 * (max(values) - min(values)) or 0.1 * abs(values[0]) or 1
        scale |= {"range": [min(values) - margin, max(values) + margin], "nticks": 6}
    title, design, panels = "The objective along each design input", measures.values_of(result.design), []
    for name, one in slices.items():
        figure = _panel(one, theme.label(name, units.get(name)), scale)
        figure.add_vline(design[name], line={"color": theme.INK, "width": 1, "dash": "3px,3px"})
        panels.append(Chart("", figure, "", f"{title}: {name}", height=220))
    caption = "The dashed line is the design found" + (", at which the others stay." if len(slices) > 1 else ".")
    if any(pair[0] != pair[1] for one in slices.values() for pair in one.objective if pair):
        caption += " A band spans the bounds."
    if not all(all(one.feasible) for one in slices.values()):
        caption += " A red stretch breaks a constraint, or lies beside a point that does."
    return [Multiples(title, panels[0].figure, f"{caption} {_SKETCH}", panels=panels, bounds=True)]


def _panel(one: Slice, across: str, scale: dict[str, Any]) -> go.Figure:
    figure = theme.figure(
        xaxis={"title": {"text": across, "standoff": 6}, "range": [one.x[0], one.x[-1]], "nticks": 5, "tickangle": 0},
        yaxis=scale,
        font={"size": 11},
        margin={"t": 8, "r": 12},
        dragmode=False,
        showlegend=False,
    )
    places = range(len(one.x))
    for is_feasible, stretch in groupby(places, lambda place: one.feasible[place]):
        if not is_feasible:
            first, *_, last = [*stretch] * 2
            ends = one.x[max(first - 1, 0)], one.x[min(last + 1, places[-1])]
            figure.add_vrect(*ends, fillcolor=theme.FAILING, line_width=0, layer="below", exclude_empty_subplots=False)
    floor = 10 ** (scale["range"][0] - 3) if scale.get("type") == "log" else -math.inf  # stands for 0
    for is_known, points in groupby(zip(one.x, one.objective, strict=True), lambda point: bool(point[1])):
        if is_known:
            x, pairs = zip(*points, strict=True)
            lower, upper = ([max(pair[side], floor) for pair in pairs] for side in (0, 1))
            if lower != upper:
                outline = {"x": [*x, *x[::-1]], "y": [*lower, *upper[::-1]]}
                figure.add_scatter(**outline, mode="none", fill="toself", fillcolor=theme.BAND, hoverinfo="skip")
            for y in [lower] if lower == upper else [lower, upper]:
                hover = "%{y:.4~g} at %{x:.4~g}<extra></extra>"
                figure.add_scatter(x=x, y=y, mode="lines", line={"color": theme.ACCENT}, hovertemplate=hover)
    return figure
