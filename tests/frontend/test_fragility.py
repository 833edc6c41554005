"""The sentences and figures of a fragility curve."""

import re

import pytest

from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from frontend.summaries.record import study_record
from tests.fragility import DESIGN, INPUTS, curve


@pytest.fixture(scope="module")
def fitted():
    return curve(INPUTS | {"pga": INPUTS["pga"] | {"unit": "<b>g"}}, method="regression", budget=400, at=[1])


def test_the_answer_gives_the_median_the_dispersion_and_what_was_asked(fitted):
    answer = summarise(fitted).answer

    assert answer.startswith("The value of pga at which failure is as likely as not is about 1")
    assert "dispersion is about 0.4" in answer
    assert re.search(r"The failure probability is about 0\.[45]\d at 1 <b>g\.$", answer)


def test_the_figures_hold_both_curves_the_runs_and_the_cloud(fitted):
    curves, cloud = (chart.figure for chart in figures_for(fitted))

    assert {"Regression", "Kernel", "Runs that fail", "Runs that survive"} <= {trace.name for trace in curves.data}
    assert sum(len(trace.x) for trace in cloud.data if trace.name.startswith("Runs")) == 400
    assert (cloud.layout.xaxis.type, cloud.layout.yaxis.type) == ("log", "log")
    assert curves.layout.xaxis.title.text == "pga [&lt;b&gt;g]"


def test_a_curve_without_a_median_says_how_far_it_goes():
    result = curve(INPUTS | {"pga": DESIGN | {"bounds": [0.2, 0.8]}}, at=[], options={"samples": 512})

    assert summarise(result).answer.startswith("The failure probability stays between 0 and 0.")
    assert [table.title for table in summarise(result).tables] == ["Along the curve"]
    assert figures_for(result)


def test_curves_are_compared_in_one_figure(fitted):
    comparison = compare([fitted, fitted.model_copy(update={"failure": "drift > 2"})])

    names = [trace.name for trace in comparison.charts[-1].figure.data if trace.mode == "lines"]
    assert names == ["A: drift &gt; 1", "B: drift &gt; 2"]
    assert comparison.findings[1].startswith("Median: ")


def test_the_record_says_that_a_design_intensity_was_varied(fitted):
    document = {"inputs": {"pga": DESIGN, "depth": DESIGN}}
    other = fitted.model_copy(update={"intensity": "sa"})

    assert [row.spec for row in study_record(document, [fitted]).inputs] == [
        "Design variable: 0.1 to 5, varied as the intensity",
        "Design variable: 0.1 to 5, set to the middle",
    ]
    assert study_record(document, [fitted, other]).inputs[0].spec.endswith("and otherwise set to the middle")
