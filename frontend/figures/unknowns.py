"""Where each fixed unknown sits in its interval at each bound, and for fuzzy inputs in each of its cuts."""

from typing import Any

import plotly.graph_objects as go

from analyses.results import Attained, Pair, Result, UnknownRange
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.summaries import levels, numbers
from frontend.summaries.trust import attained_value, unknown_name

_MOST_LEVELS, _RISE = 5, 0.66  # of a row
_MARKERS: dict[str, dict[str, Any]] = {
    "At the lower bound": {"symbol": "circle", "size": 10, "color": theme.ACCENT},
    "At the upper bound": {"symbol": "diamond-open", "size": 13, "color": theme.CONTRAST, "line": {"width": 2}},
}

Ends = tuple[Attained, Attained]


def unknowns_charts(result: Result, at: Ends | None, statistic: str) -> list[Chart]:
    """The chart for the bounds of `statistic`, or none if nothing was searched over."""
    unknowns = [unknown for unknown in result.unknowns if unknown.bounds[0] < unknown.bounds[1]]
    if not at or not unknowns:
        return []
    figure = theme.figure(
        xaxis={
            "title": {"text": "Place in its interval"},
            "range": [-0.08, 1.08],
            "tickvals": [0, 0.5, 1],
            "ticktext": ["least", "middle", "greatest"],
            "fixedrange": True,
        },
        yaxis=theme.rows([unknown_name(unknown) for unknown in unknowns], wrap=True),
        showlegend=True,
    )
    caption = f"The value that each unknown takes at the lower and at the upper bound of {statistic}."
    if by_level := _by_level(result, at):
        _add_cuts(figure, unknowns, by_level)
        caption += " In each row α rises upwards, and the shade joins the cuts."
    else:
        _add_intervals(figure, unknowns, at)
    chart = Chart(
        title="What gives each bound",
        figure=figure,
        caption=caption,
        height=max(150, 110 + (64 if by_level else 34) * len(unknowns)),
        wide=len(unknowns) > (5 if by_level else 10),
        bounds=not by_level,
    )
    return [chart]


def _by_level(result: Result, at: Ends) -> dict[float, tuple[Result, Ends]]:
    """A few of the levels, rising, each with its own entry of `attained_at` for the same statistic."""
    key = next((key for key, ends in getattr(result, "attained_at", {}).items() if ends is at), None)
    found = [
        (alpha, (level, ends))
        for alpha, level in levels.rising(result).items()
        if (ends := getattr(level, "attained_at", {}).get(key))
    ]
    count = min(len(found), _MOST_LEVELS)
    return dict(found[round(step * (len(found) - 1) / (count - 1))] for step in range(count)) if count > 1 else {}


def _add_intervals(figure: go.Figure, unknowns: list[UnknownRange], at: Ends) -> None:
    rows = list(range(len(unknowns)))
    figure.add_scatter(
        x=[0, 1, None] * len(rows),
        y=[y for row in rows for y in (row, row, None)],
        mode="lines",
        line={"color": theme.BAND, "width": 8},
        hoverinfo="skip",
        showlegend=False,
    )
    for title, attained in zip(_MARKERS, at, strict=True):
        spots = [_spot(unknown, attained, unknown.bounds) for unknown in unknowns]
        _add_markers(figure, title, spots, rows, 1)


def _add_cuts(figure: go.Figure, unknowns: list[UnknownRange], by_level: dict[float, tuple[Result, Ends]]) -> None:
    """A cut that is one point is no unknown of its level, so it is left out."""
    low, high = min(by_level), max(by_level)
    spots: tuple[list[tuple[float | None, str]], ...] = ([], [])
    heights: list[float] = []
    for row, unknown in enumerate(unknowns):
        cuts = _cuts(unknown, {alpha: level for alpha, (level, _) in by_level.items()})
        y = [row + _RISE * (0.5 - (alpha - low) / (high - low)) for alpha in cuts]
        left, right = ([_place(unknown, cut[end]) for cut in cuts.values()] for end in (0, 1))
        outline = {"mode": "none", "fill": "toself", "fillcolor": theme.BAND, "hoverinfo": "skip", "showlegend": False}
        figure.add_scatter(x=left + right[::-1], y=y + y[::-1], **outline)
        heights += y
        for alpha, cut in cuts.items():
            for side, attained in zip(spots, by_level[alpha][1], strict=True):
                side.append(_spot(unknown, attained, cut, f" at {levels.name(alpha)}"))
    for title, side in zip(_MARKERS, spots, strict=True):
        _add_markers(figure, title, side, heights, 0.7)


def _cuts(unknown: UnknownRange, results: dict[float, Result]) -> dict[float, Pair]:
    return {
        alpha: own.bounds
        for alpha, level in results.items()
        for own in level.unknowns
        if (own.owner, own.parameter) == (unknown.owner, unknown.parameter)
    }


def _place(unknown: UnknownRange, value: float) -> float:
    low, high = unknown.bounds
    return (value - low) / (high - low)


def _spot(unknown: UnknownRange, attained: Attained, cut: Pair, remark: str = "") -> tuple[float | None, str]:
    if (value := attained_value(unknown, attained)) is None:
        return None, ""
    name, interval = theme.text(unknown_name(unknown)), numbers.span(numbers.bounds(cut))
    return _place(unknown, value), f"{name} = {numbers.number(value, 6)}<br>in {interval}{remark}"


def _add_markers(figure: go.Figure, title: str, spots: list[tuple[float | None, str]], y: Any, scale: float) -> None:
    figure.add_scatter(
        x=[place for place, _ in spots],
        y=y,
        mode="markers",
        name=title,
        marker=_MARKERS[title] | {"size": scale * _MARKERS[title]["size"]},
        hovertext=[label for _, label in spots],
        hovertemplate=f"<b>{title}</b><br>%{{hovertext}}<extra></extra>",
    )
