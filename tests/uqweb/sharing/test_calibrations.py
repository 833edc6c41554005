"""What a link without the raw data still shows of a calibration's observations."""

import pytest

import analyses
from tests.calibrations import POSTERIOR, READINGS, SPRING
from tests.engine import normal
from tests.studies import edited
from uqweb.sharing.exposure import exposed_by
from uqweb.sharing.withholding import withheld

FIT = SPRING["analyses"]["fit"]
ONE = {"values": READINGS[:1], "noise": 1.5}
SHRINK = {"kind": "calibration", "observed": {"y": {"values": READINGS}}, "options": {"draws": 256}}


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({}, None),
        ({"analyses.first": FIT | {"observed": {"y": ONE}}, "analyses.fit.calibration": "first"}, "so few"),
        (
            {
                "analyses.first": SHRINK,
                "analyses.fit.calibration": "first",
                "inputs.k": normal([5, 15], 0.5, "parametric_pbox"),
            },
            "an end of",
        ),
    ],
)
def test_the_readings_of_every_earlier_calibration_count(changes, why):
    document = edited(changes | {"analyses.spread.calibration": "fit"}, SPRING)
    found = analyses.run(document)["analyses"]
    for name in ("fit", "spread"):
        reasons = exposed_by(found[name], document)
        assert reasons["y"].startswith(why) if why else not reasons


def test_as_many_unknowns_as_readings_give_them_away():
    learned = [{"name": name, "before": [0, 1]} for name in "abcd"]
    assert list(exposed_by(POSTERIOR | {"learned": learned}, SPRING)) == ["y"]


def test_the_pictured_run_is_at_a_condition_and_is_withheld():
    picture = {"model": "truss", "output": "y", "greatest": True, "value": 1, "inputs": {"F": 351.73219}, "data": {}}
    assert "351.73219" not in str(withheld(POSTERIOR | {"picture": picture}, SPRING))
