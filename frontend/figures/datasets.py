"""Figures of a column's readings, and of the inputs that could be made of them."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri

from analyses.describe.result import DescribeResult, Points
from analyses.results import Curve, Envelope
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_figure
from frontend.summaries.inference import WORDS

HEIGHT = 200
LONGEST_LABEL = 40
NEGLIGIBLE = 1e-5  # the probability that a drawn curve may leave beyond its ends


def column_charts(name: str, unit: str | None, edges: list[float], counts: list[int], cdf: Envelope) -> list[Chart]:
    """The histogram and the empirical CDF, which is a band where readings are intervals."""
    label, unit = _label(name, unit)
    bins = list(pairwise(edges))
    histogram = theme.figure(
        xaxis={"title": {"text": theme.label(label, unit)}},
        yaxis={"title": {"text": "Readings"}, "dtick": 1 if max(counts) < 5 else None},
    )
    histogram.add_bar(
        x=[low / 2 + high / 2 for low, high in bins],
        y=counts,
        width=[high - low for low, high in bins] if len(bins) > 1 else None,
        customdata=bins,
        marker={"color": theme.ACCENT, "line": {"color": theme.SURFACE, "width": 1}},
        hovertemplate="%{y} from %{customdata[0]:.8~g} to %{customdata[1]:.8~g}<extra></extra>",
    )
    steps = envelope_figure(cdf, label, unit)
    steps.update_layout(showlegend=False, yaxis={"title": {"text": "Share at or below"}, "dtick": 0.25})
    return [
        Chart("Histogram", histogram, description=f"Histogram of {name}", height=HEIGHT),
        Chart("Empirical CDF", steps, description=f"Empirical CDF of {name}", height=HEIGHT),
    ]


def probability_chart(name: str, unit: str | None, cdf: Envelope, mean: float | None, std: float | None) -> Chart:
    """The middle of each step on normal probability paper. Intervals give a series for each of their ends."""
    figure = theme.figure(xaxis={"title": {"text": theme.label(*_label(name, unit))}}, showlegend=False)
    is_exact = cdf.lower == cdf.upper
    series = [(cdf.upper, "circle")] if is_exact else [(cdf.upper, "triangle-right"), (cdf.lower, "triangle-left")]
    reach = 1.5
    for curve, symbol in series:
        shares = np.add(curve.p[1:-1:2], curve.p[2:-1:2]) / 2
        reach = np.abs(ndtri(shares)).max(initial=reach)
        figure.add_scatter(
            x=curve.x[1:-1:2],
            y=ndtri(shares).tolist(),
            customdata=shares.tolist(),
            mode="markers",
            marker={"color": theme.ACCENT, "size": 5 if is_exact else 7, "symbol": symbol},
            hovertemplate="%{x:.8~g}<br>share %{customdata:.3~g}<extra></extra>",
        )
    if is_exact and mean is not None and std:
        line = {"color": theme.CONTRAST, "width": 1.25, "dash": "dash"}
        ends = [-float(reach), float(reach)]
        figure.add_scatter(x=[mean + std * z for z in ends], y=ends, mode="lines", line=line, hoverinfo="skip")
    ticks = [0.01, 0.1, 0.5, 0.9, 0.99] if reach < 3.5 else [0.0001, 0.01, 0.5, 0.99, 0.9999]
    figure.update_yaxes(title_text="Share at or below", tickvals=ndtri(ticks).tolist(), ticktext=list(map(str, ticks)))
    description = f"Normal probability plot of {name}. Readings from a normal distribution lie on a straight line."
    return Chart("Probability plot: straight if normal", figure, description=description, height=HEIGHT)


def pair_chart(across: tuple[str, str | None], up: tuple[str, str | None], points: Points) -> Chart:
    """The scatter of two columns, each given as its name and unit."""
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(*_label(*across))}}, yaxis={"title": {"text": theme.label(*_label(*up))}}
    )
    is_crowded = len(points.x) > 200
    figure.add_scatter(
        x=points.x,
        y=points.y,
        mode="markers",
        marker={"color": theme.ACCENT, "size": 4 if is_crowded else 7, "opacity": 0.5 if is_crowded else 0.8},
        hovertemplate="%{x:.8~g}, %{y:.8~g}<extra></extra>",
    )
    return Chart("", figure, description=f"Scatter of {up[0]} against {across[0]}", height=360)


def candidate_views(
    results: Mapping[str, DescribeResult], chosen: str, name: str, unit: str | None, readings: Envelope, n: int
) -> dict[str, dict[str, Any]]:
    """The candidates over the steps of n readings, as a whole and in each tail, in the form that charts.js draws."""
    label, unit = _label(name, unit)
    lines: list[tuple[Envelope, str, dict[str, Any], bool]]
    lines = [(readings, "Readings", {"color": theme.CONTRAST, "width": 1.5}, chosen == "empirical")]
    colours = [theme.ACCENT, *theme.SERIES[2:]]
    for index, (inference, words) in enumerate(item for item in WORDS.items() if item[0] != "empirical"):
        if inference in results:  # the empirical distribution is the readings
            line = {
                "color": colours[index % len(colours)],
                "dash": theme.DASHES[index % len(theme.DASHES)],
                "width": 2.25 if inference == chosen else 1.25,
            }
            lines.append((results[inference].envelope, words.title, line, inference == chosen))
    seen = [*readings.lower.x, *readings.upper.x]

    rarest = 10.0 ** math.floor(math.log10(min(1e-4, 0.5 / n)))
    views = {}
    for view in ("whole", "lower", "upper"):
        figure = _axes(view, theme.label(label, unit), rarest)
        reach: list[float] = []
        for envelope, _, _, stressed in lines:
            if stressed or envelope is readings:
                reach += _reach(envelope, view, rarest)
        if view == "whole" and seen and (width := max(seen) - min(seen)):
            # A heavy tail must not squeeze the readings into a line.
            reach = np.clip(reach, min(seen) - width, max(seen) + width).tolist()
        if reach and (margin := (max(reach) - min(reach)) * 0.03) > 0:
            reach = [min(reach) - margin, max(reach) + margin]
            figure.update_xaxes(range=reach)
        for envelope, title, line, stressed in lines:
            _add(figure, _run_on(envelope, reach), view, rarest, title, line, stressed)
        views[view] = Chart("", figure).data
    return views


def _run_on(envelope: Envelope, reach: list[float]) -> Envelope:
    """A bound that leaves probability at an open end runs on level across the view."""
    lower, upper = envelope.lower, envelope.upper
    if lower == upper:
        return envelope
    if upper.x and upper.p[0] > NEGLIGIBLE:
        upper = Curve(x=[min([upper.x[0], *reach]), *upper.x], p=[upper.p[0], *upper.p])
    if lower.x and lower.p[-1] < 1 - NEGLIGIBLE:
        lower = Curve(x=[*lower.x, max([lower.x[-1], *reach])], p=[*lower.p, lower.p[-1]])
    return Envelope(lower=lower, upper=upper)


def _axes(view: str, label: str, rarest: float) -> go.Figure:
    yaxis: dict[str, Any] = {"title": {"text": "Cumulative probability"}, "range": [-0.02, 1.02]}
    if view != "whole":
        title = "Probability of this value or less" if view == "lower" else "Probability of a greater value"
        yaxis = {
            "title": {"text": title},
            "type": "log",
            "range": [math.log10(rarest), 0],
            "dtick": 1,
            "minexponent": 0,
        }
    return theme.figure(xaxis={"title": {"text": label}}, yaxis=yaxis, showlegend=True)


def _heights(curve: Curve, view: str, rarest: float) -> list[float]:
    """What the view plots. A logarithmic axis has no 0, so that lies far below its end."""
    if view == "whole":
        return curve.p
    return [max(p if view == "lower" else 1 - p, rarest * 1e-6) for p in curve.p]


def _add(
    figure: go.Figure, envelope: Envelope, view: str, rarest: float, title: str, line: dict[str, Any], stressed: bool
) -> None:
    curves = [envelope.upper] if envelope.lower == envelope.upper else [envelope.upper, envelope.lower]
    if stressed and len(curves) == 2 and all(curve.x for curve in curves):
        upper, lower = curves
        left, right = min(upper.x[0], lower.x[0]), max(upper.x[-1], lower.x[-1])
        outline = Curve(  # where one curve is shorter it runs on level
            x=[left, *upper.x, right, right, *lower.x[::-1], left],
            p=[upper.p[0], *upper.p, upper.p[-1], lower.p[-1], *lower.p[::-1], lower.p[0]],
        )
        band = {"mode": "none", "fill": "toself", "fillcolor": theme.BAND, "hoverinfo": "skip", "showlegend": False}
        figure.add_scatter(x=outline.x, y=_heights(outline, view, rarest), legendgroup=title, **band)
    for curve in curves:
        figure.add_scatter(
            x=curve.x,
            y=_heights(curve, view, rarest),
            mode="lines",
            line=line,
            name=title,
            legendgroup=title,
            showlegend=curve is curves[0],
            hovertemplate=f"<b>{title}</b><br>%{{x:.5~g}}<br>probability %{{y:.3~g}}<extra></extra>",
        )


def _reach(envelope: Envelope, view: str, rarest: float) -> list[float]:
    """The values between which the envelope has something to show in this view."""
    ends = {"whole": [0.005, 0.995], "lower": [rarest, 0.5], "upper": [0.5, 1 - rarest]}[view]
    return [x for curve in (envelope.lower, envelope.upper) if curve.x for x in np.interp(ends, curve.p, curve.x)]


def _label(name: str, unit: str | None) -> tuple[str, str | None]:
    """A header short enough for an axis, and its unit unless the header shows that already."""
    short = name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"
    shown = unit and any(f"{bracket}{unit}" in short for bracket in "([")
    return short, None if shown else unit
