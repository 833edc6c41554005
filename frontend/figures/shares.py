"""Bars for shares of the variance: solid to the lower bound, pale to the upper, with the error as whiskers."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.summaries import numbers
from frontend.summaries.shares import Driver, Share

MOST_ROWS = 12
_PALE = 0.3
_HATCHES = ["", "/", ".", "\\", "x", "|"]  # colour never tells series apart alone


def driver_charts(output: str, drivers: list[Driver]) -> list[Chart]:
    shown, rest = drivers[:MOST_ROWS], drivers[MOST_ROWS:]
    if not any(driver.total.pair[1] > 0 for driver in shown):
        return []
    series = {
        "Total, with interactions": {driver.name: driver.total for driver in shown},
        "Alone": {driver.name: driver.alone for driver in shown},
    }
    caption = "Where the total is longer, the input acts together with others."
    if rest:
        others = numbers.count(len(rest), "more input")
        caption += f" The table has {others}, with totals of up to {rest[0].total.ends[1]} %."
    return [shares_chart(f"What drives {output}", [driver.name for driver in shown], series, caption)]


def shares_chart(
    title: str,
    names: list[str],
    series: Mapping[str, Mapping[str, Share]],
    caption: str,
    styles: list[int] | None = None,
    measure: str = "Share of the variance",
) -> Chart:
    """A row for each name, and in it a bar of each series. `styles` are their places among the theme's series."""
    every = [share for one in series.values() for share in one.values()]
    most = max(1, *(share.reach[1] for share in every))
    figure = theme.figure(
        xaxis={
            "title": {"text": f"{measure} [%]"},
            "range": [0, 1.04 * min(most, 105)],
            "fixedrange": True,
        },
        yaxis=theme.rows(names),
        barmode="overlay",
        showlegend=len(series) > 1,
        legend={"itemclick": False, "itemdoubleclick": False},
    )
    width = 0.72 / len(series)
    for place, (label, one) in enumerate(series.items()):
        offset = (place - (len(series) - 1) / 2) * width
        bars = {row + offset: one[name] for row, name in enumerate(names) if name in one}
        _add_bars(figure, label, bars, 0.9 * width, styles[place] if styles else place)
    if any(share.pair[0] < share.pair[1] for share in every):
        caption += " A bar is solid to its lower bound and pale to its upper bound."
    if any(share.error for share in every):
        caption += " Whiskers are the numerical error (95 %)."
    description = f"{title}. {measure}, as in the table below."
    height = 100 + len(names) * (12 + 14 * len(series))
    return Chart(title, figure, caption.strip(), description, height=max(height, 150), bounds=True)


def _add_bars(figure: go.Figure, label: str, bars: dict[float, Share], width: float, style: int) -> None:
    colour, shares = theme.SERIES[style], list(bars.values())
    hatch = {"shape": _HATCHES[style], "fillmode": "overlay", "fgcolor": theme.SURFACE, "size": 6, "solidity": 0.12}
    common: dict[str, Any] = {
        "y": list(bars),
        "orientation": "h",
        "width": width,
        "hovertext": [f"{theme.text(share.name)}: {share.text}<br>error range {share.reach_cell}" for share in shares],
        "hoverinfo": "text",
    }
    lower, upper = ([share.pair[side] for share in shares] for side in (0, 1))
    if lower != upper:
        figure.add_bar(x=upper, marker={"color": colour, "opacity": _PALE}, showlegend=False, meta="upper", **common)
    figure.add_bar(x=lower, marker={"color": colour, "pattern": hatch}, name=theme.text(label), meta="lower", **common)
    whiskers = [(y, ends) for y, share in bars.items() for ends in sorted(set(share.error or ())) if ends[0] < ends[1]]
    if whiskers:
        figure.add_scatter(
            x=[x for _, ends in whiskers for x in (*ends, None)],
            y=[y for row, _ in whiskers for y in (row, row, None)],
            mode="lines+markers",
            line={"color": theme.INK, "width": 1.25},
            marker={"symbol": "line-ns-open", "size": 7},
            hoverinfo="skip",
            showlegend=False,
            meta="error",
        )
