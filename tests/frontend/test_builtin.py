from frontend.summaries import builtin
from frontend.summaries.record import study_record

SPEED = {"kind": "interval", "bounds": [10, 20]}
CAR = {"inputs": {"speed": SPEED}, "model": {"builtin": "half_car", "settings": {"gravity": 0}}}


def test_the_record_has_every_value_that_the_model_ran_with():
    said = study_record(CAR, []).model
    assert "Set in the study: gravity = 0 m/s²." in said
    assert "body_mass = 580 kg" in said.partition("defaults")[2]
    assert "speed =" not in said
    assert "wheel_damper" not in said


def test_an_export_has_them_as_a_table():
    plate = {"model": {"builtin": "topology", "settings": {"elements": [2, 1], "density": [[1, 1]]}}}
    values = {row[0]: row[1] for row in builtin.tables(plate)[0].rows}
    assert (values["elements"], values["density"], values["penalty"]) == ("2 × 1", "a grid of 2 × 1 values", "3")
    assert builtin.tables({"model": {"formula": "y = 1"}}) == []
