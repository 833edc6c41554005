import pytest

from analyses.results import OuterBounds
from frontend.figures import figures_for
from frontend.summaries import summarise
from tests.engine import ask, interval


def dashed(chart):
    return [list(trace.x) for trace in chart.figure.data if trace.name == "Guaranteed" and trace.line.dash]


@pytest.mark.parametrize(
    ("upper", "words"), [(4e-4, "prove that it is met"), (2e-3, "guaranteed bounds are too wide to prove that")]
)
def test_the_page_says_whether_the_verdict_is_proven(reliability, upper, words):
    result = reliability(target_pf=1e-3, verdict="met", outer=OuterBounds(pf=(1e-6, upper)))
    assert words in summarise(result).judgement
    assert dashed(figures_for(result)[0]) == [[1e-6, upper]]


def test_a_range_stands_beside_its_guarantee():
    result = ask({"x": interval(0, 1)}, "y = x * (1 - x)", output="y")
    summary = summarise(result)
    assert dict(zip(summary.tables[0].header, summary.tables[0].rows[0], strict=True))["Guaranteed"] == "0 to 0.2501"
    assert "inner bounds" in {note.title: note.text for note in summary.trust}["Search for the bounds"]
    assert dashed(figures_for(result)[0]) == [[end, end] for end in result.outer.range]


def test_an_unknown_dependence_is_explained(reliability):
    notes = {note.title: note.text for note in summarise(reliability(untied=["snow", "wind"])).trust}
    assert "snow and wind vary together" in notes["Unknown dependence"]
