import pytest
from django.urls import reverse

from tests.studies import TIE_ROD, edited
from uqweb.studies.services import create_study, save_study


@pytest.fixture
def study(project, owner, editor):
    study = create_study(project=project, user=owner, document=TIE_ROD)
    save_study(study=study, user=editor, document=edited({"inputs.load.mean": 270}))
    return save_study(study=study, user=editor, document=edited({"inputs.load.mean": 280, "title": "<b>Rod"}))


def test_the_difference_between_any_two_versions(client_for, viewer, api, study):
    client, url = client_for(viewer), reverse("studies:difference", args=[study.pk])
    page = client.get(url, {"old": 1, "new": 3}).text
    assert ("was </span>250" in page, "&lt;b&gt;Rod</ins>" in page, "/restore/" in page) == (True, True, False)
    assert "was </span>270" in client.get(url).text
    assert client.get(url, {"old": "x"}).status_code == 404

    url = f"/api/v1/studies/{study.pk}/difference/"
    assert [change["after"] for change in api.get(url, {"old": 1}).json()["results"]] == ["<b>Rod", "280"]
    assert api.get(url, {"old": 1, "new": 9}).json()["errors"][0]["key"] == "new"


def test_restoring_adds_a_version_unless_one_was_unseen(owner_client, study):
    url = reverse("studies:restore", args=[study.pk, 1])
    assert "editor has saved version 3" in owner_client.post(url, {"version": 2}, follow=True).text
    assert "Not restored" in owner_client.post(url, follow=True).text
    assert "restored as version 4" in owner_client.post(url, {"version": 3}, follow=True).text
    assert study.latest.document == {"format": 1} | TIE_ROD
    assert study.project.activities.filter(verb="restored version 1 of").exists()


def test_the_api_restores(api, study):
    url = f"/api/v1/studies/{study.pk}/versions/1/restore/"
    assert api.post(url, {"version": 2}).status_code == 409
    assert api.post(url, {"version": 3}).json()["document"] == {"format": 1} | TIE_ROD


def test_a_duplicate_starts_its_own_history(owner_client, api, study, project):
    response = owner_client.post(reverse("studies:duplicate", args=[study.pk]) + "?version=1")
    copy = project.studies.get(title="Copy of Tie rod")
    assert (response.url, copy.latest.number) == (copy.get_absolute_url(), 1)

    made = api.post(f"/api/v1/studies/{study.pk}/duplicate/", {"title": "Other"}).json()
    assert (made["title"], made["document"]["inputs"]["load"]["mean"]) == ("Other", 280)


def test_a_viewer_neither_restores_nor_duplicates(client_for, api_for, viewer, study):
    for path in (f"/studies/{study.pk}/versions/1/restore/", f"/studies/{study.pk}/duplicate/"):
        assert client_for(viewer).post(path, {"version": 3}).status_code == 403
        assert api_for(viewer).post(f"/api/v1{path}", {"version": 3}).status_code == 403
