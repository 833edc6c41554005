"""The figures of a search for a range."""

import pytest

from frontend.figures import figures_for
from frontend.figures.searches import search_charts
from tests.engine import ask, interval

INPUTS = {"a": {"kind": "fuzzy", "shape": [0, 1, 2, 4]}, "b": interval(0, 1)}


def searched(**question):
    return ask(INPUTS, "y = a - b", output="y", levels=[0, 0.5, 1], budget=200, **question)


def test_the_best_values_end_at_the_range_and_only_evolution_has_paths():
    result = searched()
    (progress,) = search_charts(result)
    assert [(trace.x[-1], trace.y[-1]) for trace in progress.figure.data] == [(result.model_runs, y) for y in (-1, 4)]
    _, paths = search_charts(searched(method="evolution_strategy"))
    assert len(paths.figure.data) == 1 + 2 * 4  # the box, and four starts for each bound


def test_an_input_is_placed_in_its_cut_at_every_level():
    (chart,) = (chart for chart in figures_for(searched()) if chart.title == "What gives each bound")
    lower, upper = chart.figure.data[-2:]
    assert lower.x == pytest.approx([0, 1 / 8, 1 / 4, 1, 1, 1])
    assert upper.x == pytest.approx([1, 3 / 4, 1 / 2, 0, 0, 0])
