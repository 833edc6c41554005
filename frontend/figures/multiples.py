"""The output along one input at a time, as small figures on one scale."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import plotly.graph_objects as go

from analyses.fitting.result import Slice, SurrogateResult
from analyses.sensitivity.result import SobolResult
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.summaries.effects import FEW_POINTS

Units = Mapping[str, str | None]
"""Of the inputs, by name."""

_MOST = 12


@dataclass(frozen=True, kw_only=True)
class Multiples(Chart):
    """Panels that wrap to the width of the page. `figure` is that of the first."""

    panels: list[Chart]
    template: str = "results/multiples.html"


def effect_charts(result: SobolResult | SurrogateResult, units: Units) -> list[Chart]:
    curves = {}
    for name in sorted(result.effects, key=lambda name: -result.first.get(name, (0, 0))[1]):
        points = sorted(zip(result.effects_at.get(name, []), result.effects[name], strict=False))
        lower, upper = ([pair[side] for _, pair in points] for side in (0, 1))
        if points:
            curves[name] = Slice(x=[x for x, _ in points], y=lower if lower == upper else [], lower=lower, upper=upper)
    caption = (
        f"The mean of {result.output} when one input is fixed and the others vary. A flat curve has no effect alone."
    )
    if any(not curve.y for curve in curves.values()):
        caption += " A band spans the bounds."
    axis = theme.label(f"Mean of {result.output}", result.unit)
    return multiples(f"The effect of each input on {result.output}", curves, axis, units, caption)


def multiples(title: str, curves: Mapping[str, Slice], axis: str, units: Units, caption: str) -> list[Chart]:
    """A panel for each of the first curves. One without `y` is a band alone."""
    if not curves:
        return []
    shown = dict(list(curves.items())[:_MOST])
    scale = _scale(list(shown.values()))
    panels = [
        Chart("", _panel(curve, theme.label(name, units.get(name)), axis, scale), "", f"{title}: {name}", height=200)
        for name, curve in shown.items()
    ]
    if len(curves) > 1:
        caption += " All panels share one scale."
    if len(curves) > _MOST:
        caption += f" These are the {_MOST} strongest of {len(curves)} inputs."
    return [Multiples(title, panels[0].figure, caption, panels=panels, bounds=True)]


def _scale(curves: list[Slice]) -> list[float]:
    """Holds every line. A band that would flatten the lines runs out of the picture."""
    lines = [value for curve in curves for value in curve.y or (*curve.lower, *curve.upper)]
    every = [*lines, *(value for curve in curves for value in (*curve.lower, *curve.upper))]
    room = 2 * (max(lines) - min(lines)) or math.inf
    low, high = max(min(every), min(lines) - room), min(max(every), max(lines) + room)
    margin = 0.06 * (high - low) or 0.1 * abs(low) or 1
    return [low - margin, high + margin]


def _panel(curve: Slice, across: str, up: str, scale: Sequence[float]) -> go.Figure:
    figure = theme.figure(
        xaxis={"title": {"text": across, "standoff": 6}, "nticks": 5, "tickangle": 0, "fixedrange": True},
        yaxis={"title": {"text": up, "font": {"size": 11}}, "range": scale, "nticks": 6, "fixedrange": True},
        font={"size": 11},
        margin={"t": 8, "r": 12},
        showlegend=False,
    )
    if curve.lower != curve.upper:
        outline = {"x": [*curve.x, *curve.x[::-1]], "y": [*curve.lower, *curve.upper[::-1]]}
        figure.add_scatter(**outline, mode="none", fill="toself", fillcolor=theme.BAND, hoverinfo="skip")
    for y in [curve.y] if curve.y else [curve.lower, curve.upper]:
        figure.add_scatter(
            x=curve.x,
            y=y,
            mode="lines+markers" if len(curve.x) <= FEW_POINTS else "lines",
            line={"color": theme.ACCENT, "width": 2},
            hovertemplate="%{y:.4~g} at %{x:.4~g}<extra></extra>",
        )
    return figure
