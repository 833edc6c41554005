"""Results as sentences and tables, one module a kind. α-levels are added here, around every kind."""

from collections.abc import Callable
from typing import Any, NamedTuple

from analyses.dynamics.result import HistoryResult
from analyses.results import Result
from frontend.summaries import (
    calibration,
    describe,
    design_map,
    dominance,
    fragility,
    history,
    levels,
    optimization,
    pinching,
    propagation,
    quantile,
    reliability,
    sobol,
    surrogate,
)
from frontend.summaries.statistics import Statistic
from frontend.summaries.summary import Note, Summary, Table

__all__ = ["Note", "Summary", "Table", "statistics_by_level", "summarise"]


class _Kind(NamedTuple):
    summarise: Callable[[Any], Summary]
    claim: Callable[[Any], str]  # the answer as one clause, without its doubts
    rows: Callable[[Any], list[Statistic]]  # the main ones first


_KINDS = {
    name: _Kind(module.summarise, module.claim, module.rows)
    for name, module in {
        "describe": describe,
        "propagation": propagation,
        "reliability": reliability,
        "quantile": quantile,
        "surrogate": surrogate,
        "sobol": sobol,
        "pinching": pinching,
        "optimization": optimization,
        "dominance": dominance,
        "design_map": design_map,
        "fragility": fragility,
        "calibration": calibration,
    }.items()
}


def summarise(result: Result) -> Summary:
    if isinstance(result, HistoryResult):
        return history.summarise(result)
    kind = _KINDS[result.kind]
    summary = kind.summarise(result)
    if not result.levels:
        return summary
    ordered = levels.rising(result)
    verdicts = {alpha: kind.summarise(level).verdict for alpha, level in ordered.items()}
    return levels.around(summary, kind.claim(ordered[max(ordered)]), statistics_by_level(result), verdicts)


def statistics_by_level(result: Result) -> list[levels.ByLevel]:
    """Each statistic over the α-levels, the main ones first; none without fuzzy inputs."""
    found: dict[str, levels.ByLevel] = {}
    for alpha, level in levels.rising(result).items():
        for statistic in _KINDS[result.kind].rows(level):
            found.setdefault(statistic.name, {})[alpha] = statistic
    return list(found.values())
