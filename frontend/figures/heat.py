"""Values over a plane, in one colour that deepens with the value."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from frontend.figures import theme

SCALE = [[0, theme.SURFACE], [1, theme.ACCENT]]


def colour_bar(title: str) -> dict[str, Any]:
    """`title` is already literal, as from `theme.label`."""
    return {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinecolor": theme.LINE, "outlinewidth": 1}


def heat_map(x: Sequence[float], y: Sequence[float], values: Any, title: str, **more: Any) -> go.Heatmap:
    """`values` has a row for each x, as a field's points are ordered."""
    return go.Heatmap(
        x=x,
        y=y,
        z=values,
        transpose=True,
        zsmooth="best",
        colorscale=SCALE,
        colorbar=colour_bar(title),
        hoverongaps=False,
        hovertemplate=f"x = %{{x:.4~g}}, y = %{{y:.4~g}}<br>{title}: %{{z:.4~g}}<extra></extra>",
        **more,
    )
