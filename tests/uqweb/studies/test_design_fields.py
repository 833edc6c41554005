import pytest

from tests.designs import BEAM
from tests.studies import edited
from uqweb.studies.editor.form import add_row, bind, check, draft_of
from uqweb.studies.editor.renaming import rename
from uqweb.studies.editor.vocabulary import Holdings
from uqweb.studies.services import create_study

FRONT = {"kind": "optimization", "output": "g", "weights": [0, 1]}
WINNER = {"kind": "dominance", "output": "g", "candidates": [{"b": 110}, {"b": 150, "h": 300}]}
MAP = {"kind": "design_map", "failure": "g <= 0", "at": [{"b": 110, "h": 300}], "target": 0.01, "cost": "b * h"}


def asked(typed=None, **questions):
    """The first question's row, once these texts are typed into it."""
    draft = draft_of(BEAM | {"analyses": questions})
    for name, text in (typed or {}).items():
        draft.at(f"analyses.0.{name}").text = text
    form = bind(draft, Holdings())
    check(form)
    return form["analyses"]["0"]


@pytest.mark.parametrize(
    ("typed", "keys"),
    [
        ({}, {"output": "g", "weights": [0, 1]}),
        (
            {"statistic": "quantile", "probability": "5 %"},
            {"output": "g", "statistic": "quantile", "probability": 0.05},
        ),
        ({"_measure": "failure", "failure": "g < 1", "statistic": "std"}, {"failure": "g < 1"}),
    ],
)
def test_an_objective_keeps_only_the_keys_that_apply(typed, keys):
    row = asked(typed, best=FRONT)
    assert (row.value, row.valid) == ({"kind": "optimization", **keys}, True)


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("", None),
        ("additive", {"kind": "additive", "size": 0.1, "scale": "rms"}),
        ("multiplicative", {"kind": "multiplicative", "size": 0.1}),
    ],
)
def test_its_kind_turns_a_prediction_error_on(kind, table):
    typed = {"kind": kind, "size": "0.1", "scale": "rms"}
    row = asked({f"prediction_error.{key}": text for key, text in typed.items()}, winner=WINNER)
    assert (row.value.get("prediction_error"), row.valid) == (table, True)


def test_a_new_comparison_starts_with_two_rows_that_need_what_has_no_value():
    draft = draft_of(BEAM | {"analyses": {}})
    add_row(draft, "analyses", "dominance")
    row = bind(draft, Holdings())["analyses"]["0"]
    assert row.blanks == ["Output", "b of candidate 1", "b of candidate 2"]
    assert row["candidates"]["rows"]["0"]["h"].placeholder == "250"


def test_a_value_outside_the_box_is_marked_in_its_cell():
    candidate = asked({"candidates.rows.1.h": "900"}, winner=WINNER)["candidates"]["rows"]["1"]
    design = asked({"at.0.h": "900"}, map=MAP)["at"]["0"]
    for row in (candidate, design):
        assert "outside" in row["h"].faults[0].message


def test_only_a_front_is_offered_as_candidates():
    row = asked(
        {"candidates._as": "front", "candidates.front": "front"}, winner=WINNER, front=FRONT, **BEAM["analyses"]
    )
    assert (row["candidates"]["front"].choices, row.value["candidates"]) == ([("front", "front")], "front")


def test_a_new_name_reaches_constraints_candidates_and_costs():
    best = FRONT | {"constraints": [{"output": "b", "max": 150}, {"failure": "g < b", "max": 0.1}]}
    draft = draft_of(BEAM | {"analyses": {"best": best, "winner": WINNER, "map": MAP}})
    draft.at("inputs.0._was").text, draft.at("inputs.0._name").text = "b", "w"
    rename(draft, "inputs.0", Holdings())
    found = bind(draft, Holdings()).value["analyses"]

    assert found["best"]["constraints"] == [{"output": "w", "max": 150}, {"failure": "g < w", "max": 0.1}]
    assert found["winner"]["candidates"] == [{"w": 110}, {"w": 150, "h": 300}]
    assert (found["map"]["at"], found["map"]["cost"]) == ([{"w": 110, "h": 300}], "w * h")


def test_a_design_input_and_what_follows_it_have_previews(owner_client, project, owner):
    study = create_study(project=project, user=owner, document=edited({"inputs.f.mean": "h / 10"}, BEAM))
    page = owner_client.get(study.get_absolute_url()).text
    assert 'aria-label="A choice from 200 to 400"' in page
    assert '<path d="M40 13.4L40 39.4"/>' in page  # a quarter of the way
    assert "Cumulative probability, rising from 16 to 34" in page
