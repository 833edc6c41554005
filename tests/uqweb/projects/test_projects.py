from unittest.mock import ANY

import pytest
from django.contrib.auth.models import AnonymousUser
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

import analyses
from uqweb.accounts.services import create_user
from uqweb.datasets.services import add_dataset
from uqweb.projects.access import permitted
from uqweb.projects.models import Project, Role
from uqweb.projects.services import create_project
from uqweb.runs.models import Run
from uqweb.runs.services import start_run
from uqweb.studies.services import create_study, save_study

DOCUMENT = {
    "title": "Margin",
    "inputs": {"g": {"kind": "parametric_pbox", "distribution": "normal", "mean": [2, 3], "std": 1}},
    "model": {"formula": "margin = g"},
    "analyses": {"safety": {"kind": "reliability", "failure": "margin <= 0", "target_beta": 2.5}},
}


@pytest.fixture(scope="module")
def result():
    return analyses.run(DOCUMENT)["analyses"]["safety"]


def add_run(project, user, **outcome):
    run = start_run(study=create_study(project=project, user=user, document=DOCUMENT), analysis="safety", user=user)
    Run.objects.filter(pk=run.pk).update(**outcome)
    return run


def test_the_filter_goes_by_role(project, owner, editor, viewer, outsider):
    people = [owner, editor, viewer, outsider, AnonymousUser()]
    seen = {role: [permitted(Project, user, role).count() for user in people] for role in Role}
    assert seen == {Role.VIEWER: [1, 1, 1, 0, 0], Role.EDITOR: [1, 1, 0, 0, 0], Role.OWNER: [1, 0, 0, 0, 0]}


@pytest.mark.parametrize(
    ("who", "read", "change"), [("owner", 200, 200), ("editor", 200, 403), ("viewer", 200, 403), ("outsider", 404, 404)]
)
def test_each_role_on_each_route(request, project, client_for, api_for, who, read, change):
    user = request.getfixturevalue(who)
    client, api, url = client_for(user), api_for(user), f"/api/v1/projects/{project.pk}/"
    assert client.get(project.get_absolute_url()).status_code == read
    assert [api.get(url + part).status_code for part in ("", "members/", "activity/")] == [read] * 3
    assert (
        ("Footbridge" in client.get("/").text) == ("Footbridge" in api.get("/api/v1/projects/").text) == (read == 200)
    )
    assert client.post(reverse("projects:edit", args=[project.pk]), {"name": "A"}, follow=True).status_code == change
    assert api.patch(url, {"name": "B"}).status_code == change
    assert Project.objects.get().name == ("B" if change == 200 else "Footbridge")


def test_visitors_must_sign_in(client, project):
    assert client.get(project.get_absolute_url()).url.startswith("/accounts/login/")
    assert client.get("/api/v1/projects/").status_code == 401


def test_a_new_project_says_what_to_do_next(owner_client):
    page = owner_client.post(reverse("projects:new"), {"name": "<b>Pier</b>"}, follow=True).text
    assert "<h1>&lt;b&gt;Pier&lt;/b&gt;</h1>" in page
    assert "<b>Pier" not in page
    assert all(words in page for words in ('type="file"', "No studies yet", "No results yet"))


def test_a_viewer_is_offered_nothing_to_change(project, viewer, client_for):
    page = client_for(viewer).get(project.get_absolute_url()).text
    assert not any(words in page for words in ('type="file"', "New study", "Edit project"))


def test_a_refused_form_keeps_what_was_typed(owner_client):
    page = owner_client.post(reverse("projects:new"), {"name": " ", "description": "Span of 30 m"}).text
    assert "Give the project a name." in page
    assert "Span of 30 m" in page


def test_the_api_creates_renames_and_records(api):
    made = api.post("/api/v1/projects/", {"name": "Pier", "description": "Old"})
    assert made.status_code == 201
    url = f"/api/v1/projects/{made.json()['id']}/"
    assert api.patch(url, {"name": "Quay"}).json() == made.json() | {"name": "Quay"}
    assert api.get(url + "members/").json()["results"] == [{"id": ANY, "user": "owner", "role": "owner"}]
    assert [line["subject"] for line in api.get(url + "activity/").json()["results"]] == ["Quay", "Pier"]
    assert api.patch(url, {"name": "x" * 201}).json()["errors"][0]["key"] == "name"


def test_lists_are_paged(api, owner):
    for name in "abc":
        create_project(user=owner, name=name)
    first = api.get("/api/v1/projects/?page_size=2").json()
    assert [row["name"] for row in first["results"] + api.get(first["next"]).json()["results"]] == ["c", "b", "a"]


def test_a_result_shows_its_sentence_and_that_its_study_has_changed(project, owner, owner_client, result):
    run = add_run(project, owner, status="done", result=result)
    page = owner_client.get(project.get_absolute_url()).text
    assert "The failure probability" in page
    assert "Target not decided" in page
    assert "changed since" not in page
    save_study(study=run.study, user=owner, document=DOCUMENT | {"title": "Other"})
    assert "changed since" in owner_client.get(project.get_absolute_url()).text


def test_the_results_reload_only_while_a_run_is_under_way(project, owner, owner_client):
    add_run(project, owner, status="running")
    headers = {"HX-Request": "true", "HX-Target": "results"}
    assert "every 2s" in owner_client.get(project.get_absolute_url(), headers=headers).text
    Run.objects.update(status="failed", message="No finite number.")
    part = owner_client.get(project.get_absolute_url(), headers=headers).text
    assert "No finite number." in part
    assert "every 2s" not in part
    assert "<html" not in part


def test_queries_do_not_grow_with_the_rows(project, owner, owner_client, result):
    def queries_after_adding(numbers):
        for number in numbers:
            user = create_user(username=f"editor{number}", password=None)
            project.memberships.create(user=user, role=Role.EDITOR)
            add_dataset(project=project, user=user, name=f"{number}.csv", content=b"x\n1\n2\n")
            add_run(project, user, status="done", result=result)
            create_project(user=owner, name=str(number))
        with CaptureQueriesContext(connection) as queries:
            assert owner_client.get("/").status_code == owner_client.get(project.get_absolute_url()).status_code == 200
        return len(queries)

    assert queries_after_adding([0]) == queries_after_adding(range(1, 5))
