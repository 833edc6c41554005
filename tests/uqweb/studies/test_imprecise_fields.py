"""The fields of pinching, of the searches for bounds, and of an unknown dependence."""

import pytest

from analyses.question import EVOLUTION
from uqweb.studies.editor.draft import Draft
from uqweb.studies.editor.form import bind, check, draft_of
from uqweb.studies.editor.vocabulary import Holdings

NORMAL = {"kind": "random", "distribution": "normal", "mean": 1, "std": 2}
DATA = {"kind": "data", "values": [4, 5, 7], "inference": "confidence_box", "distribution": "normal"}
NEXT = {"kind": "pinching", "failure": "g <= 0", "target_beta": 3, "options": {"cov": 0.05}}
ROD = {
    "inputs": {"R": DATA, "S": NORMAL},
    "dependence": [{"inputs": ["R", "S"], "copula": "student_t", "kendall": 0.3, "dof": 4}],
    "model": {"formula": "g = R - S"},
    "analyses": {"next": NEXT, "spread": {"kind": "propagation", "output": "g"}},
}


def form_of(changes, document=ROD):
    form = bind(Draft.from_fields([*draft_of(document).fields(), *changes.items()]), Holdings())
    check(form)
    return form


def steps(node):
    return {child.step for child in node.children}


def test_pinching_an_output_drops_what_belongs_to_failure():
    form = form_of({"analyses.0._narrow": "output", "analyses.0.output": "g", "analyses.0.additional": "10, 30"})
    assert form.valid
    assert form.value["analyses"]["next"] == {"kind": "pinching", "output": "g", "additional": [10, 30]}


@pytest.mark.parametrize(
    ("changes", "offered", "left_out"),
    [({}, "ego_ak_mcs", "augmented_pce"), ({"analyses.0._narrow": "output"}, "augmented_pce", "ego_ak_mcs")],
)
def test_pinching_offers_the_methods_of_its_measure(changes, offered, left_out):
    methods = dict(form_of(changes)["analyses"]["0"]["method"].choices)
    assert offered in methods
    assert left_out not in methods


def test_a_forecast_is_offered_only_with_data():
    without = ROD | {"inputs": {"R": NORMAL, "S": NORMAL}}
    assert "additional" in steps(form_of({})["analyses"]["0"]) - steps(form_of({}, without)["analyses"]["0"])


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, False),
        ({"analyses.1.options.optimizer": "evolution_strategy"}, True),
        ({"analyses.1.method": "evolution_strategy"}, True),
    ],
)
def test_the_evolution_options_show_only_with_that_search(changes, shown):
    form = form_of({"analyses.1.options.offspring": "7"} | changes)
    assert steps(form["analyses"]["1"]["options"]) & set(EVOLUTION) == (set(EVOLUTION) if shown else set())
    assert form.value["analyses"]["spread"].get("options", {}).get("offspring") == (7 if shown else None)


def test_an_unknown_dependence_takes_no_correlation():
    form = form_of({"dependence.0.copula": "unknown"})
    assert form.valid
    assert form.value["dependence"] == [{"inputs": ["R", "S"], "copula": "unknown"}]
