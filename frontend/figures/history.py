"""How well PC-NARX predicts histories and their peaks."""

from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from analyses.dynamics.result import Comparison, HistoryResult
from analyses.numerics.thinning import extremes_of
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.summaries import accuracy, history

_FEWEST_FOR_A_DENSITY = 20


def charts(result: HistoryResult) -> list[Chart]:
    return [
        *_predictions(result),
        *(_comparison(result, one) for one in result.comparisons),
        *_peaks(result),
        *_density(result),
    ]


def _over_time(result: HistoryResult) -> go.Figure:
    return theme.figure(
        xaxis={"title": {"text": "Time"}},
        yaxis={"title": {"text": theme.label(result.output, result.unit)}},
        showlegend=True,
        hovermode="x unified",
    )


def _comparison(result: HistoryResult, one: Comparison) -> Chart:
    figure, shared = _over_time(result), {"x": one.time, "mode": "lines", "hovertemplate": "%{y:.5~g}"}
    figure.add_scatter(y=one.true, name="True", line={"color": theme.ACCENT, "width": 2}, **shared)
    caption = f"Run {one.run}: the prediction grows without bound, and is not drawn."
    if one.error is not None:
        line = {"color": theme.CONTRAST, "width": 1.5, "dash": "4px,3px"}
        figure.add_scatter(y=one.predicted, name="Predicted", line=line, **shared)
        caption = f"Run {one.run}: typically off by {accuracy.scatter_share(one.error)} of its scatter over time."
    return Chart(f"The {one.rank} of the {history.shown_test(result)}", figure, caption, height=260)


def _predictions(result: HistoryResult) -> list[Chart]:
    stable = [run for run in result.predictions.runs if run.history] if result.predictions else []
    if not result.predictions or not stable:
        return []
    figure, time = _over_time(result), np.array(result.predictions.time)
    strongest = sorted(stable, key=lambda run: -(run.peak or 0))
    for run, colour, dash in zip(strongest, theme.SERIES, theme.DASHES, strict=False):
        kept = extremes_of(values := np.array(run.history))
        figure.add_scatter(
            x=time[kept].tolist(),
            y=values[kept].tolist(),
            name=theme.text(f"Run {run.run}"),
            mode="lines",
            line={"color": colour, "dash": dash, "width": 1.5},
            hovertemplate="%{y:.5~g}",
        )
    caption = "The responses to the uploaded excitations."
    if len(stable) > len(theme.SERIES):
        caption += f" These are the {len(theme.SERIES)} with the highest peaks; the result's JSON holds all."
    return [Chart("Predicted histories", figure, caption)]


def _peaks(result: HistoryResult) -> list[Chart]:
    if not (points := result.peaks).x:
        return []
    ends = [min(*points.x, *points.y), max(*points.x, *points.y)]
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(f"True peak of {result.output}", result.unit)}},
        yaxis={"title": {"text": theme.label("Predicted peak", result.unit)}},
        showlegend=False,
    )
    line = {"color": theme.CONTRAST, "width": 1.25, "dash": "5px,3px"}
    figure.add_scatter(x=ends, y=ends, mode="lines", line=line, hoverinfo="skip")
    figure.add_scatter(
        x=points.x,
        y=points.y,
        mode="markers",
        marker={"color": theme.ACCENT, "size": 5, "opacity": 0.7},
        hovertemplate="true %{x:.5~g}<br>predicted %{y:.5~g}<extra></extra>",
    )
    caption = f"The {history.shown_test(result)}. A perfect surrogate puts every point on the dashed diagonal."
    caption += " Predictions that diverged are missing." * bool(result.unstable_runs)
    return [Chart("Predicted against true peaks", figure, caption, wide=False)]


def _density(result: HistoryResult) -> list[Chart]:
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(f"Peak of {result.output}", result.unit)}},
        yaxis={"title": {"text": "Probability density"}},
        showlegend=True,
    )
    captions, true = [], result.peaks.x
    if drawn := result.histogram:
        bins = list(pairwise(drawn.edges))
        figure.add_bar(
            x=[(low + high) / 2 for low, high in bins],
            y=[n / sum(drawn.counts) / (high - low) for n, (low, high) in zip(drawn.counts, bins, strict=True)],
            width=[high - low for low, high in bins],
            name="Surrogate",
            marker={"color": theme.BAND, "line": {"color": theme.ACCENT, "width": 0.5}},
            hovertemplate="%{y:.3~g} at %{x:.4~g}<extra></extra>",
        )
        captions.append("The bars are new draws of the inputs, passed through the surrogate.")
    if len(true) >= _FEWEST_FOR_A_DENSITY and np.ptp(true) > 1e-9 * max(true):
        edges = np.histogram_bin_edges([*true, *result.peaks.y], "rice")
        lines = [("True", true, theme.INK, "solid"), ("Predicted", result.peaks.y, theme.CONTRAST, "4px,3px")]
        for name, values, colour, dash in lines:
            figure.add_scatter(
                x=edges.repeat(2).tolist(),
                y=[0, *np.histogram(values, edges, density=True)[0].repeat(2).tolist(), 0],
                name=name,
                mode="lines",
                line={"color": colour, "width": 1.5, "dash": dash},
                hoverinfo="skip",
            )
        captions.append(f"The steps are the {history.shown_test(result)}.")
    return [Chart("Density of the peak", figure, " ".join(captions), wide=False)] if captions else []
