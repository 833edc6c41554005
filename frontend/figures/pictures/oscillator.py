from dataclasses import replace
from typing import Any

from analyses.results import Picture
from frontend.figures import theme
from frontend.figures.chart import Chart

_AXES = {
    "time": "Time [s]",
    "ground": "Ground acceleration [m/s²]",
    "displacement": "Displacement [m]",
    "force": "Spring force per mass [m/s²]",
}


def charts(picture: Picture) -> list[Chart]:
    loop = "A straight line is a linear spring. The area of a loop is the energy that yielding takes up."
    return [
        replace(_chart("Excitation", picture.data, "time", "ground"), wide=True, height=240),
        _chart("Response", picture.data, "time", "displacement", "The mass's displacement against the ground."),
        _chart("Hysteresis loop", picture.data, "displacement", "force", loop),
    ]


def _chart(title: str, data: dict[str, Any], across: str, up: str, caption: str = "") -> Chart:
    figure = theme.figure(xaxis={"title": {"text": _AXES[across]}}, yaxis={"title": {"text": _AXES[up]}})
    figure.add_scatter(
        x=data[across],
        y=data[up],
        mode="lines",
        line={"color": theme.ACCENT, "width": 1.25, "simplify": False},
        hovertemplate="%{y:.4~g} at %{x:.4~g}<extra></extra>",
    )
    return Chart(title, figure, caption, f"{_AXES[up]} over {_AXES[across].lower()}.", wide=False)
