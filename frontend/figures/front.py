"""The front of the mean against the scatter, and the layouts of a model that brings its own design."""

import math
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from analyses.design.optimization.result import Design, FrontPoint, OptimizationResult
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Multiples
from frontend.summaries import measures, numbers
from frontend.summaries.optimization import moments
from frontend.summaries.summary import listed


@dataclass(frozen=True, slots=True)
class Row:
    weight: str
    design: str
    mean: str
    std: str
    feasible: bool


@dataclass(frozen=True, kw_only=True)
class FrontChart(Chart):
    """With a table that result.js keeps in step with the figure. A point's `customdata` is its row."""

    rows: list[Row]
    chosen: int
    name: str  # of the group of radio buttons, of which a report has several
    template: str = "results/front.html"


def front_charts(result: OptimizationResult) -> list[Chart]:
    if result.closest is None:
        return []
    mean, std = moments(result, result.front[0])
    figure = theme.figure(
        xaxis={"title": {"text": theme.text(mean.label)}},
        yaxis={"title": {"text": theme.text(std.label)}},
        legend={"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )
    side, rows = int(result.goal == "minimize"), [_row(result, point) for point in result.front]
    places = {index: (point.mean[side], point.std[1]) for index, point in enumerate(result.front)}
    order = sorted((i for i in places if all(map(math.isfinite, places[i]))), key=lambda i: result.front[i].weight)

    def add(name: str, chosen: list[int], mode: str = "markers", **style: Any) -> None:
        if chosen:
            x, y = zip(*(places[index] for index in chosen), strict=True)
            said = [f"Weight {rows[index].weight}<br>{theme.text(rows[index].design)}" for index in chosen]
            figure.add_scatter(
                x=x, y=y, customdata=chosen, name=name, mode=mode, hovertext=said, hoverinfo="text", **style
            )

    caption = "Each point is the best design for one weight of the scatter. Click one, or choose its row. "
    caption += "The utopia point joins the best mean and the least scatter, which one design seldom has."
    if boxes := [result.front[i] for i in order if _is_imprecise(result.front[i])]:
        _add_boxes(figure, boxes)
        caption += " A box spans a design’s bounds, and its point is the worst case of each."
    kept = [index for index in order if rows[index].feasible]
    add("Front", kept, "lines+markers", line={"color": theme.ACCENT, "width": 1.5}, marker={"size": 9})
    broken = {"symbol": "x", "size": 10, "color": theme.CONTRAST}
    add("Not feasible", [index for index in order if index not in kept], marker=broken)
    best = {"symbol": "diamond", "size": 14, "color": theme.ACCENT}
    add("Best compromise", [index for index in kept if index == result.closest], marker=best)
    if result.utopia:
        figure.add_scatter(
            x=[result.utopia.mean],
            y=[result.utopia.std],
            name="Utopia point",
            mode="markers",
            marker={"symbol": "star-open", "size": 12, "color": theme.INK},
            hovertemplate="Utopia point<br>%{x:.4~g}, %{y:.4~g}<extra></extra>",
        )
    title = f"The mean of {result.measure.output} against its scatter"
    name = f"front-{abs(hash(tuple(places.values())))}"
    return [FrontChart(title, figure, caption, height=380, bounds=True, rows=rows, chosen=result.closest, name=name)]


def _is_imprecise(point: FrontPoint) -> bool:
    is_finite = all(map(math.isfinite, (*point.mean, *point.std)))
    return is_finite and (point.mean[0] != point.mean[1] or point.std[0] != point.std[1])


def _add_boxes(figure: go.Figure, points: list[FrontPoint]) -> None:
    x = [value for left, right in (point.mean for point in points) for value in (left, right, right, left, left, None)]
    y = [value for low, high in (point.std for point in points) for value in (low, low, high, high, low, None)]
    figure.add_scatter(x=x, y=y, name="Bounds", mode="lines", line={"color": theme.FAINT, "width": 1}, hoverinfo="skip")


def _row(result: OptimizationResult, point: FrontPoint) -> Row:
    mean, std = (numbers.with_unit(numbers.span(one.ends), one.unit) for one in moments(result, point))
    design = listed(measures.settings(point.design, result)) or "The layout of this weight, above"
    return Row(numbers.exact(point.weight), design, mean, std, point.feasible)


def density_charts(result: OptimizationResult) -> list[Chart]:
    caption = "The stronger the shade, the more material."
    if not (figure := _density(result.design)):
        return []
    if len(result.front) < 2:
        return [Chart("The layout", figure, caption, "The density of the material in each element.", height=340)]
    panels = [
        Chart(f"Weight {numbers.exact(point.weight)}{', the best compromise' * (i == result.closest)}", one, height=180)
        for i, point in enumerate(result.front)
        if (one := _density(point.design))
    ]
    return [Multiples("The layout for each weight of the scatter", figure, caption, panels=panels, bounds=True)]


def _density(design: Design) -> go.Figure | None:
    if not isinstance(grid := design.get("density"), list):
        return None
    frame = {"showgrid": False, "showticklabels": False, "ticks": "", "showline": True, "mirror": True}
    frame |= {"constrain": "domain", "fixedrange": True}
    figure = theme.figure(xaxis=frame, yaxis={**frame, "autorange": "reversed", "scaleanchor": "x"}, margin={"t": 4})
    return figure.add_heatmap(
        z=[[round(value, 2) for value in row] for row in grid],
        zmin=0,
        zmax=1,
        colorscale=[[0, theme.SURFACE], [1, theme.INK]],
        showscale=False,
        hovertemplate="Density %{z}<extra></extra>",
    )
