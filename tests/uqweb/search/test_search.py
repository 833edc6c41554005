import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.studies import TIE_ROD, finished_run
from uqweb.bin.services import move_to_bin
from uqweb.comments.services import add_comment
from uqweb.search.query import Query
from uqweb.studies.services import save_study


@pytest.fixture
def run(project, owner):
    run = finished_run(project, owner)
    add_comment(subject=run, user=owner, text="Béton <C30> is 5% off, as in Maßnahme Β")
    return run


def kinds(api, text, **more):
    return [hit["kind"] for hit in api.get("/api/v1/search/", {"q": text, **more}).json()["results"]]


def test_each_kind_is_found_by_its_own_words(api, run):
    expected = {
        "footbr": ["project"],
        "batch": ["dataset"],
        "coupons": ["dataset", "study"],
        "lognormal LOAD": ["study"],
        '"fy * area"': ["study"],
        '"area * fy"': [],
        "tie rod": ["study", "run"],
        "safety": ["run", "study"],
        "beton massnahme β": ["comment"],
        "beton footbridge": [],
        "distribution": [],  # a key of the stored JSON
    }
    assert {text: kinds(api, text) for text in expected} == expected
    assert kinds(api, "tie rod", kind="run") == ["run"]


def test_signs_stand_for_themselves(api, owner_client, run):
    assert kinds(api, "%") == ["comment"]
    for text in ["b_tch", ".*", "\\", '"', "((", "O'Neill", "\u0301"]:
        assert kinds(api, text) == []
    page = owner_client.get("/search/", {"q": "<c30>"}).text
    assert "<mark>&lt;C30&gt;</mark>" in page
    assert "<c30>" not in page.lower()


def test_only_ones_own_projects_are_searched(api_for, viewer, outsider, run):
    assert set(kinds(api_for(viewer), "o")) == {"project", "study", "dataset", "run", "comment"}
    assert kinds(api_for(outsider), "o") == []


def test_the_bin_and_earlier_versions_are_left_out(api, project, owner, run):
    save_study(study=run.study, user=owner, document=TIE_ROD | {"model": {"formula": "margin = fy - load"}})
    assert kinds(api, "area") == []
    move_to_bin(thing=run, user=owner)
    assert kinds(api, "o") == ["project", "study", "dataset"]
    move_to_bin(thing=project, user=owner)
    assert kinds(api, "o") == []


def test_a_result_is_listed_with_its_answer(owner_client, run):
    assert "The failure probability" in owner_client.get("/search/?q=safety&kind=run").text


def test_a_hit_leads_to_its_comment(api, run):
    [hit] = api.get("/api/v1/search/", {"q": "beton"}).json()["results"]
    assert hit["url"].endswith(run.comments.get().get_absolute_url())
    assert hit["excerpts"] == [f"owner: {run.comments.get().text}"]


@pytest.mark.parametrize(
    ("text", "advice"), [("", "Search all your projects"), ("a\0", "Nothing in your"), ("a" * 201, "Shorten it to 200")]
)
def test_a_query_that_cannot_be_used_gets_advice(api, owner_client, text, advice):
    assert advice in owner_client.get("/search/", {"q": text, "page": "x", "kind": "y"}).text
    assert api.get("/api/v1/search/", {"q": text}).status_code == 400


def test_marks_keep_their_place_where_folding_changes_the_length():
    assert Query.parse("mm2 beton").mark("Maß Béton mm²") == [
        ("Maß ", False),
        ("Béton", True),
        (" ", False),
        ("mm²", True),
    ]
    pieces = Query.parse("needle").excerpt("hay " * 200 + "needle" + " hay" * 200)
    assert [pieces[0], pieces[2], pieces[-1]] == [("…", False), ("needle", True), ("…", False)]


def test_queries_do_not_grow_with_the_hits(owner_client, project, owner):
    def queries_after(runs):
        for _ in range(runs):
            add_comment(subject=finished_run(project, owner), user=owner, text="A good rod")
        with CaptureQueriesContext(connection) as queries:
            assert "A good <mark>rod</mark>" in owner_client.get("/search/?q=rod").text
        return len(queries)

    assert queries_after(1) == queries_after(3)
