import json

import numpy as np
import pytest

from analyses.tables import read_table
from uqweb.datasets.profile import MOST_STEPS, profile_column


def profile(*cells):
    text = "id;x\n" + "".join(f"r{row};{cell}\n" for row, cell in enumerate(cells))
    return profile_column(read_table(text.encode(), "a.csv").column("x"))


def test_statistics_leave_out_missing_cells():
    statistics = profile(2, 4, "NA", 9)[0].statistics
    assert (statistics.n, statistics.missing, statistics.mean, statistics.median) == (3, 1, 5, 4)
    assert statistics.std == pytest.approx(13**0.5)


def test_limits_and_intervals_give_two_curves():
    column, plots = profile("<1", 2, "3-5", ">6")
    assert (column.statistics.censored, column.statistics.intervals, column.statistics.mean) == (2, 1, 3.25)
    assert np.interp(4, plots.cdf.lower.x, plots.cdf.lower.p) == 0.5
    assert np.interp(4, plots.cdf.upper.x, plots.cdf.upper.p) == 0.75
    assert (plots.cdf.upper.p[0], plots.cdf.lower.p[-1]) == (0.25, 0.75)


def test_a_long_column_is_thinned_to_exact_points_with_both_extremes():
    values = np.sort(np.random.default_rng(1).lognormal(size=20_000))
    _, plots = profile(*values)
    x, p = np.array(plots.cdf.lower.x), np.array(plots.cdf.lower.p)

    assert len(x) <= 2 * MOST_STEPS + 2
    assert (x[0], x[-1]) == pytest.approx((values[0], values[-1]))
    assert p == pytest.approx(np.searchsorted(values, x) / len(values), abs=1.01 / len(values))
    assert np.diff(p).max() < 0.011
    assert sum(plots.counts) == len(values)


def test_rounded_readings_fill_their_bins_evenly():
    _, plots = profile(*[f"0.{digit}" for digit in range(10)] * 10)
    assert plots.counts == [10] * 10


@pytest.mark.parametrize(
    "cells", [[7], [7, 7, 7], [0, 0], ["-1.7e308", "1.7e308", 1], ["1e-320", "2e-320"], [">1", ">2"]]
)
def test_odd_columns_are_still_plain_json(cells):
    column, plots = profile(*cells)
    json.dumps([column.model_dump(), plots.model_dump()], allow_nan=False)
    assert sum(plots.counts) == len(cells)
    assert len(plots.edges) == len(plots.counts) + 1
