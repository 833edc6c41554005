"""An output with and without the observations of its fields."""

import numpy as np
import plotly.graph_objects as go

from analyses.propagation.result import PropagationResult
from analyses.results import Curve, Envelope
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import band, is_traced

_BINS = 40
_TAIL = 0.001
_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16


def observed_charts(result: PropagationResult) -> list[Chart]:
    """Densities if both are precise and scatter. Bounds on a CDF bound no density, so they stay CDFs."""
    if not result.unobserved or not (is_traced(result.unobserved) and is_traced(result.envelope)):
        return []
    both = {"With the observations": result.envelope, "Without them": result.unobserved}
    precise = all(one.lower == one.upper and np.ptp(_body(one.upper)) > 0 for one in both.values())
    ends = [end for one in both.values() for curve in (one.lower, one.upper) if curve.x for end in _body(curve)]
    margin = 0.08 * np.ptp(ends) or 1
    figure = theme.figure(
        xaxis={
            "title": {"text": theme.label(result.output, result.unit)},
            "range": [min(ends) - margin, max(ends) + margin],
        },
        yaxis={
            "title": {"text": "Probability density" if precise else "Cumulative probability"},
            "rangemode": "tozero",
        },
        showlegend=True,
    )
    for index, (name, envelope) in enumerate(both.items()):
        _add(figure, name, envelope, index, precise)
    title = f"{result.output} with and without the observations"
    caption = "What the observations have taught. The dashed curve is a sketch, with no estimate of its error."
    return [Chart(title, figure, caption, f"Two distributions of {title}.")]


def _body(curve: Curve) -> list[float]:
    return [float(end) for end in np.interp([_TAIL, 1 - _TAIL], curve.p, curve.x)]


def _density(curve: Curve) -> tuple[list[float], list[float]]:
    low, high = _body(curve)
    step = (high - low) / _BINS
    edges = low + step * np.arange(-4, _BINS + 5)
    heights = np.convolve(np.diff(np.interp(edges, curve.x, curve.p)) / step, _SMOOTHING, "same")
    return (edges[1:] - step / 2).tolist(), heights.tolist()


def _add(figure: go.Figure, name: str, envelope: Envelope, index: int, as_density: bool) -> None:
    shade, line = (theme.BAND, theme.SHADE)[index], {"color": theme.SERIES[index], "dash": theme.DASHES[index]}
    style = {"name": name, "legendgroup": name, "mode": "lines", "hovertemplate": "%{x:.4~g}<br>%{y:.3~g}"}
    if as_density:
        x, y = _density(envelope.upper)
        figure.add_scatter(x=x, y=y, fill="tozeroy", fillcolor=shade, line=line | {"shape": "spline"}, **style)
        return
    figure.add_trace(band(envelope).update(fillcolor=shade, legendgroup=name, meta=None))
    for curve in (envelope.upper, envelope.lower):
        figure.add_scatter(x=curve.x, y=curve.p, line=line, showlegend=curve is envelope.upper, **style)
