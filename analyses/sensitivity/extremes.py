"""Where in the unit cube of the unknowns each of a few statistics is least, and where greatest."""

from collections.abc import Callable, Sequence

import numpy as np

from analyses.numerics.arrays import Array
from analyses.search.unknowns import UnknownSearch

Statistics = Callable[[Array], Array]

_MOST_EXPLORED = 8


def extreme_points(statistics: Statistics, dimension: int, tolerance: float | None = None) -> list[Array]:
    """A global search. Among many unknowns it starts from the centre and a space-filling design alone."""
    if not dimension:
        return [np.empty(0)]
    search, centre = _both_ways(statistics, dimension, tolerance), np.full(dimension, 0.5)
    every = range(search(centre).size)
    search.explore(every if dimension <= _MOST_EXPLORED else ())
    if dimension > _MOST_EXPLORED:
        for statistic in every:
            search.step(centre, statistic)
            search.improve([statistic])
    return _best(search)


def refined(statistics: Statistics, starts: Sequence[Array], tolerance: float | None = None) -> list[Array]:
    """A local search for each extreme, from the best of these points."""
    if not starts[0].size:
        return list(starts)
    search = _both_ways(statistics, starts[0].size, tolerance)
    for statistic in range(max(search(t).size for t in starts)):
        search.refine(statistic)
    return _best(search)


def _both_ways(statistics: Statistics, dimension: int, tolerance: float | None) -> UnknownSearch:
    return UnknownSearch(lambda t: np.outer(statistics(t), [1, -1]).ravel(), dimension, tolerance)


def _best(search: UnknownSearch) -> list[Array]:
    return list(np.unique([search.best(statistic) for statistic in range(search.least_values.size)], axis=0))
