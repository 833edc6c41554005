"""What α-levels add to the figures of any kind of result: membership functions and nested bands."""

import math
from dataclasses import replace
from typing import Any

import plotly.graph_objects as go

from analyses.results import Envelope, Result
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import EnvelopeChart, band
from frontend.summaries import levels, numbers, statistics_by_level
from frontend.summaries.levels import ByLevel

_MEMBERSHIPS = 2
_BANDS = 6
_BAND_OPACITY = 0.15  # of theme.BAND


def around(charts: list[Chart], result: Result) -> list[Chart]:
    """`charts` are those of the widest level."""
    ordered = levels.rising(result)
    if len(ordered) < 2:
        return charts
    envelopes = {alpha: found for alpha, level in ordered.items() if (found := getattr(level, "envelope", None))}
    memberships = [chart for one in statistics_by_level(result)[:_MEMBERSHIPS] for chart in _membership_charts(one)]
    shown = [replace(chart, wide=len(memberships) == 1) for chart in memberships]
    for chart in charts:
        if isinstance(chart, EnvelopeChart):
            shown.append(_nested(chart, envelopes))
        else:
            title = f"{chart.title}, at {levels.name(min(ordered))}"
            shown.append(replace(chart, title=title) if chart.bounds else chart)
    return shown


def _membership_charts(series: ByLevel) -> list[Chart]:
    """The bounds at each level, joined; none if an axis has no place for any of them."""
    first = next(iter(series.values()))
    logarithmic = first.probability
    values = [end for one in series.values() for end in one.pair if _fits(end, logarithmic)]
    if not values or not any(values):
        return []
    figure = theme.figure(
        xaxis={"title": {"text": theme.text(first.label)}},
        yaxis={"title": {"text": "Plausibility α"}, "range": [-0.05, 1.08], "dtick": 0.25, "fixedrange": True},
        legend={"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )
    errors = [end for one in series.values() for ends in one.error or () for end in ends if _fits(end, logarithmic)]
    beyond = any(not _fits(end, logarithmic) for one in series.values() for end in one.pair)
    edges = _frame(figure, [*values, *errors, *([first.target] if first.target else [])], logarithmic, beyond)
    _add_outline(figure, series, edges)
    caption = "The bounds at each level, joined by straight lines. Higher is more plausible."
    if _add_errors(figure, series, edges):
        caption += " The whiskers show the numerical error."
    if beyond:
        caption += f" An arrow stands for {'0' if logarithmic else 'no finite bound'}."
    if first.target:
        line = {"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"}
        figure.add_scatter(x=[first.target] * 2, y=[-1, 2], mode="lines", name="Target", line=line, hoverinfo="skip")
    description = f"Membership function: {first.name} at each α-level, as in the table below."
    return [Chart(f"{first.name} by plausibility", figure, caption, description, height=300)]


def _fits(value: float, logarithmic: bool) -> bool:
    return math.isfinite(value) and (value > 0 or not logarithmic)


def _frame(figure: go.Figure, values: list[float], logarithmic: bool, beyond: bool) -> tuple[float, float]:
    """Set the range of x. Returns the places near its ends that stand for what lies beyond any axis."""
    low, high = (math.log10(end) if logarithmic else end for end in (min(values), max(values)))
    width = max(high - low, 1) if logarithmic else high - low or abs(high) or 1
    margin = width * (0.2 if beyond else 0.08)
    left, right = low - margin, high + margin
    figure.update_xaxes(range=[left, right])
    left, right = left + 0.03 * width, right - 0.03 * width
    if not logarithmic:
        return left, right
    ticks = {"dtick": math.ceil(width / 6)} if high - low > 1.5 else {"dtick": "D2", "minorloglabels": "complete"}
    figure.update_xaxes(type="log", minexponent=0, **ticks)
    return 10**left, 10**right


def _placed(value: float, edges: tuple[float, float]) -> float:
    return min(max(value, edges[0]), edges[1])


def _add_outline(figure: go.Figure, series: ByLevel, edges: tuple[float, float]) -> None:
    """Up the lower bounds and down the upper ones."""
    corners = [(alpha, 0) for alpha in series] + [(alpha, 1) for alpha in reversed(series)]
    values, alphas = [series[alpha].pair[side] for alpha, side in corners], [alpha for alpha, _ in corners]
    x = [_placed(value, edges) for value in values]
    symbols = [
        "circle" if place == value else f"triangle-{'left' if value < place else 'right'}"
        for place, value in zip(x, values, strict=True)
    ]
    figure.add_scatter(
        x=x, y=alphas, mode="none", fill="toself", fillcolor=theme.BAND, hoverinfo="skip", showlegend=False
    )
    figure.add_scatter(
        x=x,
        y=alphas,
        name="Bounds",
        mode="lines+markers",
        line={"color": theme.ACCENT, "width": 2},
        marker={"symbol": symbols, "size": [7 if symbol == "circle" else 12 for symbol in symbols], "opacity": 1},
        hovertext=[f"{levels.name(alpha)}<br>{numbers.span(series[alpha].ends)}" for alpha in alphas],
        hoverinfo="text",
    )


def _add_errors(figure: go.Figure, series: ByLevel, edges: tuple[float, float]) -> bool:
    """Returns whether there are any."""
    whiskers = [(alpha, ends) for alpha, one in series.items() for ends in set(one.error or ()) if ends[0] < ends[1]]
    if whiskers:
        figure.add_scatter(
            x=[x for _, ends in whiskers for x in (_placed(ends[0], edges), _placed(ends[1], edges), None)],
            y=[y for alpha, _ in whiskers for y in (alpha, alpha, None)],
            name="Numerical error (95 %)",
            mode="lines+markers",
            line={"color": theme.INK, "width": 1},
            marker={"symbol": "line-ns-open", "size": 8},
            hoverinfo="skip",
        )
    return bool(whiskers)


def _nested(chart: EnvelopeChart, envelopes: dict[float, Envelope]) -> EnvelopeChart:
    """The bands of the higher levels on top of the widest. They are translucent, so the shade grows with α."""
    alphas = list(envelopes)
    count = min(len(alphas), _BANDS)
    alphas = [alphas[round(step * (len(alphas) - 1) / (count - 1))] for step in range(count)]
    bands = [band(envelopes[alpha]) for alpha in alphas[1:] if envelopes[alpha].lower != envelopes[alpha].upper]
    own = [trace for trace in chart.figure.data if trace.meta != "member"]
    figure = go.Figure([*bands, *own], chart.figure.layout)
    figure.update_traces(showlegend=False, selector=lambda trace: trace.meta in ("lower", "upper"))
    top = envelopes[alphas[-1]]
    for depth, alpha in enumerate(alphas, 1):
        if envelopes[alpha].lower != envelopes[alpha].upper:
            opacity = 1 - (1 - _BAND_OPACITY) ** depth
            swatch = {"symbol": "square", "size": 12, "color": theme.ACCENT, "opacity": opacity}
            figure.add_scatter(x=[None], y=[None], mode="markers", marker=swatch, name=levels.name(alpha))
    precise = top.lower == top.upper
    for curve in [top.upper] if precise else [top.upper, top.lower]:
        style: dict[str, Any] = {"line": {"color": theme.INK, "width": 1.25 if precise else 0.75}, "hoverinfo": "skip"}
        figure.add_scatter(
            x=curve.x, y=curve.p, mode="lines", name=levels.name(alphas[-1]), showlegend=precise, **style
        )
    remark = "A stronger shade is a more plausible level; the threshold reads the widest."
    return replace(chart, figure=figure, caption=f"{chart.caption} {remark}")
