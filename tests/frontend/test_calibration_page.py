import pytest

import analyses
from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from tests.calibrations import POSTERIOR, READINGS, SPRING
from tests.engine import interval, normal
from tests.studies import edited

WALK = {"analyses.fit.method": "metropolis_hastings", "analyses.fit.options": {"samples": 100}}
WALK |= {"inputs.F": interval(0, 2), "analyses.fit.calibrate": ["k", "F"]}
TEST = {"inputs.k": normal([0, 20], [0.3, 0.6], "parametric_pbox")}
TEST["analyses.fit"] = {"kind": "calibration", "observed": {"y": {"values": READINGS}}, "options": {"draws": 256}}


@pytest.mark.parametrize(
    ("changes", "words", "titles"),
    [
        (
            WALK,
            "the chains have not mixed",
            ["Prior and posterior", "Observed and predicted y", "The unknowns in pairs", "The chains"],
        ),
        (
            TEST,
            "; 1 other interval stays as it was.",
            ["Intervals before and after", "Distribution of y, before and after", "The tested unknowns"],
        ),
    ],
)
def test_each_method_has_its_sentence_and_figures(changes, words, titles):
    result = analyses.read_result(analyses.run(edited(changes, SPRING), only="fit")["analyses"]["fit"])
    summary = summarise(result)
    assert words in summary.answer
    assert [chart.title for chart in figures_for(result) if chart.data] == titles
    assert ("Uniform prior" in [note.title for note in summary.trust]) == (changes is WALK)


def test_the_sentence_and_the_comparison_of_a_posterior():
    first, second = (analyses.read_result(POSTERIOR | more) for more in ({}, {"parameters": {"k": [9, 11]}}))
    assert summarise(first).answer == (
        "Given 4 observations of y, with 95 % credibility k lies between 9.4 and 10.8 kN/mm."
    )
    assert "9.4 to 10.8 in A, 9 to 11 in B" in compare([first, second]).findings[1]
