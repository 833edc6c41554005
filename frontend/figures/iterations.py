"""How an optimiser went on: its objective, samples and trust regions, and the inputs that it heeded."""

import math

import plotly.graph_objects as go

from analyses.context import Estimate
from analyses.design.optimization.result import OptimizationResult, Step
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.convergence import estimate_figure
from frontend.figures.multiples import Multiples, Units
from frontend.figures.surroundings import objective_label

_MOST_BARS = 15
_MOST_PANELS = 12
_RUNS = {"title": {"text": "Model runs"}, "nticks": 5, "tickformat": "~s"}


def iteration_charts(result: OptimizationResult, units: Units) -> list[Chart]:
    return [*_convergence(result), *_samples(result.history), *_entropy(result), *_regions(result, units)]


def _convergence(result: OptimizationResult) -> list[Chart]:
    """Steps go by their number where many of them cost no runs."""
    field, steps = "objective" if result.measure.output else "pf", result.history
    by_runs = len({step.model_runs for step in steps}) > 0.8 * len(steps)
    points = [
        (step.model_runs if by_runs else number, Estimate(field=field, value=step.objective, error=step.error))
        for number, step in enumerate(steps, 1)
    ]
    label = "Objective" if result.front else objective_label(result)
    if len(points) < 2 or not (figure := estimate_figure(points, label)):
        return []
    figure.update_traces(name="The optimiser’s own", selector={"name": "Estimate"})
    if not by_runs:
        figure.update_xaxes(title_text="Iteration")
        figure.update_traces(hovertemplate="%{y:.4~g} at step %{x}<extra></extra>", selector={"mode": "lines+markers"})
    caption = "The objective at each step" + (", for the weight of the best compromise." if result.front else ".")
    if result.constraints:
        caption += " A step that looks better than the last may break a constraint."
    if any(step.error for step in steps):
        caption += " The band is its numerical error."
    final = result.objective[result.goal == "minimize"]
    if not result.front and math.isfinite(final) and (final > 0 or field != "pf"):
        _add_final(figure, final, [points[0][0], points[-1][0]])
    return [Chart("Convergence", figure, caption, height=300, wide=False, bounds=True)]


def _add_final(figure: go.Figure, value: float, across: list[int]) -> None:
    line = {"color": theme.INK, "width": 1, "dash": "3px,3px"}
    hover = "%{y:.4~g} on fresh draws<extra></extra>"
    figure.add_scatter(x=across, y=[value] * 2, name="On fresh draws", mode="lines", line=line, hovertemplate=hover)
    low, high = figure.layout.yaxis.range
    place, room = math.log10(value) if figure.layout.yaxis.type == "log" else value, 0.05 * (high - low)
    figure.update_yaxes(range=[min(low, place - room), max(high, place + room)])


def _samples(steps: list[Step]) -> list[Chart]:
    counted = [step for step in steps if step.samples]
    if len(counted) < 2:
        return []
    figure = theme.figure(xaxis=_RUNS, yaxis={"title": {"text": "Samples"}, "rangemode": "tozero"}, showlegend=False)
    figure.add_scatter(
        x=[step.model_runs for step in counted],
        y=[step.samples for step in counted],
        mode="lines",
        line={"color": theme.ACCENT, "width": 2, "shape": "vh"},
        hovertemplate="%{y:,} samples after %{x:,} model runs<extra></extra>",
    )
    caption = "The draws that each iteration took for its estimate."
    return [Chart("Samples in each iteration", figure, caption, height=300, wide=False, bounds=True)]


def _entropy(result: OptimizationResult) -> list[Chart]:
    if not (names := sorted(result.importance, key=lambda name: -result.importance[name])[:_MOST_BARS]):
        return []
    figure = theme.figure(
        xaxis={"title": {"text": "Relative entropy"}, "rangemode": "tozero", "fixedrange": True},
        yaxis=theme.rows(names),
        showlegend=False,
    )
    figure.add_bar(
        x=[result.importance[name] for name in names],
        y=list(range(len(names))),
        orientation="h",
        width=0.55,
        marker={"color": theme.ACCENT},
        hovertemplate="%{x:.3~g}<extra></extra>",
    )
    caption = "How far an input’s values in the draws that weigh most depart from its own distribution."
    if len(names) < len(result.importance):
        caption += " The table has the others."
    height = 80 + 28 * len(names)
    return [Chart("What the objective responds to", figure, caption, height=height, wide=False, bounds=True)]


def _regions(result: OptimizationResult, units: Units) -> list[Chart]:
    steps, title, panels = [step for step in result.history if step.region], "Trust regions", []
    numbers = list(range(1, len(steps) + 1))
    for name in list(steps[0].region if steps else ())[:_MOST_PANELS]:
        figure = theme.figure(
            xaxis={"title": {"text": "Iteration", "standoff": 6}, "dtick": math.ceil(len(steps) / 6)},
            yaxis={"title": {"text": theme.label(name, units.get(name))}, "range": result.bounds[name]},
            font={"size": 11},
            margin={"t": 8, "r": 12},
            dragmode=False,
            showlegend=False,
        )
        low, high = zip(*(step.region[name] for step in steps), strict=True)
        sizes = [b - a for a, b in zip(low, high, strict=True)]
        figure.add_bar(x=numbers, y=sizes, base=low, marker={"color": theme.BAND, "line_width": 0}, hoverinfo="skip")
        figure.add_scatter(
            x=numbers,
            y=[step.design[name] for step in steps],
            mode="lines+markers",
            line={"color": theme.ACCENT, "width": 1.5},
            cliponaxis=False,
            hovertemplate="%{y:.4~g} at step %{x}<extra></extra>",
        )
        panels.append(Chart("", figure, "", f"{title}: {name}", height=200))
    caption = "The line is the design, and a bar the region in which that iteration trusted its surrogate."
    return [Multiples(title, panels[0].figure, caption, panels=panels, bounds=True)] if panels else []
