import math

import plotly.graph_objects as go

from analyses.reliability.result import ReliabilityResult
from analyses.results import Pair
from frontend.figures import failure, theme
from frontend.figures.chart import Chart
from frontend.figures.convergence import history_charts
from frontend.figures.envelope import envelope_charts
from frontend.figures.learning import plane_charts
from frontend.figures.multiples import Units
from frontend.figures.unknowns import unknowns_charts
from frontend.summaries import numbers
from frontend.summaries.reliability import failure_probability, period, reliability_index, target
from frontend.summaries.statistics import CredibleInterval, Statistic

_BOUNDS_ROW, _OUTER_ROW, _ERROR_ROW, _CREDIBLE_ROW = 0.56, 0.4, 0.26, 0.11


def charts(result: ReliabilityResult, units: Units) -> list[Chart]:
    return [
        *_interval_charts(result),
        *failure.share_charts(result),
        *plane_charts(result.learning, units, "Limit state", "failing"),
        *envelope_charts(
            result.envelope,
            result.margin,
            result.unit,
            threshold=0,
            view="lower" if 0 < result.pf[1] < 0.05 else "linear",
            remark="Failure is at or below 0.",
        ),
        *unknowns_charts(result, result.attained_at.get("pf"), "the failure probability"),
        *history_charts(result, "pf", "Failure probability"),
        *failure.level_charts(result),
    ]


def _interval_charts(result: ReliabilityResult) -> list[Chart]:
    """The bounds on a logarithmic axis against the target; none if there is only 0 to show."""
    errors = result.error.pf or ()
    shown = [p for p in (*result.pf, *(end for ends in errors for end in ends)) if p > 0]
    if not shown:
        return []
    credible, outer = failure_probability(result).credible, failure_probability(result).outer
    shown += [p for p in (result.target_pf, *(credible.pair if credible else ()), *(outer or ())) if p]
    left = math.floor(math.log10(min(shown)) - (1.2 if (outer or result.pf)[0] == 0 else 0.4))
    right = min(math.ceil(math.log10(max(shown)) + 0.4), 0.2)
    axis = {"type": "log", "range": [left, right], "fixedrange": True}
    figure = theme.figure(
        xaxis={**axis, **_decades(left, right), "title": {"text": theme.text(f"Failure probability{period(result)}")}},
        xaxis2={**axis, **_beta_ticks(left, right), "overlaying": "x", "side": "top", "showgrid": False},
        yaxis={"range": [0, 1], "visible": False, "fixedrange": True},
        legend={"yref": "container", "y": 1, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        margin={"l": 20, "r": 20},
        showlegend=True,
    )
    zero = 10 ** (left + 0.02 * (right - left))  # a logarithmic axis has no 0: an arrow at its edge stands for it
    _add_bounds(figure, result, zero)
    _add_errors(figure, result, zero)
    caption = "Smaller is safer."
    if credible:
        _add_credible(figure, failure_probability(result), credible, zero)
        caption += " The estimate is an average; the credible interval shows where the true value is likely to lie."
    if outer:
        _add_outer(figure, failure_probability(result), outer, zero)
        caption += " The true bounds cannot lie outside the dashed line."
    if errors:
        caption += " The whiskers show the numerical error, which is kept apart from what is unknown."
    if result.target_pf:
        _add_target(figure, result, 10**right)
        caption += " The shaded side misses the target."
    description = f"The failure probability {failure_probability(result).phrase}, on a logarithmic axis."
    title = "Failure probability against the target" if result.target_pf else "Failure probability"
    return [Chart(title, figure, caption, description, height=240, bounds=True)]


def _decades(left: float, right: float) -> dict[str, object]:
    return {"dtick": math.ceil((right - left) / 8), "exponentformat": "power", "minexponent": 0}


def _beta_ticks(left: float, right: float) -> dict[str, object]:
    """Round values of β, far enough apart to be read on a phone."""
    ticks: dict[float, str] = {}
    last = math.inf
    for halves in range(0, 76, 1 if right - left <= 4 else 2):
        pf = math.erfc(halves / 2 / math.sqrt(2)) / 2
        if left <= math.log10(pf) <= min(right, last - (right - left) / 8):
            ticks[pf], last = f"β {halves / 2:g}", math.log10(pf)
    return {"tickvals": list(ticks), "ticktext": list(ticks.values()), "tickangle": 0}


def _add_bounds(figure: go.Figure, result: ReliabilityResult, zero: float) -> None:
    ends, betas = failure_probability(result).ends, reliability_index(result).ends[::-1]
    sides = [1] if result.pf[0] == result.pf[1] else [0, 1]
    x = [result.pf[side] or zero for side in sides]
    figure.add_scatter(
        x=x,
        y=[_BOUNDS_ROW] * len(x),
        xaxis="x2",
        name="Bounds" if len(sides) == 2 else "Estimate",
        mode="lines+markers+text" if len(sides) == 2 else "markers+text",
        line={"color": theme.FAINT, "width": 12},
        marker={
            "color": theme.ACCENT,
            "size": 14,
            "symbol": ["circle" if result.pf[side] else "triangle-left" for side in sides],
        },
        text=[ends[side] for side in sides],
        textposition=_label_places(x),
        textfont={"color": theme.INK, "size": 13, "weight": 600, "shadow": "auto"},
        hovertext=[f"Pf {ends[side]}<br>β {betas[side]}" for side in sides],
        hoverinfo="text",
        cliponaxis=False,
    )


def _add_credible(figure: go.Figure, pf: Statistic, credible: CredibleInterval, zero: float) -> None:
    figure.add_scatter(
        x=[end or zero for end in credible.pair],
        y=[_CREDIBLE_ROW] * 2,
        name=credible.name,
        mode="lines+markers",
        line={"color": theme.SERIES[2], "width": 3},
        marker={"symbol": ["diamond" if end else "triangle-left" for end in credible.pair], "size": 9},
        hovertext=f"{credible.name}<br>{pf.credible_cell}",
        hoverinfo="text",
    )


def _add_outer(figure: go.Figure, pf: Statistic, outer: Pair, zero: float) -> None:
    figure.add_scatter(
        x=[end or zero for end in outer],
        y=[_OUTER_ROW] * 2,
        name="Guaranteed",
        mode="lines+markers",
        line={"color": theme.INK, "width": 1.5, "dash": "3px,3px"},
        marker={"symbol": ["square" if end else "triangle-left" for end in outer], "size": 7},
        hovertext=f"Guaranteed<br>{pf.outer_cell}",
        hoverinfo="text",
    )


def _label_places(x: list[float]) -> list[str]:
    """Labels of bounds that are close together lean apart."""
    return ["top left", "top right"] if len(x) == 2 and x[1] < 30 * x[0] else ["top center"] * len(x)


def _add_errors(figure: go.Figure, result: ReliabilityResult, zero: float) -> None:
    whiskers = [ends for ends in dict.fromkeys(result.error.pf or ()) if ends[0] < ends[1]]
    for number, ends in enumerate(whiskers):
        figure.add_scatter(
            x=[end or zero for end in ends],
            y=[_ERROR_ROW] * 2,
            name="Numerical error (95 %)",
            showlegend=number == 0,
            mode="lines+markers",
            line={"color": theme.INK, "width": 1.5},
            marker={"symbol": ["line-ns-open" if end else "triangle-left" for end in ends], "size": 9},
            hovertext=f"Numerical error<br>{numbers.span(numbers.probabilities(ends, (ends, ends)))}",
            hoverinfo="text",
        )
    figure.add_scatter(x=[None], y=[None], showlegend=False)  # Plotly draws an axis only if a trace is on it


def _add_target(figure: go.Figure, result: ReliabilityResult, edge: float) -> None:
    pf = result.target_pf or 0
    figure.add_shape(type="rect", x0=pf, x1=edge, y0=0, y1=1, fillcolor=theme.SHADE, line={"width": 0}, layer="below")
    figure.add_scatter(
        x=[pf] * 3,
        y=[0, 0.9, 1],
        name=f"Target {target(result)}",
        mode="lines",
        line={"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"},
        hovertext=f"Target<br>Pf {numbers.number(pf, 3)}",
        hoverinfo="text",
    )
