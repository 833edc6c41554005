"""Where each fixed unknown sits in its interval at each bound."""

from analyses.results import Attained, Result
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.summaries import numbers
from frontend.summaries.trust import attained_value, unknown_name


def unknowns_charts(result: Result, at: tuple[Attained, Attained] | None, statistic: str) -> list[Chart]:
    """The chart for the bounds of `statistic`, or none if nothing was searched over."""
    unknowns = [unknown for unknown in result.unknowns if unknown.bounds[0] < unknown.bounds[1]]
    if not at or not unknowns:
        return []
    rows = list(range(len(unknowns)))
    names = [unknown_name(unknown) for unknown in unknowns]
    figure = theme.figure(
        xaxis={
            "title": {"text": "Place in its interval"},
            "range": [-0.08, 1.08],
            "tickvals": [0, 0.5, 1],
            "ticktext": ["least", "middle", "greatest"],
            "fixedrange": True,
        },
        yaxis=theme.rows(names, wrap=True),
        showlegend=True,
    )
    figure.add_scatter(
        x=[0, 1, None] * len(rows),
        y=[y for row in rows for y in (row, row, None)],
        mode="lines",
        line={"color": theme.BAND, "width": 8},
        hoverinfo="skip",
        showlegend=False,
    )
    markers = {
        "At the lower bound": {"symbol": "circle", "size": 10, "color": theme.ACCENT},
        "At the upper bound": {"symbol": "diamond-open", "size": 13, "color": theme.CONTRAST, "line": {"width": 2}},
    }
    for (title, marker), attained in zip(markers.items(), at, strict=True):
        places: list[float | None] = []
        labels = []
        for name, unknown in zip(names, unknowns, strict=True):
            value, (low, high) = attained_value(unknown, attained), unknown.bounds
            places.append(None if value is None else (value - low) / (high - low))
            interval = numbers.span(numbers.bounds(unknown.bounds))
            labels.append("" if value is None else f"{theme.text(name)} = {numbers.number(value, 6)}<br>in {interval}")
        hover = f"<b>{title}</b><br>%{{hovertext}}<extra></extra>"
        figure.add_scatter(
            x=places, y=rows, mode="markers", name=title, marker=marker, hovertext=labels, hovertemplate=hover
        )
    chart = Chart(
        title="What gives each bound",
        figure=figure,
        caption=f"The value that each unknown takes at the lower and at the upper bound of {statistic}.",
        height=max(150, 110 + 34 * len(rows)),
        wide=len(rows) > 10,
        bounds=True,
    )
    return [chart]
