"""Results as Plotly figures, one module a kind. α-levels are added here, around every kind."""

from collections.abc import Callable
from typing import Any

from analyses.dynamics.result import HistoryResult
from analyses.results import Result
from frontend.figures import (
    calibration,
    describe,
    design_map,
    dominance,
    fragility,
    history,
    levels,
    optimization,
    pictures,
    pinching,
    propagation,
    quantile,
    reliability,
    sobol,
    surrogate,
)
from frontend.figures.chart import Chart
from frontend.figures.envelope import envelope_figure
from frontend.figures.multiples import Units

__all__ = ["Chart", "envelope_figure", "figures_for"]

_KINDS: dict[str, Callable[[Any, Units], list[Chart]]] = {
    "describe": lambda result, _: describe.charts(result),
    "propagation": lambda result, _: propagation.charts(result),
    "reliability": reliability.charts,
    "quantile": quantile.charts,
    "surrogate": surrogate.charts,
    "sobol": sobol.charts,
    "pinching": pinching.charts,
    "optimization": optimization.charts,
    "dominance": dominance.charts,
    "design_map": design_map.charts,
    "fragility": fragility.charts,
    "calibration": calibration.charts,
}


def figures_for(result: Result, units: Units | None = None) -> list[Chart]:
    charts = history.charts(result) if isinstance(result, HistoryResult) else _KINDS[result.kind](result, units or {})
    charts = levels.around(charts, result) if result.levels else charts
    return [*charts, *pictures.charts(result.picture, units or {})]
