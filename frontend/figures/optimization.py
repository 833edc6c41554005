"""The best design within its bounds, against its limits, and beside the start."""

import math

import plotly.graph_objects as go

from analyses.design.optimization.result import ConstraintValue, OptimizationResult
from analyses.results import Envelope, Pair
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import band, envelope_charts, envelope_figure, is_traced
from frontend.figures.front import density_charts, front_charts
from frontend.figures.iterations import iteration_charts
from frontend.figures.multiples import Multiples, Units
from frontend.figures.surroundings import design_name, plane_charts, slice_charts
from frontend.summaries import measures, numbers
from frontend.summaries.optimization import constraints
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import capitalised, listed

_MOST_PANELS = 12
_DECADES = 4  # shown below a limit on a probability


def charts(result: OptimizationResult, units: Units) -> list[Chart]:
    return [
        *density_charts(result),
        *_bounds_charts(result, units),
        *front_charts(result),
        *_constraint_charts(result),
        *plane_charts(result, units),
        *slice_charts(result, units),
        *_distribution_charts(result),
        *iteration_charts(result, units),
    ]


def _bounds_charts(result: OptimizationResult, units: Units) -> list[Chart]:
    """A row for each design input, from its lower bound to its upper."""
    values = {name: value for name, value in measures.values_of(result.design).items() if name in result.bounds}
    if not values:
        return []
    figure = theme.figure(
        xaxis={"range": [-0.07, 1.07], "visible": False, "fixedrange": True},
        yaxis=theme.rows([f"{name} [{units[name]}]" if units.get(name) else name for name in values]),
        legend={"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )
    for row, name in enumerate(values):
        figure.add_scatter(
            x=[0, 1],
            y=[row, row],
            mode="lines+markers+text",
            text=[numbers.number(end, 6) for end in result.bounds[name]],
            textposition="bottom center",
            line={"color": theme.LINE, "width": 2},
            marker={"symbol": "line-ns-open", "size": 10},
            hoverinfo="skip",
            showlegend=False,
        )
    colour = theme.ACCENT if result.feasible else theme.CONTRAST
    marks = [
        ("Start", result.start, "markers", {"symbol": "circle-open", "size": 10, "color": theme.MUTED}),
        (design_name(result), values, "markers+text", {"symbol": "diamond", "size": 13, "color": colour}),
    ]
    for title, design, mode, marker in marks:
        figure.add_scatter(
            x=[(design[name] - low) / (high - low) for name in values for low, high in [result.bounds[name]]],
            y=list(range(len(values))),
            name=title,
            mode=mode,
            marker=marker,
            text=[measures.setting(design[name], result.bounds[name]) for name in values],
            textposition="top center",
            textfont={"color": theme.INK, "weight": 600},
            hovertemplate="%{fullData.name}: %{text}<extra></extra>",
            cliponaxis=False,
        )
    title, described = "The design within its bounds", listed(measures.settings(result.design, result))
    caption = "Each line spans the bounds of one design input."
    height = 56 + 56 * len(values)
    return [Chart(title, figure, caption, f"{title}: {described}.", height=height, bounds=True)]


def _constraint_charts(result: OptimizationResult) -> list[Chart]:
    every = list(zip(result.constraints, constraints(result), strict=True))
    if len(every) > _MOST_PANELS:
        every.sort(key=lambda pair: (pair[0].met, not pair[0].active))
    panels = [
        Chart(
            found.name,
            _against_limit(keys, found),
            f"{capitalised(measures.standing(keys))}. Allowed: {measures.limit(keys)}.",
            f"{found.name} {measures.phrase(found)}.",
            height=110,
        )
        for keys, found in every[:_MOST_PANELS]
    ]
    caption = "The red side is not allowed. A bar spans the bounds, and its whisker their numerical error (95 %). "
    caption += "An arrow stands for a value beyond the picture."
    if len(every) > _MOST_PANELS:
        caption += f" The table has all {len(every)}."
    title = "The constraints against their limits"
    return [Multiples(title, panels[0].figure, caption, panels=panels, bounds=True)] if panels else []


def _against_limit(keys: ConstraintValue, found: Statistic) -> go.Figure:
    """The widest gap is laid off from the lower bound."""
    gap = None if keys.max_width is None else keys.value[0] + keys.max_width
    walls = [(wall, side) for wall, side in ((keys.min, 0), (keys.max, 1), (gap, 1)) if wall is not None]
    errors = [end for ends in keys.error or () for end in ends]
    log = found.probability and gap is None
    left, right = _reach([wall for wall, _ in walls], [*keys.value, *errors], log=log)
    edges = (10**left, 10**right) if log else (left, right)
    ticks = {"type": "log", "dtick": math.ceil((right - left) / 4), "minexponent": 0} if log else {"nticks": 4}
    figure = theme.figure(
        xaxis={"title": {"text": theme.text(keys.unit or "")}, "range": [left, right], "fixedrange": True, **ticks},
        yaxis={"range": [-1, 1], "visible": False, "fixedrange": True},
        margin={"t": 4, "l": 12, "r": 12},
        showlegend=False,
    )

    def placed(*ends: float) -> list[float]:
        return [min(max(end, edges[0]), edges[1]) for end in ends]

    for wall, side in walls:
        at, end = placed(wall, edges[side])
        shade = {"mode": "none", "fill": "toself", "fillcolor": theme.FAILING, "hoverinfo": "skip"}
        figure.add_scatter(x=[at, end, end, at], y=[-1, -1, 1, 1], **shade)
        figure.add_scatter(x=[at, at], y=[-1, 1], mode="lines", line={"color": theme.CONTRAST}, hoverinfo="skip")
    if errors and min(errors) < max(errors):
        whisker = {"line": {"color": theme.INK, "width": 1.5}, "marker": {"symbol": "line-ns-open", "size": 7}}
        figure.add_scatter(x=placed(min(errors), max(errors)), y=[-0.5, -0.5], hoverinfo="skip", **whisker)
    symbols = ["triangle-left" if x < edges[0] else "triangle-right" if x > edges[1] else "circle" for x in keys.value]
    return figure.add_scatter(
        x=placed(*keys.value),
        y=[0.1, 0.1],
        line={"color": theme.ACCENT, "width": 6},
        marker={"symbol": symbols, "size": 12},
        hovertext=numbers.span(found.ends),
        hoverinfo="text",
        cliponaxis=False,
    )


def _reach(walls: list[float], values: list[float], *, log: bool) -> Pair:
    """The range of an axis, in decades if it is logarithmic."""
    if log:
        places = [math.log10(max(value, min(walls) / 10**_DECADES)) for value in walls + values]
        return min(places) - 0.6, min(max(places) + 0.6, 0.1)
    places = [value for value in walls + values if math.isfinite(value)] or [0]
    margin = max(0.25 * (max(places) - min(places)), 0.05 * abs(places[0])) or 1
    return min(places) - margin, max(places) + margin


def _distribution_charts(result: OptimizationResult) -> list[Chart]:
    output, unit = result.measure.output, result.measure.unit
    if output is None:
        if result.envelope is None or result.levels:  # the levels' bands would be taken as nested
            return []
        remark = "At the design found. The condition holds at or below 0."
        return envelope_charts(result.envelope, "margin", unit, threshold=0, view="lower", remark=remark)
    both = {"Start": (result.start_envelope, 1), design_name(result): (result.envelope, 0)}
    drawn = {name: (envelope, style) for name, (envelope, style) in both.items() if envelope and _scatters(envelope)}
    if design_name(result) not in drawn:
        return []
    ends = [end for one, _ in drawn.values() for end in envelope_figure(one, "").layout.xaxis.range or ()]
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(output, unit)}, "range": [min(ends), max(ends)] if ends else None},
        yaxis={"title": {"text": "Cumulative probability"}, "range": [-0.02, 1.02]},
        legend={"itemclick": False, "itemdoubleclick": False},
        showlegend=True,
    )
    caption = "The probability of a value at or below each point."
    for name, (envelope, style) in drawn.items():
        curves = [envelope.upper]
        if envelope.lower != envelope.upper:
            curves.append(envelope.lower)
            figure.add_trace(band(envelope).update(fillcolor=theme.SHADE if style else theme.BAND))
        for curve in curves:
            figure.add_scatter(
                x=curve.x,
                y=curve.p,
                name=name,
                mode="lines",
                showlegend=curve is curves[0],
                line={"color": theme.SERIES[style], "width": 2, "dash": theme.DASHES[style]},
                hovertemplate="<b>%{fullData.name}</b><br>%{x:.6~g}<br>probability %{y:.3~g}<extra></extra>",
            )
    if any(envelope.lower != envelope.upper for envelope, _ in drawn.values()):
        caption += " A band holds the CDFs that the inputs allow."
    if "Start" in drawn:
        caption += " The start is sketched from a small sample."
    return [Chart(f"Distribution of {output}", figure, caption, height=300, wide=False, bounds=True)]


def _scatters(envelope: Envelope) -> bool:
    return is_traced(envelope) and any(curve.x[:1] != curve.x[-1:] for curve in (envelope.lower, envelope.upper))
