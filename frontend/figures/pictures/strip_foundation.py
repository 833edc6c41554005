import math
from typing import Any

import numpy as np

from analyses.results import Picture
from frontend.figures import heat, theme
from frontend.figures.chart import Chart
from frontend.figures.pictures.section import add_line, section
from frontend.summaries import numbers

_VIEW = 1.6  # to either side, in depths of the soil


def charts(picture: Picture) -> list[Chart]:
    data = picture.data
    return [_deformed(data), *(_material(data, name) for name in data["fields"])]


def _section(data: dict[str, Any]) -> Any:
    depth, top = -data["y"][0][0], data["y"][0][-1]
    reach = min(data["x"][-1], max(_VIEW * depth, 2 * data["x"][data["edges"][1]]))
    return section([-reach, reach], [-1.02 * depth, top + 0.08 * depth])


def _deformed(data: dict[str, Any]) -> Chart:
    """Corners run upwards on each mesh line: the rock, …, the interface, …, the surface, the top of the footing."""
    figure, y, moved = _section(data), np.array(data["y"]), np.array(data["moved"])
    times = _magnification(-y[0, 0], np.abs(moved).max())
    x, y = np.array(data["x"])[:, None] + times * moved[..., 0], y + times * moved[..., 1]
    everywhere, footing = slice(None), slice(data["edges"][0], data["edges"][1] + 1)
    for name, lines, bottom, top, colour in [
        ("Footing", footing, -2, -1, theme.MUTED),
        ("Upper layer", everywhere, data["interface"], -2, theme.SHADE),
        ("Lower layer", everywhere, 0, data["interface"], theme.BAND),
    ]:
        across, up = (np.r_[axis[lines, bottom], axis[lines, top][::-1]].round(4) for axis in (x, y))
        add_line(figure, across, up, name, {"width": 0}, fill="toself", fillcolor=colour)
    across, up = ([v for line in (*a[:, :-1], *a[:, :-1].T) for v in (*line.round(4), None)] for a in (x, y))
    add_line(figure, across, up, "", {"color": theme.LINE, "width": 0.6})
    at = data["interface"]
    add_line(figure, x[:, at].round(4), y[:, at].round(4), "Interface", {"color": theme.CONTRAST, "width": 2})
    add_line(figure, x[[0, -1], 0], [0, 0], "Surface before loading", {"color": theme.INK, "width": 1, "dash": "dot"})
    caption = f"Displacements are drawn at {numbers.number(times)} times their size."
    if figure.layout.xaxis.range[1] < data["x"][-1]:
        caption += " The soil goes on to both sides."
    title = "Layers and deformed mesh"
    return Chart(title, figure, caption, f"{title} under the footing. {caption}", height=400)


def _magnification(depth: float, greatest: float) -> float:
    """1, 2 or 5 times a power of ten, which draws the greatest displacement as up to a twelfth of the depth."""
    if not greatest:
        return 1
    most = depth / 12 / greatest
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= most)


def _material(data: dict[str, Any], name: str) -> Chart:
    figure, field = _section(data), data["fields"][name]
    unit = "kPa" if name.startswith("E_") else None
    figure.add_trace(heat.heat_map(field["x"], field["y"], field["values"], theme.label(name, unit)))
    x, interface = data["x"], [line[data["interface"]] for line in data["y"]]
    other = data["y"][0][0] * (1.02 if name.endswith("upper") else -0.02)  # the heat map overhangs by half a cell
    add_line(
        figure, [*x, x[-1], x[0]], [*interface, other, other], "", {"width": 0}, fill="toself", fillcolor=theme.GRID
    )
    add_line(figure, x, interface, "Interface", {"color": theme.CONTRAST, "width": 2})
    (left, right), top = (x[edge] for edge in data["edges"]), data["y"][0][-1]
    add_line(
        figure,
        [left, right, right, left],
        [0, 0, top, top],
        "Footing",
        {"width": 0},
        fill="toself",
        fillcolor=theme.MUTED,
    )
    return Chart(f"{name} in that run", figure, "The other layer is grey.", f"A heat map of {name}.", height=400)
