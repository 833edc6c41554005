"""The estimate of a run in progress, converging as model runs are spent."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from analyses.context import Estimate
from frontend.figures import theme
from frontend.figures.chart import Chart

Points = Sequence[tuple[int, Estimate]]

QUANTITIES = {"pf": "Failure probability", "mean": "Mean", "std": "Standard deviation"}
BOUNDS = {"upper": ("Upper bound", theme.CONTRAST, theme.SHADE), "lower": ("Lower bound", theme.ACCENT, theme.BAND)}
BOTH = ("Estimate", theme.ACCENT, theme.BAND)


def live_chart(points: Points) -> Chart | None:
    """Each bound of the quantity last reported, against the model runs spent. None while there is nothing to draw."""
    if not points:
        return None
    field = points[-1][1].field
    logarithmic = field == "pf"
    shown = [(runs, e) for runs, e in points if e.field == field and (e.value > 0 or not logarithmic)]
    if not shown:
        return None
    quantity = QUANTITIES.get(field, field)
    figure = theme.figure(
        xaxis={"title": {"text": "Model runs"}, "tickformat": "~s"},
        yaxis={"title": {"text": theme.text(quantity)}, "type": "log" if logarithmic else "linear"},
        showlegend=True,
        uirevision=field,
    )
    if logarithmic:
        figure.update_yaxes(**_whole_decades([estimate.value for _, estimate in shown]))
    for bound in ("upper", "lower", None):
        if series := [(runs, estimate) for runs, estimate in shown if estimate.bound == bound]:
            figure.add_traces(_traces(series, bound, logarithmic=logarithmic))
    return Chart(f"{quantity} so far", figure)


def _whole_decades(values: list[float]) -> dict[str, object]:
    low, high = math.floor(math.log10(min(values)) - 0.2), min(math.ceil(math.log10(max(values)) + 0.2), 0)
    return {"range": [low - 0.05, high + 0.05], "dtick": math.ceil((high - low) / 8), "minexponent": 0}


def _traces(series: Points, bound: str | None, *, logarithmic: bool) -> list[go.Scatter]:
    name, colour, shade = BOUNDS[bound] if bound else BOTH
    line = go.Scatter(
        x=[runs for runs, _ in series],
        y=[estimate.value for _, estimate in series],
        name=name,
        mode="lines+markers",
        line={"color": colour, "width": 2, "dash": "dash" if bound == "lower" else "solid"},
        marker={"size": 5},
        hovertemplate="%{y:.3g} after %{x:,} model runs<extra></extra>",
    )
    errors = [(runs, e.error) for runs, e in series if e.error and (e.error[0] > 0 or not logarithmic)]
    band = go.Scatter(
        x=[runs for runs, _ in [*errors, *reversed(errors)]],
        y=[error[0] for _, error in errors] + [error[1] for _, error in reversed(errors)],
        mode="none",
        fill="toself",
        fillcolor=shade,
        hoverinfo="skip",
        showlegend=False,
    )
    return [band, line]
