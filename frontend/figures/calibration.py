"""The unknowns before and after a calibration, and the observations beside the model."""

from itertools import combinations
from typing import Any

import plotly.graph_objects as go

from analyses.calibration.result import CalibrationResult, Comparison, Learned
from analyses.results import Envelope, Points
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Multiples, Units
from frontend.summaries import calibration, numbers

_MOST_PANELS, _MOST_PAIRED, _MOST_OUTPUTS = 12, 5, 6
_SHARES = {"range": [-0.05, 1.05], "tickvals": [0, 0.5, 1], "ticktext": ["least", "middle", "greatest"]}


def charts(result: CalibrationResult, units: Units) -> list[Chart]:
    observed = list(result.observed.items())[:_MOST_OUTPUTS]
    if not result.posterior:
        return [*_intervals(result), *(_cdfs(*pair) for pair in observed), *_tested(result)]
    predictions = [_predictions(name, one, result.confidence, units) for name, one in observed if one.values]
    return [*_densities(result), *predictions, *_pairs(result), *_traces(result)]


def _axis(one: Learned) -> dict[str, Any]:
    return {"title": {"text": theme.label(one.name, one.unit), "standoff": 6}, "nticks": 5, "tickangle": 0}


def _panels(title: str, figures: dict[str, go.Figure], caption: str, height: int = 240) -> list[Chart]:
    if len(figures) == 1:
        return [Chart(title, figure, caption, f"{title}: {name}.") for name, figure in figures.items()]
    panels = [Chart("", figure, "", f"{title}: {name}", height=height) for name, figure in figures.items()]
    caption += f" These are the first {_MOST_PANELS}." * (len(panels) > _MOST_PANELS)
    return [Multiples(title, panels[0].figure, caption, panels=panels[:_MOST_PANELS])] if panels else []


def _densities(result: CalibrationResult) -> list[Chart]:
    figures = {}
    for one in result.learned:
        height = {"title": {"text": "Density"}, "showticklabels": False, "rangemode": "tozero", "fixedrange": True}
        figures[one.name] = figure = theme.figure(xaxis=_axis(one), yaxis=height, showlegend=True)
        _add_curves(figure, "Prior", one.priors, line={"color": theme.MUTED, "width": 1.5, "dash": "dash"})
        filled = {"fill": "tozeroy", "fillcolor": theme.BAND}
        _add_curves(figure, "Posterior", one.posteriors, line={"color": theme.ACCENT, "width": 2}, **filled)
    caption = "What was known of each unknown before the observations, and what is known after them."
    caption += " Of the p-box, these are the priors that give the least and the greatest mean." * bool(result.unknowns)
    return _panels("Prior and posterior", figures, caption)


def _add_curves(figure: go.Figure, name: str, curves: list[Points], **style: Any) -> None:
    for curve in curves:
        shared = {"name": name, "legendgroup": name, "showlegend": curve is curves[0], "mode": "lines"}
        figure.add_scatter(x=curve.x, y=curve.y, hovertemplate="%{x:.4~g}<extra></extra>", **shared, **style)


def _predictions(name: str, one: Comparison, level: float, units: Units) -> Chart:
    across = theme.label(one.along, units.get(one.along)) if one.along else "Observation"
    figure = theme.figure(
        xaxis={"title": {"text": across}}, yaxis={"title": {"text": theme.label(name, one.unit)}}, showlegend=True
    )
    figure.add_scatter(
        x=[x for at in one.at for x in (at, at, None)],
        y=[y for ends in one.band for y in (*ends, None)],
        name=f"{numbers.percent(level)} predictive interval",
        mode="lines",
        line={"color": theme.ACCENT, "width": max(2, min(12, 300 // len(one.at)))},
        opacity=0.35,
        hovertemplate="%{y:.4~g}<extra></extra>",
    )
    figure.add_scatter(
        x=one.at,
        y=one.values,
        name="Observed",
        mode="markers",
        marker={
            "color": theme.CONTRAST,
            "size": 8 if len(one.at) < 100 else 5,
            "symbol": [
                "circle" if low <= y <= high else "x" for y, (low, high) in zip(one.values, one.band, strict=True)
            ],
        },
        hovertemplate="%{y:.6~g} at %{x:.6~g}<extra></extra>",
    )
    caption = "Where the calibrated model expects each measurement, its error included. A cross lies outside."
    caption += f" It shows {len(one.at)} of {numbers.count(one.n)}." * (one.n > len(one.at))
    title = f"Observed and predicted {name}"
    return Chart(title, figure, caption, f"{title}: {one.outside} of {one.n} lie outside their interval.")


def _pairs(result: CalibrationResult) -> list[Chart]:
    figures = {}
    for one, other in combinations(result.learned[:_MOST_PAIRED], 2):
        figures[f"{one.name} and {other.name}"] = figure = theme.figure(xaxis=_axis(one), yaxis=_axis(other))
        figure.add_scatter(
            x=one.draws,
            y=other.draws,
            mode="markers",
            marker={"color": theme.ACCENT, "size": 4, "opacity": 0.55},
            hovertemplate="%{x:.4~g}, %{y:.4~g}<extra></extra>",
        )
    caption = "Draws from the posterior. Along a ridge, the observations cannot tell two unknowns apart."
    caption += f" These are the first {_MOST_PAIRED} unknowns." * (len(result.learned) > _MOST_PAIRED)
    return _panels("The unknowns in pairs", figures, caption)


def _traces(result: CalibrationResult) -> list[Chart]:
    figures = {}
    for one in (one for one in result.learned if one.traces):
        figures[one.name] = figure = theme.figure(xaxis={"title": {"text": "Step"}}, yaxis=_axis(one), showlegend=False)
        for number, (chain, colour) in enumerate(zip(one.traces, theme.SERIES, strict=False), 1):
            hover = f"Chain {number}: %{{y:.4~g}}<extra></extra>"
            figure.add_scatter(
                x=chain.x, y=chain.y, mode="lines", line={"color": colour, "width": 1}, hovertemplate=hover
            )
    caption = "Chains that mix overlap and show no drift. The first tenth is dropped from the statistics."
    return _panels("The chains", figures, caption)


def _intervals(result: CalibrationResult) -> list[Chart]:
    if not (found := calibration.intervals(result)):
        return []
    figure = theme.figure(
        xaxis={"title": {"text": "Place in its interval"}, "fixedrange": True, **_SHARES},
        yaxis=theme.rows([one.name for one, _ in found], wrap=True),
        showlegend=True,
    )
    for name, colour, width in (("Before", theme.BAND, 14), ("After", theme.ACCENT, 6)):
        pairs = [(one, one.before if name == "Before" else statistic.pair) for one, statistic in found]
        figure.add_scatter(
            x=[x for one, pair in pairs for x in (*(_share(one, end) for end in pair), None)],
            y=[y for row in range(len(found)) for y in (row, row, None)],
            name=name,
            mode="lines" if name == "Before" else "lines+markers",
            line={"color": colour, "width": width},
            marker={"size": 9},
            hovertext=[f"{name}: {numbers.span(numbers.bounds(pair))}" for _, pair in pairs for _ in range(3)],
            hoverinfo="text",
        )
    caption, height = "The part of each interval that the observations do not reject.", 110 + 34 * len(found)
    return [Chart("Intervals before and after", figure, caption, "As in the table below.", height=max(170, height))]


def _share(one: Learned, value: float) -> float:
    return (value - one.before[0]) / (one.before[1] - one.before[0])


def _cdfs(name: str, one: Comparison) -> Chart:
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(name, one.unit)}},
        yaxis={"title": {"text": "Cumulative probability"}, "range": [-0.02, 1.02]},
        showlegend=True,
    )
    _add_box(figure, "Before", one.before, theme.GRID, {"color": theme.MUTED, "width": 1, "dash": "dash"})
    _add_box(figure, "After", one.after, theme.BAND, {"color": theme.ACCENT, "width": 2})
    caption = "The CDFs of the tested unknowns, and of the accepted ones among them."
    if one.steps and (reach := one.critical_distance):
        x, line = one.steps.x, {"color": theme.CONTRAST, "width": 2}
        figure.add_scatter(x=x, y=one.steps.p, name="Observed", mode="lines", line=line)
        band = [Points(x=x, y=[min(max(p + shift, 0), 1) for p in one.steps.p]) for shift in (-reach, reach)]
        _add_curves(figure, "Allowed distance", band, line=line | {"width": 1, "dash": "dot"})
        caption += " A CDF is accepted if it stays between the dotted steps."
        if one.after and one.after.upper.x:  # a wide box before must not squeeze the rest into a corner
            low, high = min(x[0], one.after.upper.x[0]), max(x[-1], one.after.lower.x[-1])
            figure.update_xaxes(range=[low - 0.15 * (high - low), high + 0.15 * (high - low)])
    title = f"Distribution of {name}, before and after"
    return Chart(title, figure, caption, f"{title}.", height=380)


def _add_box(figure: go.Figure, name: str, box: Envelope | None, fill: str, line: dict[str, Any]) -> None:
    if box:
        x, p = [*box.upper.x, *box.lower.x[::-1]], [*box.upper.p, *box.lower.p[::-1]]
        figure.add_scatter(
            x=x, y=p, name=name, mode="lines", fill="toself", fillcolor=fill, line=line, hoveron="points"
        )


def _tested(result: CalibrationResult) -> list[Chart]:
    """Parallel coordinates, as plain lines: Plotly's own need `eval`."""
    if len(result.learned) < 2:
        return []
    names, rows = [one.name for one in result.learned], list(range(len(result.learned)))
    figure = theme.figure(
        xaxis={"title": {"text": "Place in its interval"}, "fixedrange": True, **_SHARES},
        yaxis=theme.rows(names, wrap=True) | {"showgrid": True},
        showlegend=True,
    )
    for name, wanted, colour, opacity in (
        ("Rejected", False, theme.MUTED, 0.22),
        ("Accepted", True, theme.ACCENT, 0.8),
    ):
        chosen = [index for index, accepted in enumerate(result.accepted) if accepted == wanted]
        figure.add_scatter(
            x=[x for index in chosen for x in (*(one.tested[index] for one in result.learned), None)],
            y=[*rows, None] * len(chosen),
            name=name,
            mode="lines",
            line={"color": colour, "width": 1.5 if wanted else 1},
            opacity=opacity,
            hoverinfo="skip",
        )
    caption = "Each line is one choice of all the unknowns: some that were screened, the best fit and the extremes."
    description = f"{sum(result.accepted)} of {len(result.accepted)} lines are accepted."
    return [Chart("The tested unknowns", figure, caption, description, height=max(280, 110 + 44 * len(rows)))]
