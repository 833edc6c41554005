"""A section through the ground, to scale."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from frontend.figures import theme


def section(x: Sequence[float], y: Sequence[float]) -> go.Figure:
    axis: dict[str, Any] = {"showgrid": False, "constrain": "domain"}
    return theme.figure(
        xaxis={"title": {"text": "x [m]"}, "range": x, **axis},
        yaxis={"title": {"text": "y [m]"}, "range": y, "scaleanchor": "x", **axis},
        showlegend=True,
    )


def add_line(figure: go.Figure, x: Any, y: Any, name: str, line: dict[str, Any], **more: Any) -> None:
    """One without a name stays out of the legend."""
    figure.add_scatter(x=list(x), y=list(y), name=name, line=line, mode="lines", showlegend=bool(name), **more)
    if "hovertemplate" not in more:
        figure.data[-1].hoverinfo = "skip"
