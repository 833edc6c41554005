"""A piece that is reached by replaying the analysis gives the numbers of one that runs in place."""

import pytest

import analyses
from analyses.reliability import blocks
from tests.spreading import BY_FORM
from tests.studies import ROD, edited
from uqweb.runs.replay import PieceDone, Replay

QUANTILE = {"kind": "quantile", "output": "g", "probability": 0.05}
PRECISE = edited({"inputs.stress": {"kind": "random", "distribution": "normal", "mean": 280, "std": 20}}, ROD)
PINCHING = edited(
    {
        "inputs.wear": {"kind": "interval", "bounds": [0, 10]},
        "inputs.heat": {"kind": "interval", "bounds": [0, 5]},
        "model.formula": "g = strength - stress - wear - heat",
        "analyses.safety": {"kind": "pinching", "failure": "g <= 0", "options": {"cov": 0.1}},
    },
    ROD,
)


def counted(samples, study):
    return edited({"analyses.safety.method": "monte_carlo", "analyses.safety.options": {"samples": samples}}, study)


STUDIES = [
    pytest.param(BY_FORM, id="levels"),
    pytest.param(edited({"analyses.safety.method": "form"}, ROD), id="bounds"),
    pytest.param(edited({"analyses.safety": QUANTILE}, ROD), id="quantile", marks=pytest.mark.slow),
    pytest.param(edited({"analyses.safety.kind": "pinching"}, ROD), id="one pinched input", marks=pytest.mark.slow),
    pytest.param(PINCHING, id="pinching", marks=pytest.mark.slow),
    pytest.param(counted(40_001, PRECISE), id="blocks"),
    pytest.param(counted(40_001, ROD), id="blocks within bounds"),
    pytest.param(counted(200_001, ROD), id="blocks of each bound", marks=pytest.mark.slow),
]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST_WHOLE", 40_000)
    monkeypatch.setattr(blocks, "SLOW_BLOCK", 40_000)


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
    assert analyses.run(study) == expected

    outcomes = []
    for place in sorted(places, key=lambda place: (place[0], -place[1])):
        _, (_, last) = replayed(study, outcomes, only=place)
        outcomes.append([*place, last["outcome"]])

    assert replayed(study, outcomes) == (expected, [])


@pytest.mark.parametrize(
    ("study", "sizes"),
    [
        (PINCHING, [2, 3]),
        (counted(40_000, PRECISE), []),
        (counted(40_001, PRECISE), [4]),
        (edited({"analyses.safety.options.cov": 0.001}, counted(40_001, PRECISE)), []),
        (edited({"analyses.safety.budget": 50_000}, counted(40_001, PRECISE)), []),
        (counted(40_001, ROD), [2]),
        (counted(200_001, ROD), [5, 5]),
    ],
    ids=["pinching", "small", "large", "to an accuracy", "with a budget", "two bounds", "slow blocks"],
)
def test_the_pieces_of_each_call(study, sizes):
    began = [message["began"] for message in replayed(study)[1] if "began" in message]
    assert [piece["size"] for piece in began if piece["index"] == 0] == sizes


@pytest.mark.slow
def test_work_on_a_learnt_surrogate_stays_in_place():
    result, said = replayed(edited({"analyses.safety.budget": 15, "inputs.stress.bounds": [280, 300]}, ROD))
    assert result["analyses"]["safety"]["surrogates"]
    assert said == []
