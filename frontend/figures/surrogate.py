"""How well a surrogate fits, and what it looks like."""

import math
from dataclasses import replace
from itertools import pairwise

from analyses.fitting.result import SurrogateResult
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_charts
from frontend.figures.multiples import Units, effect_charts, multiples
from frontend.figures.shares import driver_charts
from frontend.summaries import accuracy, numbers, surrogate

_EXACT = 1e-16  # smaller relative errors are rounding
_MOST_TERMS = 2000


def charts(result: SurrogateResult, units: Units) -> list[Chart]:
    name = result.output
    caption = "The other inputs stay at the middle of the runs. The band is the surrogate’s own uncertainty (95 %)."
    axis = theme.label(name, result.unit)
    return [
        *_side_by_side([*_left_out(result), *_candidates(result)]),
        *driver_charts(name, surrogate.drivers(result)),
        *effect_charts(result, units),
        *multiples("Slices through the surrogate", result.slices, axis, units, caption),
        *_side_by_side([*_contour(result, units), *_coefficients(result), *_density(result)]),
        *envelope_charts(result.envelope, name, result.unit, remark="It is computed on the surrogate."),
    ]


def _side_by_side(found: list[Chart]) -> list[Chart]:
    return [replace(chart, wide=False) for chart in found]


def _left_out(result: SurrogateResult) -> list[Chart]:
    points, name = result.loo_plot, result.output
    if not points.x:
        return []
    ends = [min(*points.x, *points.y), max(*points.x, *points.y)]
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(f"{name} of the run", result.unit)}},
        yaxis={"title": {"text": theme.label(f"Predicted {name}", result.unit)}},
        showlegend=False,
    )
    crowded = len(points.x) > 200
    figure.add_scatter(
        x=ends, y=ends, mode="lines", line={"color": theme.CONTRAST, "width": 1.25, "dash": "5px,3px"}, hoverinfo="skip"
    )
    figure.add_scatter(
        x=points.x,
        y=points.y,
        mode="markers",
        marker={"color": theme.ACCENT, "size": 4 if crowded else 6, "opacity": 0.5 if crowded else 0.8},
        hovertemplate="run %{x:.6~g}<br>predicted %{y:.6~g}<extra></extra>",
    )
    caption = "Each run, predicted without it. A perfect surrogate puts every point on the dashed diagonal."
    return [Chart("Predicted against true", figure, caption)]


def _candidates(result: SurrogateResult) -> list[Chart]:
    if len(result.candidates) < 2:
        return []
    ordered = result.candidates
    names = [surrogate.candidate_name(result, one) for one in ordered]
    series = {
        "Cross-validation": ([one.cv_error for one in ordered], "circle", theme.ACCENT),
        "Runs left out in turn": ([one.loo_error for one in ordered], "diamond-open", theme.CONTRAST),
    }
    figure = theme.figure(yaxis=theme.rows(names, wrap=True) | {"showgrid": True}, showlegend=True)
    figure.update_layout(legend={"x": 1, "xanchor": "right"})
    powers = []
    for label, (errors, symbol, colour) in series.items():
        placed = [accuracy.of_scatter(max(error, _EXACT)) for error in errors]
        powers += [math.log10(x) for x in placed if math.isfinite(x)]
        figure.add_scatter(
            x=placed,
            y=list(range(len(ordered))),
            name=label,
            mode="markers",
            marker={"symbol": symbol, "size": 10, "color": colour},
            hovertext=[f"{label}: {accuracy.scatter_share(error)}" for error in errors],
            hoverinfo="text",
        )
    low, high = math.floor(min(powers, default=0)), math.ceil(max(powers, default=0))
    ticks = [10.0**power for power in range(high, low - 1, -max(1, math.ceil((high - low) / 3)))]
    figure.update_xaxes(
        title_text="Error [% of the scatter]",
        type="log",
        range=[low - 0.2, high + 0.2],
        tickvals=ticks,
        ticktext=[numbers.number(tick) for tick in ticks],
        fixedrange=True,
    )
    caption = "The typical error of each method on the same runs. Further left is better; cross-validation decides."
    return [Chart("The methods that were tried", figure, caption, height=max(320, 100 + 36 * len(ordered)))]


def _contour(result: SurrogateResult, units: Units) -> list[Chart]:
    if not (contour := result.contour):
        return []
    across, up = (theme.label(name, units.get(name)) for name in contour.names)
    figure = theme.figure(xaxis={"title": {"text": across}}, yaxis={"title": {"text": up}})
    figure.add_contour(
        x=contour.x,
        y=contour.y,
        z=contour.values,
        colorscale=[[0, theme.SURFACE], [1, theme.ACCENT]],
        ncontours=12,
        line={"color": theme.FAINT, "width": 0.75},
        colorbar={
            "title": {"text": theme.label(result.output, result.unit), "side": "right", "font": {"size": 12}},
            "thickness": 10,
            "outlinewidth": 0,
            "exponentformat": "power",
        },
        hovertemplate="%{z:.4~g} at %{x:.4~g}, %{y:.4~g}<extra></extra>",
    )
    caption = "The surrogate over the two inputs that matter most. Any others stay at the middle of the runs."
    return [Chart(f"{result.output} over {' and '.join(contour.names)}", figure, caption)]


def _coefficients(result: SurrogateResult) -> list[Chart]:
    points = result.coefficients
    terms = [(abs(size), degree) for degree, size in zip(points.x, points.y, strict=True) if size] if points else []
    if not terms:
        return []
    sizes, degrees = zip(*sorted(terms, reverse=True)[:_MOST_TERMS], strict=True)
    decades = math.log10(sizes[0]) - math.log10(sizes[-1])
    figure = theme.figure(
        xaxis={"title": {"text": "Degree of the term"}, "dtick": max(1, math.ceil(max(degrees) / 10))},
        yaxis={
            "title": {"text": "Size of its coefficient"},
            "type": "log",
            "dtick": math.ceil(decades / 6) if decades > 1.5 else None,
        },
    )
    figure.add_scatter(
        x=degrees,
        y=sizes,
        mode="markers",
        marker={"color": theme.ACCENT, "size": 6, "opacity": 0.7},
        hovertemplate="degree %{x}<br>size %{y:.3~g}<extra></extra>",
    )
    caption = "Each point is a term of the polynomial. Sizes that fall with the degree are a sign of a smooth model."
    return [Chart("Coefficients by degree", figure, caption)]


def _density(result: SurrogateResult) -> list[Chart]:
    histogram = result.histogram
    if not histogram or not (whole := sum(histogram.counts)):
        return []
    bins = [
        (*ends, n) for ends, n in zip(pairwise(histogram.edges), histogram.counts, strict=True) if ends[0] < ends[1]
    ]
    if not bins:
        return []
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(result.output, result.unit)}},
        yaxis={"title": {"text": "Probability density"}},
    )
    figure.add_bar(
        x=[low / 2 + high / 2 for low, high, _ in bins],
        y=[count / whole / (high - low) for low, high, count in bins],
        width=[high - low for low, high, _ in bins],
        customdata=[(low, high, 100 * count / whole) for low, high, count in bins],
        marker={"color": theme.ACCENT, "line": {"color": theme.SURFACE, "width": 0.5}},
        hovertemplate="%{customdata[2]:.2~g} % from %{customdata[0]:.4~g} to %{customdata[1]:.4~g}<extra></extra>",
    )
    return [Chart(f"Density of {result.output}", figure, "Draws of the inputs, passed through the surrogate.")]
