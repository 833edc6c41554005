"""A random field along a line or over a plane, and the spectrum of its series."""

from typing import Any, TypeGuard

import numpy as np
import plotly.graph_objects as go

from analyses.describe.result import FieldResult
from analyses.numerics.arrays import Array
from analyses.results import Result
from frontend.figures import heat, theme
from frontend.figures.chart import Chart
from frontend.summaries import numbers, trust
from frontend.summaries.summary import listed

_MOST_ALONG, _MOST_ACROSS, _MOST_SCATTERED = 2000, 160, 4000
_NEGLIGIBLE = 1e-10  # of the variance
_MARK = {"color": theme.CONTRAST, "size": 8, "line": {"color": theme.SURFACE, "width": 1}}


def charts(result: FieldResult) -> list[Chart]:
    values = [_line(result)] if is_a_line(result) else _planes(result) if result.mean else []
    return [*values, *_spectrum(result)]


def _thinned(size: int, most: int) -> Array:
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def is_a_line(result: Result) -> TypeGuard[FieldResult]:
    return isinstance(result, FieldResult) and bool(result.mean) and np.ndim(result.points) == 1


def _along(result: FieldResult) -> list[Array]:
    """The points that are drawn, from left to right, and their x, mean and band."""
    kept = np.argsort(result.points)[_thinned(len(result.points), _MOST_ALONG)]
    return [kept, *(np.array(values)[kept].T for values in (result.points, result.mean, result.band))]


def _outline(x: Array, band: Array) -> dict[str, Any]:
    return {"x": [*x, *x[::-1]], "y": [*band[0], *band[1][::-1]], "fill": "toself", "mode": "none", "hoverinfo": "skip"}


def _line(result: FieldResult) -> Chart:
    name, (kept, x, mean, band) = result.input, _along(result)
    figure = theme.figure(
        xaxis={"title": {"text": "x"}}, yaxis={"title": {"text": theme.label(name, result.unit)}}, showlegend=True
    )
    hover = f"x = %{{x:.4~g}}<br>%{{y:.4~g}} {theme.text(result.unit or '')}<extra>%{{fullData.name}}</extra>"

    def add(y: Array, title: str, in_legend: bool, **line: Any) -> None:
        style = {"name": title, "showlegend": in_legend, "legendgroup": title, "line": line, "hovertemplate": hover}
        figure.add_scatter(x=x.tolist(), y=y.tolist(), mode="lines" if x.size > 1 else "markers", **style)

    figure.add_scatter(name="90 % band", fillcolor=theme.BAND, **_outline(x, band))
    for number, values in enumerate(result.realisations):
        add(np.array(values)[kept], "Realisations", number == 0, color=theme.FAINT, width=1)
    precise = np.array_equal(*mean)
    for number, end in enumerate(mean[:1] if precise else mean):
        add(end, "Mean" if precise else "Bounds of the mean", number == 0, color=theme.INK, width=2)
    if result.observed:
        marks = {"mode": "markers", "marker": _MARK | {"size": 8 if len(result.observed) < 50 else 4}}
        figure.add_scatter(x=result.observed_at, y=result.observed, name="Observations", hovertemplate=hover, **marks)
    caption = "At each point, 90 % of the values lie in the band. A whole realisation leaves it more often."
    if result.unknowns:
        caption += " The band covers all that the unknowns allow; the realisations have them at their middle."
    description = f"The mean of {name} along x, with its 90 % band and a few realisations."
    return Chart(f"{name} along x", figure, caption, description, height=380)


def bands_chart(results: dict[int, tuple[str, FieldResult]]) -> Chart:
    """Fields along a line on one axis, each with its label under the index of its colour."""
    names = listed(list(dict.fromkeys(result.input for _, result in results.values())))
    unit = next(iter(results.values()))[1].unit
    figure = theme.figure(
        xaxis={"title": {"text": "x"}}, yaxis={"title": {"text": theme.label(names, unit)}}, showlegend=True
    )
    for index, (label, result) in results.items():
        _, x, mean, band = _along(result)
        colour, name = theme.SERIES[index], theme.text(label)
        figure.add_scatter(**_outline(x, band), fillcolor=colour, opacity=0.13, legendgroup=name, showlegend=False)
        for number, end in enumerate(np.unique(mean, axis=0)):
            style = {"name": name, "legendgroup": name, "line": {"color": colour, "dash": theme.DASHES[index]}}
            figure.add_scatter(x=x.tolist(), y=end.tolist(), mode="lines", showlegend=number == 0, **style)
    return Chart(f"{names} along x", figure, "Each run's mean, or its bounds, and its 90 % band.", height=380)


def _planes(result: FieldResult) -> list[Chart]:
    name, (mean, std) = result.input, (np.array(pairs).T for pairs in (result.mean, result.std))
    drawn = np.array(result.realisations[0])
    finite = np.r_[drawn, mean[np.isfinite(mean)]]
    shared, own = (finite.min(), finite.max()), (0, std[np.isfinite(std)].max(initial=0) or 1)
    middle = " The unknowns are at their middle." if result.unknowns else ""
    maps = [(f"A realisation of {name}", drawn, shared, f"One of the fields that could be there.{middle}")]
    for title, ends, span, caption in [
        (f"Mean of {name}", mean, shared, "On the scale of the realisation."),
        (f"Standard deviation of {name}", std, own, "It is least near observations." if result.observed else ""),
    ]:
        sides = {"": ends[0]} if np.array_equal(*ends) else {", lower bound": ends[0], ", upper bound": ends[1]}
        maps += [(title + side, values, span, caption) for side, values in sides.items()]
    return [
        Chart(title, _plane(result, values, span), caption, f"{title}, as a heat map.", wide=values is drawn)
        for title, values, span, caption in maps
    ]


def _plane(result: FieldResult, values: Array, span: tuple[float, float]) -> go.Figure:
    label, points = theme.label(result.input, result.unit), np.array(result.points)
    figure = theme.figure(
        xaxis={"title": {"text": "x"}, "showgrid": False}, yaxis={"title": {"text": "y"}, "showgrid": False}
    )
    hover = f"x = %{{x:.4~g}}, y = %{{y:.4~g}}<br>{label}: %{{customdata:.4~g}}<extra></extra>"
    if result.shape:
        across, up = (_thinned(count, _MOST_ACROSS) for count in result.shape)
        x, y = points[across * result.shape[1], 0].tolist(), points[up, 1].tolist()
        grid = values.reshape(result.shape)[np.ix_(across, up)]
        figure.add_trace(heat.heat_map(x, y, grid.tolist(), label, zmin=span[0], zmax=span[1]))
    else:
        kept = _thinned(len(points), _MOST_SCATTERED)
        (x, y), shown = points[kept].T.tolist(), values[kept].tolist()
        colours = {"colorscale": heat.SCALE, "cmin": span[0], "cmax": span[1], "colorbar": heat.colour_bar(label)}
        marker = {"color": shown, "size": 11, "symbol": "square", "line": {"color": theme.LINE, "width": 1}, **colours}
        figure.add_scatter(
            x=x, y=y, customdata=shown, mode="markers", marker=marker, hovertemplate=hover, showlegend=False
        )
    if result.observed:
        x, y = np.transpose(result.observed_at).tolist()
        marks = {"mode": "markers", "marker": _MARK | {"size": 6}, "hovertemplate": hover, "showlegend": True}
        figure.add_scatter(x=x, y=y, customdata=result.observed, name="Observations", **marks)
    return figure


def _spectrum(result: FieldResult) -> list[Chart]:
    """None for white noise, or an expansion that has no eigenvalues."""
    shares = [share for share in result.spectrum if share > _NEGLIGIBLE]
    if len(shares) < 2:
        return []
    decades = 2 if shares[-1] < 1e-6 else 1 if shares[-1] < shares[0] / 100 else "D2"
    figure = theme.figure(
        xaxis={"title": {"text": "Term"}, "rangemode": "tozero"},
        yaxis={"title": {"text": "Share of the variance"}, "type": "log", "minexponent": 0, "dtick": decades},
        showlegend=True,
    )
    ranks, sums = np.arange(1, len(shares) + 1), np.cumsum(shares)
    for name, part, colour, dash in [
        ("Kept", slice(result.terms), theme.ACCENT, "solid"),
        ("Cut", slice(result.terms, None), theme.CONTRAST, "dot"),
    ]:
        if shares[part]:
            figure.add_scatter(
                x=ranks[part].tolist(),
                y=shares[part],
                customdata=sums[part].tolist(),
                name=name,
                mode="lines+markers" if len(shares) <= 100 else "lines",
                line={"color": colour, "width": 2, "dash": dash},
                marker={"size": 5, "symbol": "circle" if name == "Kept" else "x"},
                hovertemplate="Term %{x}: %{y:.3~g}<br>%{customdata:.2%} up to here<extra></extra>",
            )
    terms, share = numbers.count(result.terms, "term"), trust.kept_share(result.variance_share)
    caption = f"The series keeps {terms}, with {share} of the variance."
    if sums[-1] >= 0.99 and (enough := int(np.searchsorted(sums, 0.99)) + 1) != result.terms:
        caption += f" 99 % takes {numbers.count(enough)}."
    if result.unknowns:
        caption += " The curve has the unknowns at their middle."
    return [Chart(f"Eigenvalues of {result.input}", figure, caption, f"The eigenvalue spectrum. {caption}")]
