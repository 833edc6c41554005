"""Ranked gains, each pinched p-box over the original, and the bounds against further readings."""

import math
from typing import Any

import plotly.graph_objects as go

from analyses.pinching.result import PinchingResult
from analyses.results import Envelope
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import band, envelope_figure, is_traced
from frontend.figures.multiples import Multiples, Units
from frontend.figures.shares import MOST_ROWS, shares_chart
from frontend.summaries import numbers, pinching
from frontend.summaries.statistics import Statistic

_RARE = 0.05
_SMALL = {"font": {"size": 11}, "margin": {"t": 8, "r": 12}, "showlegend": False}


def charts(result: PinchingResult, units: Units) -> list[Chart]:
    return [*_gain_charts(result), *_forecast_charts(result), *_pinched_charts(result)]


def _gain_charts(result: PinchingResult) -> list[Chart]:
    ranked = pinching.gains(result)
    if not any(share.pair[0] > 0 for share in ranked.values()):
        return []
    shown = dict(list(ranked.items())[:MOST_ROWS])
    caption = f"The share of {pinching.WIDTHS[result.measure]} that would go if nothing about the input were unknown."
    caption += " The table has the others." if len(ranked) > len(shown) else ""
    return [shares_chart("What to measure next", list(shown), {"Gain": shown}, caption, measure="Gain")]


def _pinched_charts(result: PinchingResult) -> list[Chart]:
    name = result.output or result.margin or ""
    drawn = {
        f"{key}: gain {share.text}": envelope
        for key, share in list(pinching.gains(result).items())[:MOST_ROWS]
        if (envelope := result.pinched[key].envelope) and is_traced(envelope)
    }
    if not drawn or not is_traced(result.envelope):
        return []
    title = f"Distribution of {name}, with one input pinched"
    panels = [
        Chart(label, _over_the_original(result, envelope, name), "", f"{title}. {label}.", height=220)
        for label, envelope in drawn.items()
    ]
    caption = "The pale band is the p-box as it is. The heavy lines bound what is left of it."
    caption += " Failure is at or below 0." if result.failure else ""
    return [Multiples(title, panels[0].figure, caption, panels=panels, bounds=True)]


def _over_the_original(result: PinchingResult, pinched: Envelope, name: str) -> go.Figure:
    """A margin that rarely fails is drawn with a logarithmic lower tail."""
    original = result.envelope
    left, right = envelope_figure(original, name).layout.xaxis.range
    up: dict[str, Any] = {"range": [-0.02, 1.02], "tickvals": [0, 0.5, 1]}
    floor = 0.0
    if result.pf and 0 < result.pf[1] < _RARE:
        least = math.floor(math.log10(result.pf[0] or result.pf[1] / 100) - 0.3)
        up, floor = _logarithmic(least, 0.1), 10.0 ** max(least - 1, -320)
        left = min(left, -0.15 * right)
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(name, result.unit)}, "range": [left, right], "fixedrange": True},
        yaxis={"title": {"text": "Cumulative probability"}, "fixedrange": True, **up},
        **_SMALL,
    )
    for envelope, colour in ((original, theme.SHADE), (pinched, theme.BAND)):
        if envelope.lower != envelope.upper:
            shade = band(envelope)
            figure.add_trace(shade.update(y=[max(p, floor) for p in shade.y], fillcolor=colour, meta=None))
    for envelope, label, line in (
        (original, "As it is", {"color": theme.LINE, "width": 1}),
        (pinched, "Pinched", {"color": theme.ACCENT, "width": 2}),
    ):
        for curve in [envelope.upper] if envelope.lower == envelope.upper else [envelope.upper, envelope.lower]:
            hover = f"<b>{label}</b><br>%{{x:.6~g}}<br>probability %{{y:.3~g}}<extra></extra>"
            figure.add_scatter(x=curve.x, y=curve.p, name=label, mode="lines", line=line, hovertemplate=hover)
    if result.failure:
        figure.add_vline(x=0, line={"color": theme.CONTRAST, "width": 1})
    return figure


def _logarithmic(low: float, high: float) -> dict[str, Any]:
    return {"type": "log", "range": [low, high], "dtick": math.ceil((high - low) / 5), "minexponent": 0}


def _forecast_charts(result: PinchingResult) -> list[Chart]:
    now = pinching.main(result)
    series = {
        name: {0: now} | {count: pinching.main(result, one) for count, one in pinching.outlook(result, name).items()}
        for name in list(result.outlook)[:MOST_ROWS]
    }
    values = [end for steps in series.values() for one in steps.values() for end in one.pair]
    if not any(values):
        return []
    up: dict[str, Any] = {"range": [0, 1.08 * max(values)]}
    floor, caption = 0.0, "If the new readings have the same statistics as those so far."
    if now.probability:
        placed = [math.log10(value) for value in (*values, now.target) if value]
        low = math.floor(min(placed) - (0.2 if all(values) else 1))
        up, floor = _logarithmic(low, min(math.ceil(max(placed) + 0.1), 0.1)), 10.0 ** (low + 0.1)
        caption += " The dashed line is the target." if now.target else ""
        caption += "" if all(values) else " An arrow stands for 0."
    title = f"{now.name} with more readings"
    panels = [
        Chart("", _against_the_count(name, steps, up, floor), "", f"{title} of {name}, as in the table.", height=240)
        for name, steps in series.items()
    ]
    return [Multiples(title, panels[0].figure, caption, panels=panels, bounds=True)]


def _against_the_count(name: str, steps: dict[int, Statistic], up: dict[str, Any], floor: float) -> go.Figure:
    now, x = steps[0], list(range(len(steps)))
    figure = theme.figure(
        xaxis={
            "title": {"text": theme.text(f"More readings of {name}")},
            "tickvals": x,
            "ticktext": [f"+{numbers.count(count)}" if count else "now" for count in steps],
            "fixedrange": True,
        },
        yaxis={"title": {"text": "Failure probability" if now.probability else theme.label("Area", now.unit)}},
        **_SMALL,
    )
    figure.update_yaxes(fixedrange=True, **up)
    lower, upper = ([max(one.pair[side], floor) for one in steps.values()] for side in (0, 1))
    if lower != upper:
        outline = {"x": x + x[::-1], "y": lower + upper[::-1]}
        figure.add_scatter(**outline, mode="none", fill="toself", fillcolor=theme.BAND, hoverinfo="skip")
    for y in [lower, upper] if lower != upper else [upper]:
        figure.add_scatter(
            x=x,
            y=y,
            mode="lines+markers",
            line={"color": theme.ACCENT, "width": 2},
            marker={"symbol": ["triangle-down" if floor and at == floor else "circle" for at in y], "size": 8},
            hovertext=[numbers.span(one.ends) for one in steps.values()],
            hoverinfo="text",
        )
    if now.target:
        figure.add_hline(y=now.target, line={"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"})
    return figure
