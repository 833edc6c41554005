from functools import cache

import pytest

from frontend.figures import figures_for
from frontend.figures.compare import compare
from frontend.summaries import summarise
from tests.engine import ask, normal

TARGETS = {
    "precise": normal(),
    "free": normal([-0.1, 0.1], 1, "free_pbox"),
    "fuzzy": normal({"fuzzy": [-0.8, 0, 0.8]}, 1, "fuzzy_random"),
    "constant": {"kind": "constant", "value": 0.1},
}


@cache
def result(target="precise", designs=(-0.4, 0, 0.7), **keys):
    inputs = {"d": {"kind": "design", "bounds": [-1, 1], "unit": "<b>m"}, "z": TARGETS[target]}
    keys |= {"candidates": [{"d": d} for d in designs], "method": "monte_carlo", "options": {"samples": 4096}}
    return ask(inputs, "y = (z - d)^2", kind="dominance", output="y", levels=[0, 1], **keys)


def test_the_answer_names_the_preferred_design_and_the_other_that_wins_among_all():
    summary = summarise(result())

    assert summary.question == "Which design gives the lowest y?"
    assert summary.answer == (
        "The preferred design is candidate 2 (d = 0 <b>m): it wins every duel, the closest by about 16 percentage "
        "points. Its chance of being the best of all is about 22 %. Candidate 1 is best of all most often (42 %), "
        "but that depends on which others take part."
    )
    assert [table.title for table in summary.tables] == [
        *("Probability of dominance", "The candidates", "Degree of dominance", "Duels")
    ]
    assert summary.tables[3].rows[1] == ["Candidate 2", "58", "–", "64"]


@pytest.mark.parametrize(
    ("found", "said"),
    [
        (lambda: result(threshold=0.5), "prefers no candidate: none leads all its rivals by more than 50 %"),
        (lambda: result("free"), "it wins every duel whatever the unknowns are, by at least 7 percentage points"),
        (lambda: result("fuzzy"), "the comparison prefers no candidate: none is sure to lead"),
        (lambda: result("fuzzy"), "= 1), the preferred design is candidate 2"),
        (lambda: result().model_copy(update={"infeasible": [1]}), "<b>m), which breaks a constraint: it wins"),
    ],
)
def test_the_answer_claims_no_more_than_was_found(found, said):
    assert said in summarise(found()).answer.replace("\N{NO-BREAK SPACE}", " ")


def test_the_figures_show_the_numbers_of_the_result():
    found = result()
    bars, duels, degrees, tails = (chart.data for chart in figures_for(found))

    assert bars["data"][0]["x"] == pytest.approx([100 * low for low, _ in found.dominance])
    assert bars["layout"]["yaxis"]["ticktext"][1] == "Candidate 2, preferred"
    assert duels["data"][0]["z"][1] == [pytest.approx(57.9, abs=0.1), None, pytest.approx(63.7, abs=0.1)]
    assert [trace["name"] for trace in degrees["data"]] == ["Duels", "Groups of 3"]
    assert all(trace["y"] == sorted(trace["y"], reverse=True) and min(trace["y"]) > 0 for trace in tails["data"])


def test_the_tail_is_the_bad_one_and_needs_something_random():
    tails = figures_for(result(goal="maximize"))[-1]

    assert (tails.title, tails.data["data"][0]["y"][0] < 0.01) == ("Shortfall of y", True)
    assert len(figures_for(result("constant"))) == 3


def test_runs_are_compared_design_by_design_and_units_stay_text():
    found = compare([result(), result(designs=(0, 0.7)), result(designs=(0.1, 0.2))])

    assert found.findings[1].startswith("d = 0 <b>m [%], which differs most: 22 in A, 64 in B.")
    assert found.findings[2] == "A and C have no design in common."
    assert "<b>" not in str(found.charts[0].data["layout"]["yaxis"]) + str(found.charts[0].data["data"])
