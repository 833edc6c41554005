"""Figures of how an input fits its readings."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from analyses.describe.result import DescribeResult, FittedDependence, Points, PosteriorPlot, Surface
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.datasets import column_charts
from frontend.summaries.inputs import family_name, parameter_name
from frontend.summaries.summary import capitalised

_HEIGHT = 340


def charts(result: DescribeResult) -> list[Chart]:
    found = []
    if (bins := result.histogram) and result.readings:
        counts = [round(count) for count in bins.counts]
        histogram = column_charts(result.input, result.unit, bins.edges, counts, result.readings)[0]
        histogram.figure.update_traces(marker_color=theme.FAINT)
        caption = "How many readings fall in each range. Two humps suggest that two populations are mixed."
        if result.readings.lower != result.readings.upper:
            caption += " An interval counts as its midpoint, and a censored reading as its limit."
        found.append(replace(histogram, caption=caption))
    if result.probability_plot and result.probability_plot.x:
        found.append(_probability_plot(result, result.probability_plot))
    if result.posterior_plot:
        found.append(_posterior(result.posterior_plot))
    if result.dependence:
        found.append(_dependence(result.input, result.dependence))
    return [replace(chart, height=_HEIGHT, wide=False) for chart in found]


def _probability_plot(result: DescribeResult, points: Points) -> Chart:
    family = family_name(result.distribution or "fitted")
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(f"Expected from the {family} distribution", result.unit)}},
        yaxis={"title": {"text": theme.label("Reading", result.unit)}},
        showlegend=True,
    )
    ends = [min(*points.x, *points.y), max(*points.x, *points.y)]
    line = {"color": theme.ACCENT, "width": 1.5}
    figure.add_scatter(x=ends, y=ends, mode="lines", name="Perfect fit", line=line, hoverinfo="skip")
    _add_readings(figure, points, "reading %{y:.6~g}<br>expected %{x:.4~g}")
    caption = "If the family fits, the readings follow the line. Look hardest at the end that leads to failure."
    return Chart("Probability plot", figure, caption, f"The readings of {result.input} against the {family} quantiles.")


def _posterior(plot: PosteriorPlot) -> Chart:
    across, up = (theme.text(capitalised(parameter_name(name))) for name in plot.names)
    figure = theme.figure(xaxis={"title": {"text": across}}, yaxis={"title": {"text": up}}, showlegend=True)
    heights = _heights(plot, [0.95, 0.8, 0.5])
    _add_contours(figure, plot, heights, "Posterior")
    rows, columns = np.nonzero(np.array(plot.density) >= heights[0])
    x, y = np.take(plot.x, columns).tolist(), np.take(plot.y, rows).tolist()
    caption = "From the inside out, the contours hold the parameters with a probability of about 50, 80 and 95 %."
    if plot.confidence_box:
        (left, right), (bottom, top) = plot.confidence_box
        figure.add_scatter(
            x=[left, right, right, left, left],
            y=[bottom, bottom, top, top, bottom],
            mode="lines",
            name="95 % confidence box",
            line={"color": theme.CONTRAST, "width": 2, "dash": "5px,3px"},
            hovertemplate="%{x:.4~g}, %{y:.4~g}<extra></extra>",
        )
        x, y = [*x, left, right], [*y, bottom, top]
        caption += " The box is what the readings say without a prior."
    figure.update_layout(xaxis_range=_padded(x), yaxis_range=_padded(y))
    return Chart("Posterior of the parameters", figure, caption)


def _dependence(name: str, found: FittedDependence) -> Chart:
    axis = {"range": [0, 1], "tickvals": [0.02, 0.5, 0.98], "ticktext": ["least", "median", "greatest"]}
    figure = theme.figure(
        xaxis={**axis, "title": {"text": theme.text(f"Rank of {name}")}, "showgrid": False},
        yaxis={**axis, "title": {"text": theme.text(f"Rank of {found.partner}")}, "showgrid": False},
        showlegend=True,
    )
    figure.update_layout(xaxis_constrain="domain", yaxis={"scaleanchor": "x", "constrain": "domain"})
    figure.update_legends(x=0.5, xanchor="center")
    copula = f"{capitalised(family_name(found.copula))} copula"
    _add_contours(figure, found.surface, _heights(found.surface, [0.9, 0.7, 0.45, 0.2]), copula)
    _add_readings(figure, found.ranks, "%{x:.0%}, %{y:.0%}")
    caption = "If the copula fits, the pairs crowd where its shade is strongest. Look hardest at the corners."
    return Chart(f"Dependence on {found.partner}", figure, caption)


def _add_readings(figure: go.Figure, points: Points, hover: str) -> None:
    marker = {"color": theme.CONTRAST, "size": 6 if len(points.x) <= 100 else 4}
    figure.add_scatter(
        x=points.x, y=points.y, mode="markers", name="Readings", marker=marker, hovertemplate=f"{hover}<extra></extra>"
    )


def _heights(surface: Surface, shares: list[float]) -> list[float]:
    """The densities above which these shares of the probability lie."""
    density = np.ravel(surface.density)
    order = np.argsort(-density)
    areas = np.outer(np.gradient(surface.y), np.gradient(surface.x)).ravel()
    held = np.cumsum((density * areas)[order])
    return list(np.interp(shares, held / held[-1], density[order]).tolist())


def _add_contours(figure: go.Figure, surface: Surface, heights: list[float], name: str) -> None:
    """Plotly shades where a constraint fails, which here is above each height."""
    for height in heights:
        figure.add_contour(
            x=surface.x,
            y=surface.y,
            z=surface.density,
            contours={"type": "constraint", "operation": "<", "value": height},
            fillcolor=theme.BAND,
            line={"color": theme.FAINT, "width": 1},
            hoverinfo="skip",
            showlegend=False,
        )
    swatch = {"symbol": "square", "size": 12, "color": theme.FAINT}
    figure.add_scatter(x=[None], y=[None], mode="markers", marker=swatch, name=name)


def _padded(values: list[float]) -> list[float]:
    margin = 0.12 * (max(values) - min(values))
    return [min(values) - margin, max(values) + margin]
