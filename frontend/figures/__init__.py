"""Results as Plotly figures, one module a kind."""

from collections.abc import Callable
from typing import Any

from analyses.results import Result
from frontend.figures import describe, propagation, reliability
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_figure

__all__ = ["Chart", "envelope_figure", "figures_for"]

_KINDS: dict[str, Callable[[Any], list[Chart]]] = {
    "describe": describe.charts,
    "propagation": propagation.charts,
    "reliability": reliability.charts,
}


def figures_for(result: Result) -> list[Chart]:
    return _KINDS[result.kind](result)
