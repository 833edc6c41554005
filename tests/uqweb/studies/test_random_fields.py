"""The form of a random field."""

import pytest

from analyses.context import Context
from analyses.preview import central_values, describe_input
from uqweb.studies.editor import sketch
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of
from uqweb.studies.editor.layout import label
from uqweb.studies.editor.sources import add_source
from uqweb.studies.editor.vocabulary import Holdings

LINE = {
    "kind": "random_field",
    "distribution": "normal",
    "mean": -1,
    "std": 0.3,
    "correlation": "exponential",
    "length_x": 5,
    "grid": {"x": [-20, 20, 41]},
}
PLANE = LINE | {"length_y": 2, "grid": {"x": [0, 60, 500], "y": [-10, 10, 400]}}


def row_of(table, **typed):
    changes = [(f"inputs.0.{key}", text) for key, text in typed.items()]
    form = bind(Draft.from_fields([*draft_of({"inputs": {"f": table}}).fields(), *changes]), Holdings())
    check(form)
    return form["inputs"]["0"]


def steps(row):
    return {node.step for node in row.children}


def test_only_the_keys_that_apply_are_offered():
    optional = {"length_x", "length_y", "combine", "smoothness", "terms", "observations", "dataset", "at_x"}
    assert steps(row_of(LINE)) & optional == {"length_x", "terms"}
    assert steps(row_of(PLANE, correlation="matern")) & optional == optional - {"observations", "dataset", "at_x"}
    assert steps(row_of(LINE, correlation="white", _observed="dataset")) & optional == {"dataset"}
    assert "at_x" in steps(row_of(PLANE, _observed="dataset", _across="at_x"))


def test_a_second_axis_is_filled_in_whole_or_not_at_all():
    assert row_of(LINE, **{"grid.y.first": "0"}).blanks == ["y to", "Points along y", "Correlation length along y"]
    assert row_of(LINE, **{"grid.x.count": "1"})["grid"]["x"].faults


def test_observations_can_be_pasted_from_cells():
    row = row_of(LINE, _observed="observations", observations="-4\t-0.5\r\n\r\n3, −0.8\n")
    assert row.valid
    assert row.value["observations"] == [{"x": -4, "value": -0.5}, {"x": 3, "value": -0.8}]


@pytest.mark.parametrize(
    ("line", "said"), [("7", "as x, value"), ("1,5 2", "decimal point"), ("1 2 3", "Remove y"), ("1 deep", "deep")]
)
def test_a_faulty_observation_is_named(line, said):
    [fault] = row_of(LINE, _observed="observations", observations=f"0, -1\n{line}")["observations"].faults
    assert fault.message.startswith("Entry 2: ")
    assert said in fault.message


def test_the_plot_of_a_large_field_is_drawn_on_few_points():
    result = describe_input({"f": PLANE | {"length_x": [2, 8], "terms": 9000}}, "f", Context())
    assert result.shape == [31, 13]
    shades = sketch.field(result).shades
    assert shades[0].count("Z") == 31 * 13 > shades[-1].count("Z") > 0
    large = {"inputs": {"f": LINE | {"grid": {"x": [0, 1, 4000]}}}, "model": {"formula": "m = field_mean(f)"}}
    assert central_values(large, Context()) == {}


def test_the_plot_of_a_line_is_pinched_at_an_observation():
    drawn = sketch.field(describe_input({"f": LINE | {"observations": [{"x": 0, "value": -1.2}]}}, "f", Context()))
    place = drawn.marks.removeprefix("M").removesuffix("h0")
    assert place.startswith("80 ")
    assert (drawn.band.count(f"L{place}L"), drawn.upper.count(f"L{place}L")) == (2, 1)


def test_a_built_in_model_asks_for_what_has_no_default():
    draft = draft_of({"inputs": {"interface": LINE}, "model": {"builtin": "strip_foundation"}})
    check(form := bind(draft, Holdings()))
    add_source(draft, form, Holdings())
    settings, listed = form["model"]["settings"], {one.name: one for one in form["model"].extra["parameters"]}
    assert [node.step for node in settings.shown] == ["pressure", "E_upper", "E_lower", "refinement"]
    assert "needs pressure" in settings["pressure"].faults[0].message
    assert (listed["E_upper"].value, listed["E_upper"].dimensions, listed["depth"].value) == ("", (0, 2), "5")


def test_a_distribution_is_not_named_after_a_method():
    assert label("lognormal") == "Lognormal"
