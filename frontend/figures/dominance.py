"""Who wins among all, in each duel and in each size of group; and how each candidate fares in the tail."""

import math

from analyses.design.dominance.result import DominanceResult
from analyses.results import Curve
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.multiples import Units
from frontend.figures.shares import shares_chart
from frontend.summaries import dominance, numbers

_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "x"]
_LABELLED_CELLS = 8  # candidates
_LEAST_TAIL = 1e-4


def charts(result: DominanceResult, _: Units) -> list[Chart]:
    return [_bars(result), _duels(result), _degrees(result), *_tails(result)]


def _names(result: DominanceResult) -> list[str]:
    return [dominance.name(own) + ", preferred" * (own == result.preferred) for own in range(len(result.candidates))]


def _bars(result: DominanceResult) -> Chart:
    names = _names(result)
    series = {"Best of all": dict(zip(names, dominance.chances(result), strict=True))}
    caption = f"How often each has the best {result.output} when all meet the same draw."
    return shares_chart("Probability of dominance", names, series, caption, measure="Best of all")


def _duels(result: DominanceResult) -> Chart:
    """A cell has the colour of the bound that is nearer to a draw, and none if its bounds lie on both sides."""
    found, labels = dominance.duels(result), [str(own + 1) for own in range(len(result.candidates))]
    places, imprecise = list(range(len(labels))), any(one.pair[0] < one.pair[1] for row in found for one in row)
    across = {"tickvals": places, "ticktext": labels, "tickfont": {"color": theme.INK}, "showgrid": False}
    figure = theme.figure(
        xaxis={"title": {"text": "Rival"}, "fixedrange": True, "showline": False, "ticks": "", **across},
        yaxis={"title": {"text": "Candidate"}, "ticks": "", **theme.rows(labels)},
    )
    cells = [[None if own == rival else one for rival, one in enumerate(row)] for own, row in enumerate(found)]
    sure = [[min(max(50, one.pair[0]), one.pair[1]) if one else None for one in row] for row in cells]
    reach = max(10, *(abs(value - 50) for row in sure for value in row if value is not None))
    joint = "<br>" if len(labels) > 4 else " "
    figure.add_heatmap(
        z=sure,
        text=[[numbers.span(one.ends).replace(" to ", f" to{joint}") if one else "" for one in row] for row in cells],
        texttemplate="%{text}" if len(labels) <= _LABELLED_CELLS else "",
        textfont={"color": theme.INK, "size": 11},
        hovertext=[[f"{one.name}: {one.text}" if one else "" for one in row] for row in cells],
        hoverinfo="text",
        hoverongaps=False,
        zmin=50 - reach,
        zmax=50 + reach,
        colorscale=[[0, theme.CONTRAST], [0.5, theme.GRID], [1, theme.ACCENT]],
        opacity=0.55,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    caption = "How often the row beats the column, in per cent. Blue is a duel won, orange one lost."
    caption += " Grey is even, or depends on what is unknown." if imprecise else ""
    description = "The probability that each candidate beats each other, as in the table of duels below."
    return Chart("Duels", figure, caption, description, height=_height(result), wide=False, bounds=True)


def _degrees(result: DominanceResult) -> Chart:
    found, names = dominance.degrees(result), _names(result)
    figure = theme.figure(
        xaxis={"title": {"text": "Lead over the best rival [percentage points]"}, "fixedrange": True},
        yaxis=theme.rows([str(own + 1) for own in range(len(names))]) | {"title": {"text": "Candidate"}},
        showlegend=True,
    )
    sizes = list(dict.fromkeys([*list(found)[:3], result.subset_size or max(found)]))
    for place, size in enumerate(sizes):
        label, offset = "Duels" if size == 2 else f"Groups of {size}", (place - (len(sizes) - 1) / 2) * 0.6 / len(sizes)
        figure.add_scatter(
            x=[x for one in found[size] for x in (*one.pair, None)],
            y=[y for own in range(len(names)) for y in (own + offset, own + offset, None)],
            name=label,
            mode="lines+markers",
            line={"color": theme.SERIES[place], "width": 2},
            marker={"symbol": _SYMBOLS[place], "size": 8},
            hovertext=[
                f"{one.name}, {label.lower()}: {numbers.span(one.ends)}<br>error range {one.reach_cell}"
                for one in found[size]
                for _ in range(3)
            ],
            hoverinfo="text",
        )
    figure.add_vline(x=100 * result.threshold, line={"color": theme.INK, "width": 1, "dash": "5px,3px"})
    caption = (
        "Each candidate’s lead in the group where it does worst. The smallest groups in which one lies wholly to the "
        "right of the dashed threshold decide."
    )
    description = "The degree of dominance of each candidate by size of group, as in the table below."
    return Chart("Degree of dominance", figure, caption, description, height=_height(result), wide=False, bounds=True)


def _height(result: DominanceResult) -> int:
    return min(max(260, 100 + 40 * len(result.candidates)), 640)


def _tails(result: DominanceResult) -> list[Chart]:
    """The bad tail on a logarithmic axis, by the bound that is worst there."""
    above = result.goal == "minimize"
    curves = [_tail(one.lower if above else one.upper, above) for one in result.envelopes]
    if result.samples == 1 or not (chances := [p for _, ps in curves for p in ps]):
        return []
    least = min(math.floor(math.log10(max(min(chances), _LEAST_TAIL)) + 0.3), -1)
    figure = theme.figure(
        xaxis={"title": {"text": theme.label(result.output, result.unit)}},
        yaxis={
            "title": {"text": f"Probability of a {'higher' if above else 'lower'} value"},
            **{"type": "log", "range": [least, 0.05], "dtick": 1, "minexponent": 0},
        },
        showlegend=True,
    )
    for own, (label, (x, p)) in enumerate(zip(_names(result), curves, strict=True)):
        turn, style = divmod(own, len(theme.SERIES))
        dash = theme.DASHES[(style + 2 * turn) % len(theme.DASHES)]
        figure.add_scatter(
            x=x,
            y=p,
            name=label,
            mode="lines",
            line={"color": theme.SERIES[style], "dash": dash, "width": 3.5 if own == result.preferred else 1.5},
            hovertemplate=f"<b>{label}</b><br>%{{x:.5~g}}<br>probability %{{y:.2~g}}<extra></extra>",
        )
    caption = f"The usual winner need not be the safest: in the tail, further {'left' if above else 'right'} is better."
    if any(one.lower != one.upper for one in result.envelopes):
        caption += " Each curve is the candidate’s worst case among those that were tried."
    if result.error_correlation:
        caption += " The prediction error is left out."
    title = f"{'Exceedance' if above else 'Shortfall'} of {result.output}"
    return [Chart(title, figure, caption, f"{title}, for each candidate.", height=380, bounds=True)]


def _tail(curve: Curve, above: bool) -> tuple[list[float], list[float]]:
    points = [(x, 1 - p if above else p) for x, p in zip(curve.x, curve.p, strict=True)]
    return [x for x, p in points if p > 0], [p for _, p in points if p > 0]
