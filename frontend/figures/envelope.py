"""The shaded band between two CDFs."""

from dataclasses import dataclass

import plotly.graph_objects as go

from analyses.results import Curve, Envelope
from frontend.figures import theme
from frontend.figures.chart import Chart

_TAIL = 0.002  # of the probability, left outside the linear view on each side so that long tails do not squash it
_OPEN = 0.01
_FEWEST = 4


@dataclass(frozen=True, kw_only=True)
class EnvelopeChart(Chart):
    """An envelope with the tail switch and the movable threshold of result.js."""

    name: str
    unit: str | None
    threshold: float | None = None  # the middle of the band, if none is given
    view: str = "linear"  # or the tail, lower or upper, that is shown at first
    height: int = 360
    template: str = "results/envelope.html"


def is_traced(envelope: Envelope) -> bool:
    """Whether there is a curve to draw. Lines between a few points of a tail would be read as one."""
    curves = envelope.lower, envelope.upper
    return any(len(curve.p) >= _FEWEST or (curve.p and curve.p[-1] - curve.p[0] >= 0.5) for curve in curves)


def envelope_charts(
    envelope: Envelope,
    name: str,
    unit: str | None,
    *,
    threshold: float | None = None,
    view: str = "linear",
    readings: Envelope | None = None,
    outer: Envelope | None = None,
    remark: str = "",
) -> list[Chart]:
    """The chart of an envelope, or none if it has too few points."""
    if not is_traced(envelope):
        return []
    caption = "The curve gives the probability of a value at or below each point."
    if envelope.lower != envelope.upper:
        caption = "Each CDF that the inputs allow lies in the shaded band. Its width is what is still unknown."
    figure = envelope_figure(envelope, name, unit, readings=readings)
    if outer:
        _add_outer(figure, outer, unit)
        caption += " The thin dashed curves are guaranteed: no CDF lies outside them."
    chart = EnvelopeChart(
        title=f"Distribution of {name}",
        figure=figure,
        caption=f"{caption} {remark}".strip(),
        description=f"Cumulative distribution of {name}. The threshold below reads values off it.",
        name=name,
        unit=unit,
        threshold=threshold,
        view=view,
    )
    return [chart]


def envelope_figure(
    envelope: Envelope, name: str, unit: str | None = None, *, readings: Envelope | None = None, compact: bool = False
) -> go.Figure:
    """The band with its members, over the steps of any `readings`. `compact` leaves out titles and legend.

    Each trace's `meta` says what it is (band, member, readings, lower or upper), for result.js.
    """
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(name, unit)}, "range": _body(envelope, readings)},
        yaxis={"title": {"text": "Cumulative probability"}, "range": [-0.02, 1.02]},
        showlegend=not compact,
        legend={"itemclick": False, "itemdoubleclick": False},
    )
    hover = f"%{{x:.6~g}} {theme.text(unit or '')}<br>probability %{{y:.3~g}}"

    def add(curve: Curve, role: str, title: str, listed: bool = True, **line: object) -> None:
        hovertemplate = f"<b>%{{fullData.name}}</b><br>{hover}<extra></extra>"
        style = {"name": title, "showlegend": listed, "line": line, "hovertemplate": hovertemplate}
        figure.add_scatter(x=curve.x, y=curve.p, mode="lines", meta=role, **style)

    precise = envelope.lower == envelope.upper
    if not precise:
        figure.add_trace(band(envelope))
        for number, member in enumerate(envelope.members):
            add(member, "member", "Possible CDF", listed=number == 0, color=theme.FAINT, width=1)
    if readings:
        add(readings.upper, "readings", "Readings", color=theme.CONTRAST, width=1.25)
        if readings.lower != readings.upper:
            add(readings.lower, "readings", "Readings", listed=False, color=theme.CONTRAST, width=1.25)
    add(envelope.upper, "upper", "CDF" if precise else "Upper CDF", color=theme.ACCENT, width=2)
    if not precise:
        add(envelope.lower, "lower", "Lower CDF", color=theme.ACCENT, width=2, dash="6px,3px")
    if compact:
        figure.update_layout(
            margin={"l": 4, "r": 8, "t": 4, "b": 4},
            font={"size": 10},
            xaxis={"title": None, "nticks": 5},
            yaxis={"title": None, "tickvals": [0, 0.5, 1]},
        )
    return figure


def _add_outer(figure: go.Figure, outer: Envelope, unit: str | None) -> None:
    for number, curve in enumerate(end for end in (outer.upper, outer.lower) if end.x):
        figure.add_scatter(
            x=curve.x,
            y=curve.p,
            mode="lines",
            meta="outer",
            name="Guaranteed",
            showlegend=number == 0,
            line={"color": theme.INK, "width": 1, "dash": "3px,3px"},
            hovertemplate=f"<b>Guaranteed</b><br>%{{x:.6~g}} {theme.text(unit or '')}<extra></extra>",
        )
    if (own := figure.layout.xaxis.range) and (wider := _body(outer, None)):
        reach = (own[1] - own[0]) / 2  # very wide curves would squash the band
        figure.update_xaxes(
            range=[min(own[0], max(wider[0], own[0] - reach)), max(own[1], min(wider[1], own[1] + reach))]
        )


def _body(envelope: Envelope, readings: Envelope | None) -> list[float] | None:
    """The range of x that holds every reading and all but the far tails."""
    xs = [*readings.lower.x, *readings.upper.x] if readings else []
    for curve in (envelope.lower, envelope.upper):
        points = list(zip(curve.x, curve.p, strict=True))
        xs += [x for x, p in points if p >= _TAIL][:1] + [x for x, p in points if p <= 1 - _TAIL][-1:]
    if not xs:
        return None
    margin = 0.04 * (max(xs) - min(xs)) or 0.1 * abs(xs[0]) or 1
    return [min(xs) - margin, max(xs) + margin]


def band(envelope: Envelope) -> go.Scatter:
    """Up one curve and down the other. Beyond its ends each takes the widest course that a CDF could."""
    upper, lower = envelope.upper, envelope.lower
    reach = [*upper.x, *lower.x] or [0.0]
    left, right = min(reach), max(reach)
    far = 10 * (right - left)  # a curve that stops well short of 0 or 1 leaves the band open beyond the picture
    left -= far if upper.p and upper.p[0] > _OPEN else 0
    right += far if lower.p and lower.p[-1] < 1 - _OPEN else 0
    top = [(left, 1.0)]
    if upper.x:
        top = [(left, upper.p[0]), *zip(upper.x, upper.p, strict=True), (upper.x[-1], 1.0)]
    bottom = [(right, 0.0)]
    if lower.x:
        bottom = [(right, lower.p[-1]), *zip(lower.x[::-1], lower.p[::-1], strict=True), (lower.x[0], 0.0)]
    x, y = zip(*top, (right, 1.0), *bottom, (left, 0.0), strict=True)
    return go.Scatter(
        x=x, y=y, mode="none", fill="toself", fillcolor=theme.BAND, hoverinfo="skip", showlegend=False, meta="band"
    )
