"""The fields of the questions about failure and about rarely passed values."""

import pytest

from analyses.reliability.spec import Reliability
from tests.studies import edited
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of
from uqweb.studies.editor.renaming import offer_renames, rename
from uqweb.studies.editor.vocabulary import Holdings
from uqweb.studies.merging import merge

NORMAL = {"kind": "random", "distribution": "normal", "mean": 1, "std": 2}
FAILURE = {"kind": "reliability", "failure": "g <= 0"}
ROD = {
    "inputs": {"R": NORMAL, "S": NORMAL},
    "model": {"formula": "g = R - S"},
    "analyses": {
        "steps": FAILURE | {"method": "subset_fixed_levels", "options": {"radius": {"R": 2}}},
        "learnt": FAILURE | {"method": "active", "options": {"batch": 2}},
        "rare": {"kind": "quantile", "output": "R", "probability": 0.05},
    },
}
RADIUS, STEPS, LEARNT = "analyses.0.options.radius", "analyses.steps.options", "analyses.learnt.options"


def typed(changes):
    return Draft.from_fields([*draft_of(ROD).fields(), *changes.items()])


def form_of(changes):
    form = bind(typed(changes), Holdings())
    check(form)
    return form


def test_the_budget_shows_at_once():
    questions = form_of({})["analyses"]
    assert [node.step for node in questions["2"].shown] == ["_name", "kind", "output", "probability", "budget"]
    assert questions["0"]["budget"] in questions["0"].shown


@pytest.mark.parametrize("method", Reliability.METHODS)
def test_no_option_is_folded_a_second_time(method):
    assert form_of({"analyses.0.method": method})["analyses"]["0"]["options"].fold == []


def test_choices_are_in_words():
    question = form_of({})["analyses"]["1"]
    assert dict(question["method"].choices)["sorm"] == "SORM"
    assert dict(question["options"]["learning"].choices)["eff"] == "Expected feasibility"
    assert dict(question["options"]["surrogate"].choices)["pce"] == "Polynomial chaos"
    assert dict(question["options"]["stopping"].choices)["beta_bounds"] == "β bounded"


@pytest.mark.parametrize(("chosen", "radius"), [("", 0.5), ("each", {"R": 2})])
def test_only_the_chosen_form_of_the_step_counts(chosen, radius):
    form = form_of({RADIUS: "0.5", f"{RADIUS}._as": chosen})
    assert form.value["analyses"]["steps"]["options"] == {"radius": radius}


@pytest.mark.parametrize("text", ["-1", "wide"])
@pytest.mark.parametrize(("chosen", "field", "marked"), [("", RADIUS, RADIUS), ("each", f"{RADIUS}.each.S", RADIUS)])
def test_a_bad_step_is_marked_beside_it(chosen, field, marked, text):
    form = form_of({f"{RADIUS}._as": chosen, field: text})
    (faulty,) = [node for node in form.walk() if node.faults]
    assert faulty.name in (field, f"{marked}.each")


def test_a_renamed_input_takes_its_step_and_quantile_along():
    draft = typed({"inputs.0._was": "R", "inputs.0._name": "fy"})
    offer_renames(draft, bind(draft, Holdings()), Holdings())
    rename(draft, "inputs.0", Holdings())

    questions = bind(draft, Holdings()).value["analyses"]
    assert (questions["steps"]["options"], questions["rare"]["output"]) == ({"radius": {"fy": 2}}, "fy")


@pytest.mark.parametrize(
    ("mine", "theirs"),
    [
        ({f"{STEPS}.radius.R": 3}, {f"{STEPS}.radius.S": 4}),
        ({f"{LEARNT}.stopping": "pf_bounds", f"{LEARNT}.tolerance": 0.1}, {f"{LEARNT}.batch": 4}),
        ({"analyses.rare.budget": 50}, {"analyses.rare.probability": 0.01}),
    ],
)
def test_unrelated_changes_merge(mine, theirs):
    merged = merge(ROD, edited(mine, ROD), edited(theirs, ROD), {})
    assert (merged.document, merged.clashes) == (edited(mine | theirs, ROD), [])


@pytest.mark.parametrize(
    ("mine", "theirs", "key"),
    [
        ({f"{STEPS}.radius.R": 3}, {f"{STEPS}.radius.R": 4}, f"{STEPS}.radius"),
        ({f"{STEPS}.radius.S": 3}, {f"{STEPS}.radius": 4}, f"{STEPS}.radius"),
        ({f"{STEPS}.radius.S": 3}, {f"{STEPS}.proposal": "normal"}, STEPS),
        ({f"{LEARNT}.tolerance": 0.1}, {f"{LEARNT}.stopping": "learning"}, LEARNT),
    ],
)
def test_changes_that_bear_on_each_other_clash(mine, theirs, key):
    sides = ROD, edited(mine, ROD), edited(theirs, ROD)
    assert [clash.key for clash in merge(*sides, {}).clashes] == [key]
    assert merge(*sides, {key: "theirs"}).document == sides[2]
