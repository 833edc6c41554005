"""The fields of a built-in model."""

from analyses.models.builtin import BUILTINS
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of, holds
from uqweb.studies.editor.sources import add_source
from uqweb.studies.editor.vocabulary import Holdings

SPEED = {"kind": "interval", "bounds": [10, 20], "unit": "km/h"}
CAR = {"inputs": {"speed": SPEED}, "model": {"builtin": "half_car", "settings": {"road_length": 50, "gravity": 0}}}


def form_of(changes):
    draft = Draft.from_fields([*draft_of(CAR).fields(), *changes.items()])
    form = bind(draft, Holdings())
    check(form)
    add_source(draft, form, Holdings())
    return form


def test_the_form_holds_every_setting_of_every_model():
    for name, builtin in BUILTINS.items():
        settings = builtin.settings().model_dump(mode="json", exclude_none=True)
        inputs = {next(iter(builtin.settings.parameters())): SPEED}
        assert holds({"inputs": inputs, "model": {"builtin": name, "settings": settings}})


def test_parameters_are_folded_away_and_those_of_inputs_left_out():
    settings = form_of({})["model"]["settings"]
    assert "road_length" in [node.step for node in settings.shown]
    assert "gravity" in [node.step for node in settings.fold]
    assert "speed" not in [node.step for node in settings.children]


def test_each_parameter_says_where_it_comes_from():
    listed = {parameter.name: parameter for parameter in form_of({})["model"].extra["parameters"]}
    assert (listed["speed"].value, listed["speed"].other_unit) == ("", "km/h")
    assert (listed["gravity"].value, listed["body_mass"].value) == ("0", "580")
    assert "wheel_damper_front" not in listed


def test_a_fault_stands_beside_its_setting():
    for text in ("-1", "soon", "1,5"):
        assert form_of({"model.settings.gravity": text})["model"]["settings"]["gravity"].faults


def test_the_settings_of_another_model_do_not_count():
    assert form_of({"model.builtin": "topology"}).value["model"] == {"builtin": "topology"}
