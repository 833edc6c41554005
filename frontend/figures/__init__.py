"""Results as Plotly figures, one module a kind. α-levels are added here, around every kind."""

from collections.abc import Callable
from typing import Any

from analyses.results import Result
from frontend.figures import describe, levels, propagation, reliability
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_figure

__all__ = ["Chart", "envelope_figure", "figures_for"]

_KINDS: dict[str, Callable[[Any], list[Chart]]] = {
    "describe": describe.charts,
    "propagation": propagation.charts,
    "reliability": reliability.charts,
}


def figures_for(result: Result) -> list[Chart]:
    charts = _KINDS[result.kind](result)
    return levels.around(charts, result) if result.levels else charts
