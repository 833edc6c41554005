"""An estimate with its band against the model runs spent, for a run in progress and for a result."""

import math
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from analyses.context import Estimate
from analyses.reliability.result import QuantileResult, ReliabilityResult
from analyses.results import Bound, Pair
from frontend.figures import theme
from frontend.figures.chart import Chart

Points = Sequence[tuple[int, Estimate]]

_STYLES: dict[Bound | None, tuple[str, str, str]] = {
    "upper": ("Upper bound", theme.CONTRAST, theme.SHADE),
    "lower": ("Lower bound", theme.ACCENT, theme.BAND),
    None: ("Estimate", theme.ACCENT, theme.BAND),
}


def history_charts(result: ReliabilityResult | QuantileResult, field: str, quantity: str) -> list[Chart]:
    """None until there are two steps to compare."""
    steps = [(step.model_runs, getattr(step, field), step.error) for step in result.history]
    if sum(_fits(pair[1], field) for _, pair, _ in steps) < 2:
        return []
    sides: dict[Bound | None, int] = {"lower": 0, "upper": 1} if any(a != b for _, (a, b), _ in steps) else {None: 1}
    points = [
        (runs, Estimate(field=field, bound=bound, value=pair[side], error=error[side]))
        for runs, pair, error in steps
        for bound, side in sides.items()
    ]
    caption = "The estimate as the calculation went on. The band is its numerical error."
    if result.surrogates:
        caption = (
            "Quick estimates as the surrogate learned; the answer comes from a larger sample. The band is how unsure "
            "the surrogate was (±2σ), and leaves out their sampling error."
        )
    figure = estimate_figure(points, quantity)
    return [Chart("Convergence", figure, caption, height=260, wide=False, bounds=True)] if figure else []


def estimate_figure(points: Points, quantity: str, *, steady: bool = False) -> go.Figure | None:
    """Of one field; none while there is nothing to draw. A `steady` probability axis moves by whole decades."""
    field = points[0][1].field
    values = [estimate.value for _, estimate in points if _fits(estimate.value, field)]
    if not values:
        return None
    ends = [end for _, estimate in points for end in estimate.error or () if _fits(end, field)]
    if field == "pf":
        axis = _probability_axis(values, ends, steady)
        edges = 10 ** (axis["range"][0] - 3), 1.0
    else:
        low, high = _view(values, ends, 2 * (max(values) - min(values)) or math.inf)
        axis, edges = {"type": "linear", "range": [low, high]}, (low - 9 * (high - low), high + 9 * (high - low))
    figure = theme.figure(
        xaxis={"title": {"text": "Model runs"}, "nticks": 6, "tickformat": "~s"},
        yaxis={"title": {"text": theme.text(quantity)}, **axis},
        showlegend=True,
    )
    for bound in _STYLES:
        if series := [(runs, estimate) for runs, estimate in points if estimate.bound == bound]:
            figure.add_traces(_traces(series, edges))
    return figure


def _fits(value: float, field: str) -> bool:
    return math.isfinite(value) and (value > 0 or field != "pf")


def _view(values: list[float], ends: list[float], room: float) -> Pair:
    """Holds every value, and the band for up to `room` beyond them."""
    low, high = max(min(values + ends), min(values) - room), min(max(values + ends), max(values) + room)
    margin = 0.06 * (high - low) or 0.1 * abs(low) or 1
    return low - margin, high + margin


def _probability_axis(values: list[float], ends: list[float], steady: bool) -> dict[str, Any]:
    low, high = _view([math.log10(value) for value in values], [math.log10(end) for end in ends], 1)
    if steady:
        low, high = math.floor(low) - 0.05, math.ceil(high) + 0.05
    high = min(high, 0.05)
    ticks: dict[str, Any] = {"dtick": math.ceil((high - low) / 8), "minexponent": 0}
    if high - low < 2 and not steady:
        ticks = {"minorloglabels": "complete", "nticks": 5, "minexponent": 3}
    return {"type": "log", "range": [low, high], **ticks}


def _traces(series: Points, edges: Pair) -> list[go.Scatter]:
    """A band that reaches 0 or has no end runs out of the picture, to `edges`."""
    bound = series[0][1].bound
    name, colour, shade = _STYLES[bound]
    shown = [(runs, estimate.value) for runs, estimate in series if _fits(estimate.value, estimate.field)]
    line = go.Scatter(
        x=[runs for runs, _ in shown],
        y=[value for _, value in shown],
        name=name,
        mode="lines+markers",
        line={"color": colour, "width": 2, "dash": "dash" if bound == "lower" else "solid"},
        marker={"size": 5 if len(shown) < 40 else 3},
        hovertemplate="%{y:.4~g} after %{x:,} model runs<extra></extra>",
    )
    errors = [(runs, estimate.error) for runs, estimate in series if estimate.error]
    outline = [(runs, low) for runs, (low, _) in errors] + [(runs, high) for runs, (_, high) in reversed(errors)]
    band = go.Scatter(
        x=[runs for runs, _ in outline],
        y=[min(max(end, edges[0]), edges[1]) for _, end in outline],
        mode="none",
        fill="toself",
        fillcolor=shade,
        hoverinfo="skip",
        showlegend=False,
    )
    return [band, line]
