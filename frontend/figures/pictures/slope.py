from typing import Any

from analyses.results import Picture
from frontend.figures import heat, theme
from frontend.figures.chart import Chart
from frontend.figures.pictures.section import add_line, section
from frontend.summaries import numbers

_UNITS = {"cohesion": "kPa", "friction": "°", "unit_weight": "kN/m³"}


def charts(picture: Picture) -> list[Chart]:
    """One for each property that varies over the slope."""
    data = picture.data
    return [_chart(data, name) for name in data["fields"]] or [_chart(data, "")]


def _chart(data: dict[str, Any], name: str) -> Chart:
    (x, y), rock, circles = data["surface"], data["rock"], data["circles"]
    figure = section([x[0], x[-1]], [rock - 0.03 * (y[0] - rock), y[0] + 0.05 * (y[0] - rock)])
    if name:
        figure.add_trace(heat.heat_map(data["x"], data["y"], data["fields"][name], theme.label(name, _UNITS[name])))
        sky = 2 * y[0] - rock
        add_line(figure, [*x, x[-1], x[0]], [*y, sky, sky], "", {"width": 0}, fill="toself", fillcolor=theme.SURFACE)
    else:
        add_line(figure, [*x, x[-1], x[0]], [*y, rock, rock], "", {"width": 0}, fill="toself", fillcolor=theme.BAND)
    add_line(figure, x, y, "", {"color": theme.INK, "width": 1.5})
    add_line(figure, [x[0], x[-1]], [rock, rock], "Rock", {"color": theme.MUTED, "width": 4})
    for rank, circle in reversed(list(enumerate(circles))):
        factor = numbers.number(circle["factor"], 3)
        add_line(
            figure,
            circle["x"],
            circle["y"],
            {0: f"Critical circle: {factor}", 1: "Weak circles at other depths"}.get(rank, ""),
            {"color": theme.INK, "width": 1, "dash": "dot"} if rank else {"color": theme.CONTRAST, "width": 3},
            hovertemplate=f"Factor of safety {factor}<extra></extra>",
            legendrank=rank,
        )
    title = f"Slip circles over the {name.replace('_', ' ')}" if name else "Slip circles"
    ends = (numbers.number(circles[0]["x"][end], 3) for end in (0, -1))
    description = "{}. The critical one enters at x = {} m and leaves at x = {} m.".format(title, *ends)
    return Chart(title, figure, "", description, height=380)
