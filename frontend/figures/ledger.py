"""The runs of a simulator, one quantity against another."""

from collections.abc import Mapping, Sequence
from typing import Any

from analyses.ledger import Entry
from frontend.figures import theme
from frontend.figures.chart import Chart


def runs_chart(runs: Sequence[Entry], x: str, y: str, units: Mapping[str, str], most: int) -> Chart:
    """Of the first `most` runs. A failed run that lacks one of the two numbers is marked at the edge."""
    figure = theme.figure(
        xaxis={"title": theme.label(x, units.get(x))},
        yaxis={"title": theme.label(y, units.get(y))},
        xaxis2={"overlaying": "x", "range": [0, 1], "visible": False, "fixedrange": True},
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        showlegend=any(run.failed for run in runs[:most]),
    )
    groups: dict[tuple[bool, bool, bool], list[tuple[Any, Any, int]]] = {}
    for run in runs[:most]:
        values = run.outputs | run.inputs
        if (x in values and y in values) or (run.failed and (x in values or y in values)):
            point = (values.get(x, 0.02), values.get(y, 0.02), run.number)
            groups.setdefault((run.failed, x in values, y in values), []).append(point)
    for (failed, has_x, has_y), points in sorted(groups.items()):
        across, up, numbers = map(list, zip(*points, strict=True))
        lines = [
            f"{theme.text(name)} = %{{{axis}:.6g}}" for name, axis, has in [(x, "x", has_x), (y, "y", has_y)] if has
        ]
        figure.add_scatter(
            x=across,
            y=up,
            customdata=numbers,
            xaxis="x" if has_x else "x2",
            yaxis="y" if has_y else "y2",
            name="Done" if not failed else "Failed" if has_x and has_y else "Failed, with no value",
            mode="markers",
            marker={
                "color": theme.CONTRAST if failed else theme.ACCENT,
                "symbol": "x" if failed else "circle",
                "size": 8,
            },
            hovertemplate="<br>".join(["Run %{customdata}", *lines]) + "<extra></extra>",
        )
    caption = "" if all(has_x and has_y for _, has_x, has_y in groups) else "Runs with no value stand at the edge. "
    caption += f"The latest {most:,} runs are drawn." if len(runs) > most else ""
    return Chart(f"{y} against {x}", figure, caption.strip(), f"A scatter plot of the runs: {y} against {x}")
