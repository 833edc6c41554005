import math

import pytest

from analyses.results import Result
from frontend.figures.compare import compare


def test_like_results_share_their_axes(reliability):
    comparison = compare([reliability(), reliability(pf=(1e-7, 1e-5))])

    bounds, envelopes = comparison.charts
    assert [tuple(t.x) for t in bounds.figure.data if "bounds" in t.name] == [(1.234e-6, 3.361e-4), (1e-7, 1e-5)]
    assert sum("numerical error" in trace.name for trace in bounds.figure.data) == 4
    assert [trace.name for trace in envelopes.figure.data if trace.showlegend] == ["A: g", "B: g"]
    assert comparison.cautions == []


@pytest.mark.parametrize(
    ("fields", "finding"),
    [
        ({}, "equal"),
        ({"pf": (1.3e-6, 3.4e-4)}, "may be sampling noise"),
        ({"pf": (1.3e-6, 9e-4)}, "larger than their numerical errors"),
        ({"pf": (1.3e-6, 9e-4), "error": {}}, "not tested"),
        ({"pf": (1.3e-6, 9e-4), "converged": False}, "not tested"),
    ],
)
def test_a_difference_is_weighed_against_the_errors(reliability, fields, finding):
    assert finding in compare([reliability(), reliability(**fields)]).findings[1]


def test_unlike_results_never_share_an_axis(reliability, propagation):
    for pair, charts in [
        ([propagation(), propagation(unit="m")], 4),
        ([propagation(unit=None), propagation(unit=None, output="v")], 4),
        ([reliability(unit="mm"), propagation()], 4),
        ([reliability(reference_period="1 year"), reliability(reference_period="50 years")], 3),
    ]:
        comparison = compare(pair)
        assert (len(comparison.charts), comparison.findings) == (charts, {})
        assert "do not measure the same thing" in comparison.cautions[0]


def test_different_questions_on_one_axis_are_named(reliability):
    assert "B: g <= 1" in compare([reliability(), reliability(failure="g <= 1")]).cautions[0]


def test_an_end_beyond_the_axis_is_an_arrow(reliability, described):
    for result, symbols in [
        (reliability(pf=(0, 1e-4)), ("triangle-left", "circle")),
        (described(mean=(3, math.inf)), ("circle", "triangle-right")),
    ]:
        assert compare([result, result]).charts[0].figure.data[0].marker.symbol == symbols


def test_a_kind_without_an_entry_is_said_to_have_no_figure(reliability):
    assert compare([Result(kind="new", method="any"), reliability()]).cautions == ["A has no figure to compare."]


def test_names_stay_text(propagation):
    for chart in compare([propagation(unit="<b>m")] * 2).charts:
        assert "&lt;b&gt;m" in chart.figure.layout.xaxis.title.text
