from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from tests.studies import TIE_ROD, edited
from uqweb.studies.merging import merge
from uqweb.studies.services import create_study, save_edits, save_study

CONSTANT = {"kind": "constant", "value": 1}
AREA, MARGIN = TIE_ROD["model"]["formula"].split("\n")


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=TIE_ROD)


@pytest.mark.parametrize(
    ("mine", "theirs"),
    [
        ({"inputs.load.mean": 260}, {"inputs.load.std": 35}),
        ({"inputs.load.mean": 260}, {"inputs.load.mean": 260, "title": "Rod"}),
        ({"inputs.load.description": "Wind"}, {"inputs.load.distribution": "gumbel"}),
        ({"inputs.a": CONSTANT}, {"inputs.b": CONSTANT}),
        ({"analyses.strength": None}, {"analyses.safety.seed": 0}),
        ({"dependence": [{"inputs": ["fy", "load"], "kendall": 0.2}]}, {"model.units": {"margin": "MPa"}}),
    ],
)
def test_changes_to_different_keys_merge(mine, theirs):
    for one, other in [(mine, theirs), (theirs, mine)]:
        merged = merge(TIE_ROD, edited(one), edited(other), {})
        assert (merged.document, merged.clashes) == (edited(mine | theirs), [])


def test_formulas_merge_by_line():
    mine = edited({"model.formula": f"d = 2\narea = d^2\n{MARGIN}"})
    theirs = edited({"model.formula": f"{AREA}\n# Safety\nk = 1.5\n{MARGIN} * k\n"})
    merged = merge(TIE_ROD, mine, theirs, {})
    assert merged.document["model"]["formula"] == f"d = 2\narea = d^2\n# Safety\nk = 1.5\n{MARGIN} * k"


def test_a_new_order_is_kept_from_either_side():
    turned, other = edited({"inputs": dict(reversed(TIE_ROD["inputs"].items()))}), edited({"title": "Rod"})
    for sides in [(turned, other), (other, turned)]:
        assert list(merge(TIE_ROD, *sides, {}).document["inputs"]) == ["load", "fy"]


@pytest.mark.parametrize(
    ("mine", "theirs", "key"),
    [
        ({"inputs.load.mean": 260}, {"inputs.load.mean": 270}, "inputs.load.mean"),
        ({"inputs.load.mean": 260}, {"inputs.load": None}, "inputs.load"),
        ({"inputs.load.truncate": [0, 400]}, {"inputs.load.unit": "GPa"}, "inputs.load"),
        ({"inputs.load.std": 35}, {"inputs.load.std": None, "inputs.load.cov": 0.1}, "inputs.load"),
        ({"inputs.a": CONSTANT}, {"inputs.a": CONSTANT | {"value": 2}}, "inputs.a"),
        ({"model.formula": f"area = 2\n{MARGIN}"}, {"model.formula": f"area = 3\n{MARGIN}"}, "model.formula.area"),
    ],
)
def test_a_clash_goes_as_chosen(mine, theirs, key):
    sides = TIE_ROD, edited(mine), edited(theirs)
    assert [(clash.key, clash.choice) for clash in merge(*sides, {}).clashes] == [(key, None)]
    assert merge(*sides, {key: "mine"}).document == edited(mine)
    assert merge(*sides, {key: "theirs"}).document == edited(theirs)


def test_saves_at_the_same_moment_all_count(transactional_db, study, owner):
    def save(name):
        try:
            save_edits(study=study, user=owner, document=edited({f"inputs.{name}": CONSTANT}), base=1)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, "abcd"))
    assert set(study.latest.document["inputs"]) == {"fy", "load", *"abcd"}


def test_the_api_merges_and_asks_about_clashes(api, study, editor):
    url = f"/api/v1/studies/{study.pk}/"
    save_study(study=study, user=editor, document=edited({"inputs.load.mean": 270}))
    theirs = {"key": "inputs.load.mean", "place": "Input load, mean", "before": "250", "after": "270"}

    merged = api.put(url, {"version": 1, "document": edited({"title": "Rod"})}).json()
    assert (merged["version"], merged["title"], merged["merged"]) == (3, "Rod", [theirs])
    assert merged["document"]["inputs"]["load"]["mean"] == 270

    body = {"version": 1, "document": edited({"inputs.load.mean": 260})}
    refused = api.put(url, body)
    assert (refused.status_code, refused.json()["latest"]) == (409, 3)
    assert "owner has saved version 3" in refused.json()["detail"]
    assert refused.json()["clashes"] == [
        {"key": theirs["key"], "mine": [theirs | {"after": "260"}], "theirs": [theirs]}
    ]

    body["choices"] = {theirs["key"]: "mine"}
    assert [api.put(url, body | more).status_code for more in ({}, {"against": 2}, {"against": 3})] == [400, 409, 200]
    assert study.latest.document == {"format": 1} | edited({"title": "Rod", "inputs.load.mean": 260})


def test_the_api_saves_no_merge_that_is_invalid(api, study, editor):
    save_study(study=study, user=editor, document=edited({"inputs.load": None, "model.formula": "margin = fy"}))
    mine = edited({"analyses.strength.input": "load"})
    refused = api.put(f"/api/v1/studies/{study.pk}/", {"version": 1, "document": mine})
    assert (refused.status_code, [f["key"] for f in refused.json()["faults"]]) == (409, ["analyses.strength.input"])


@pytest.mark.parametrize("version", [{}, {"version": 2}, {"version": 10**30}, {"version": "x"}])
def test_the_api_needs_the_version_that_was_read(api, study, version):
    refused = api.put(f"/api/v1/studies/{study.pk}/", {"document": {}, **version})
    assert (refused.status_code, refused.json()["errors"][0]["key"]) == (400, "version")
