"""The limit state as active learning found it, step by step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from analyses.reliability.result import Frame, Learning, Plane
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units

_SYMBOLS = {"safe": "circle", "failed": "diamond", "undefined": "x"}


@dataclass(frozen=True, kw_only=True)
class StepsChart(Chart):
    """With the slider of result.js. A contour's `meta` is the step that shows it; a point's `customdata` its run."""

    steps: list[int]  # model runs
    template: str = "results/steps.html"


def plane_charts(learning: Learning | None, units: Units, limit: str, beyond: str) -> list[Chart]:
    """`limit` names the line, and `beyond` the side of it that is sought."""
    if not learning or not (plane := learning.plane) or not plane.frames:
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
    for frame in plane.frames:
        figure.add_traces(_contours(plane, frame))
    figure.add_scatter(x=[None], y=[None], name=limit, mode="lines", line={"color": theme.INK, "width": 2})
    doubtful = any(np.any(frame.std) for frame in plane.frames)
    if doubtful:
        swatch = {"symbol": "square", "size": 12, "color": theme.BAND}
        figure.add_scatter(x=[None], y=[None], name="±2σ margin", mode="markers", marker=swatch)
    _add_runs(figure, learning, plane, beyond)
    caption = f"As the surrogate sees it. The red side is {beyond}, and so is a run drawn as a diamond."
    if doubtful:
        caption += " In the blue margin the surrogate is not sure of the side, which matters only at likely values."
    if plane.boxes:
        _add_boxes(figure, plane)
        caption += " Each draw is a box: it counts for the upper bound if it touches the red side, and for the lower "
        caption += "if it lies within it."
    if "undefined" in learning.outcomes:
        caption += " A cross is a run that gave no number."
    if len(learning.points) > 2:
        caption += (
            " This is a cut through the two inputs that matter most. The runs differ in the others too, "
            "so they may seem to lie on the wrong side."
        )
    title = f"{limit} over {' and '.join(plane.names)}"
    return [StepsChart(title, figure, caption, height=440, bounds=True, steps=[frame.runs for frame in plane.frames])]


def _contours(plane: Plane, frame: Frame) -> list[go.Contour]:
    """Where it may fail, painted over where it surely does: that leaves a margin however thin. Then the line."""
    mean, reach = np.array(frame.mean), 2 * np.array(frame.std)
    edge = {"color": theme.FAINT, "width": 0.75}
    layers = [
        (mean - reach, theme.BAND, edge),
        (mean + reach, theme.FAILING, edge),
        (mean, theme.CLEAR, {"color": theme.INK, "width": 2}),
    ]
    return [
        go.Contour(
            x=plane.x,
            y=plane.y,
            z=[[float(f"{value:.4g}") for value in row] for row in margin],
            contours={"type": "constraint", "operation": ">", "value": 0},  # Plotly fills where this does not hold
            fillcolor=fill,
            line=line,
            meta=frame.runs,
            visible=frame is plane.frames[-1],
            hoverinfo="skip",
            showlegend=False,
        )
        for margin, fill, line in layers
    ]


def _add_boxes(figure: go.Figure, plane: Plane) -> None:
    x = [value for (left, right), _ in plane.boxes for value in (left, right, right, left, left, None)]
    y = [value for _, (low, high) in plane.boxes for value in (low, low, high, high, low, None)]
    line = {"color": theme.ACCENT, "width": 1.25}
    figure.add_scatter(x=x, y=y, name="Some draws", mode="lines", line=line, hoverinfo="skip")


def _add_runs(figure: go.Figure, learning: Learning, plane: Plane, beyond: str) -> None:
    x, y = (learning.points[name] for name in plane.names)
    words = {"safe": f"not {beyond}", "failed": beyond, "undefined": "no number"}
    groups: dict[str, tuple[range, str, dict[str, Any]]] = {
        "First runs": (range(learning.initial), "-open", {"color": theme.MUTED, "line": {"width": 1.5}}),
        "Added runs": (
            range(learning.initial, len(x)),
            "",
            {"color": theme.CONTRAST, "line": {"color": theme.SURFACE, "width": 0.75}},
        ),
    }
    for name, (runs, style, marker) in groups.items():
        swatch = {"symbol": f"circle{style}", "size": 8, **marker}
        figure.add_scatter(x=[None], y=[None], name=name, mode="markers", marker=swatch)
        figure.add_scatter(
            x=[x[run] for run in runs],
            y=[y[run] for run in runs],
            customdata=[run + 1 for run in runs],
            mode="markers",
            marker=swatch | {"symbol": [_SYMBOLS[learning.outcomes[run]] + style for run in runs]},
            showlegend=False,
            hovertext=[words[learning.outcomes[run]] for run in runs],
            hovertemplate="Run %{customdata}: %{hovertext}<br>%{x:.4~g}, %{y:.4~g}<extra></extra>",
        )
