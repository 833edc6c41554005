"""The one Plotly template. Colours are tokens of the stylesheet, which charts.js resolves for light, dark and print."""

import html
import textwrap
from typing import Any

import plotly.graph_objects as go

INK = "var(--ink)"
MUTED = "var(--muted)"
SURFACE = "var(--surface)"
LINE = "var(--line-strong)"
GRID = "var(--plot-grid)"
ACCENT = "var(--series-1)"
CONTRAST = "var(--series-2)"  # targets, limits and readings
BAND = "var(--plot-band)"
FAINT = "var(--plot-faint)"
SHADE = "var(--plot-shade)"
FAILING = "var(--danger-soft)"  # opaque
CLEAR = "rgba(0, 0, 0, 0)"
SERIES = [f"var(--series-{number})" for number in range(1, 7)]
DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"]  # colour never tells series apart alone

_LONGEST_LABEL = 24
_AXIS = {
    "automargin": True,
    "exponentformat": "power",
    "minexponent": 4,
    "gridcolor": GRID,
    "linecolor": LINE,
    "tickcolor": LINE,
    "ticklen": 4,
    "title": {"font": {"size": 12, "color": INK}, "standoff": 10},
    "zeroline": False,
}
TEMPLATE = go.layout.Template(
    layout={
        "colorway": SERIES,
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": MUTED},
        "paper_bgcolor": SURFACE,
        "plot_bgcolor": SURFACE,
        "margin": {"l": 8, "r": 16, "t": 16, "b": 8},
        "xaxis": {**_AXIS, "showline": True, "ticks": "outside"},
        "yaxis": {**_AXIS, "ticklabelstandoff": 6},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": SURFACE, "bordercolor": LINE, "font": {"color": INK, "size": 12}, "align": "left"},
        "modebar": {"bgcolor": SURFACE, "color": LINE, "activecolor": ACCENT},
    }
).to_plotly_json()


def figure(**layout: Any) -> go.Figure:
    """An empty figure. `Chart.data` adds the template, which Plotly would check and copy for each figure."""
    return go.Figure(layout={"template": {}, **layout})


def text(typed: str) -> str:
    """Users' text, made literal for titles, legends and hover templates, where `<b>` and `%{x}` are live."""
    return html.escape(typed, quote=False).replace("%{", "%&#123;")


def rows(names: list[str], *, wrap: bool = False) -> dict[str, Any]:
    """A y axis with a row for each name, from the top down at 0, 1, 2. Long names are cut in the middle, or wrapped."""
    lines = [textwrap.wrap(name, _LONGEST_LABEL) if wrap else [_shortened(name)] for name in names]
    return {
        "range": [len(names) - 0.5, -0.5],
        "tickvals": list(range(len(names))),
        "ticktext": ["<br>".join(map(text, parts)) for parts in lines],
        "tickfont": {"color": INK},
        "showgrid": False,
        "fixedrange": True,
    }


def _shortened(name: str) -> str:
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def label(name: str, unit: str | None = None) -> str:
    """An axis title, such as `fy [MPa]`."""
    return text(f"{name} [{unit}]" if unit else name)
