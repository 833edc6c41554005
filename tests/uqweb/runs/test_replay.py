"""A piece that is reached by replaying the analysis gives the numbers of one that runs in place."""

import pytest

import analyses
from tests.spreading import BY_FORM
from tests.studies import ROD, edited
from uqweb.runs.replay import PieceDone, Replay

QUANTILE = {"kind": "quantile", "output": "g", "probability": 0.05}
STUDIES = [
    pytest.param(BY_FORM, id="levels"),
    pytest.param(edited({"analyses.safety.method": "form"}, ROD), id="bounds"),
    pytest.param(edited({"analyses.safety": QUANTILE}, ROD), id="quantile", marks=pytest.mark.slow),
    pytest.param(edited({"analyses.safety.kind": "pinching"}, ROD), id="pinching", marks=pytest.mark.slow),
]


def replayed(study, outcomes=(), only=None):
    """The result, if it gets that far, and all that the map said."""
    said = []
    context = analyses.Context(map=Replay(lambda **message: said.append(message), outcomes, only).map)
    try:
        return analyses.run(study, context=context), said
    except PieceDone:
        return None, said


@pytest.mark.parametrize("study", STUDIES)
def test_pieces_from_separate_replays_add_up_to_the_same_result(study):
    expected, said = replayed(study)
    places = [[message["began"]["call"], message["began"]["index"]] for message in said if "began" in message]
    assert len(places) >= 2

    outcomes = []
    for place in sorted(places, key=lambda place: (place[0], -place[1])):
        _, (_, last) = replayed(study, outcomes, only=place)
        outcomes.append([*place, last["outcome"]])

    assert replayed(study, outcomes) == (expected, [])


@pytest.mark.slow
def test_work_on_a_learnt_surrogate_stays_in_place():
    result, said = replayed(edited({"analyses.safety.budget": 15, "inputs.stress.bounds": [280, 300]}, ROD))
    assert result["analyses"]["safety"]["surrogates"]
    assert said == []
