"""How failure comes about: its modes, the inputs that matter, and the levels of a subset simulation."""

import math
from dataclasses import replace

from analyses.reliability.result import ReliabilityResult
from frontend.figures import theme
from frontend.figures.chart import Chart
from frontend.figures.shares import MOST_ROWS, shares_chart
from frontend.summaries import failure, numbers
from frontend.summaries.shares import Share


def share_charts(result: ReliabilityResult) -> list[Chart]:
    bound = failure.which_bound(result)
    weight = "How much each input’s scatter counts at the design point, the likeliest way to fail."
    weight += failure.which_point(result)
    return [
        *_bars("How it fails", failure.modes(result), "Share of the failure probability", failure.OVERLAP + bound),
        *_bars("What drives failure", failure.importance(result), "Importance α²", weight + bound),
    ]


def _bars(title: str, shares: list[Share], measure: str, caption: str) -> list[Chart]:
    if not any(share.pair[1] for share in shares):
        return []
    shown = {share.name: share for share in shares[:MOST_ROWS]}
    caption += " The table has the others." if shares[MOST_ROWS:] else ""
    return [replace(shares_chart(title, list(shown), {measure: shown}, caption, measure=measure), wide=False)]


def level_charts(result: ReliabilityResult) -> list[Chart]:
    """None for a single level, which is plain Monte Carlo."""
    levels = [level for level in failure.levels(result) if level.reached > 0]
    if len(levels) < 2:
        return []
    least = min(math.floor(math.log10(levels[-1].reached) - 0.2), -1)
    falling = levels[0].threshold > levels[-1].threshold
    figure = theme.figure(
        xaxis={"title": {"text": "Threshold of the level"}},
        yaxis={
            "title": {"text": "Probability of reaching it"},
            "type": "log",
            "range": [least, -0.12 * least],
            "dtick": math.ceil(-least / 6),
            "minexponent": 0,
        },
        showlegend=False,
    )
    rates = ["" if level.acceptance is None else f"{100 * level.acceptance:.0f} %" for level in levels]
    figure.add_scatter(
        x=[level.threshold for level in levels],
        y=[level.reached for level in levels],
        mode="lines+markers+text",
        line={"color": theme.ACCENT, "width": 1.5},
        marker={"size": 8},
        text=rates,
        textposition="top left" if falling else "top right",
        hovertext=[
            f"Level {number}: {numbers.number(level.threshold)}<br>probability {numbers.number(level.reached, 3)}"
            for number, level in enumerate(levels, 1)
        ],
        hoverinfo="text",
        cliponaxis=False,
    )
    caption = "Each level is sampled from the one before."
    if any(rates):
        caption += " A label is the share of moves that its chains accepted."
    title = "Levels of the subset simulation"
    return [Chart(title, figure, caption + failure.which_bound(result), height=260, wide=False, bounds=True)]
