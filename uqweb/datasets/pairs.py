"""Two columns, row by row."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import kendalltau

from analyses.describe.result import Points
from analyses.tables import Table

MOST_POINTS = 2000


@dataclass(frozen=True, slots=True)
class Pairs:
    """The n rows with a plain number in both columns. Of many, `points` is a random sample; τ is of all."""

    points: Points
    n: int
    incomplete: int
    inexact: int
    kendall: float | None


def pair_up(table: Table, first: int, second: int) -> Pairs:
    (x, x_upper), (y, y_upper) = table.column(first).readings(), table.column(second).readings()
    complete, exact = ~(np.isnan(x) | np.isnan(y)), (x == x_upper) & (y == y_upper)
    x, y = x[exact], y[exact]
    varies = len(x) > 2 and x.min() < x.max() and y.min() < y.max()
    drawn = np.sort(np.random.default_rng(0).choice(len(x), min(len(x), MOST_POINTS), replace=False))
    return Pairs(
        points=Points(x=x[drawn].tolist(), y=y[drawn].tolist()),
        n=len(x),
        incomplete=int(np.count_nonzero(~complete)),
        inexact=int(np.count_nonzero(complete & ~exact)),
        kendall=float(kendalltau(x, y, method="asymptotic").statistic) if varies else None,
    )
