import pytest
from django.core.exceptions import PermissionDenied

from analyses.errors import StudyError
from tests.studies import TIE_ROD
from uqweb.studies.models import Study
from uqweb.studies.services import create_study, save_study


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=TIE_ROD)


def test_saving_adds_a_version_and_leaves_the_old_one(study, editor):
    save_study(study=study, user=editor, document=TIE_ROD | {"title": "Thicker rod"})

    versions = [(v.number, v.document["title"], v.saved_by.username) for v in study.versions.all()]
    assert versions == [(2, "Thicker rod", "editor"), (1, "Tie rod", "owner")]
    assert Study.objects.get().title == "Thicker rod"


def test_saving_without_a_change_adds_no_version(study, owner):
    save_study(study=study, user=owner, document=TIE_ROD)
    assert study.latest.number == 1


def test_the_order_of_the_inputs_is_a_change_and_is_kept(study, owner):
    save_study(study=study, user=owner, document=TIE_ROD | {"inputs": dict(reversed(TIE_ROD["inputs"].items()))})
    assert [list(version.document["inputs"]) for version in study.versions.all()] == [["load", "fy"], ["fy", "load"]]


def test_an_invalid_document_is_not_saved(study, owner):
    with pytest.raises(StudyError, match="modle"):
        save_study(study=study, user=owner, document={"modle": {}})
    assert study.versions.count() == 1


def test_a_viewer_cannot_create_or_save(study, viewer):
    with pytest.raises(PermissionDenied):
        create_study(project=study.project, user=viewer, document=TIE_ROD)
    with pytest.raises(PermissionDenied):
        save_study(study=study, user=viewer, document={})


def test_the_api_creates_lists_saves_and_reads_versions(api, project):
    created = api.post(f"/api/v1/projects/{project.pk}/studies/", {"document": TIE_ROD})
    assert created.status_code == 201
    url = f"/api/v1/studies/{created.json()['id']}/"

    assert api.put(url, {"document": {}, "version": 1}).json()["version"] == 2

    assert [s["title"] for s in api.get(f"/api/v1/projects/{project.pk}/studies/").json()["results"]] == [
        "Untitled study"
    ]
    assert api.get(url).json()["document"] == {"format": 1}
    assert [version["number"] for version in api.get(f"{url}versions/").json()["results"]] == [2, 1]
    assert api.get(f"{url}versions/1/").json()["document"] == {"format": 1, **TIE_ROD}
    assert api.get(f"{url}versions/3/").status_code == api.get(f"{url}versions/{10**30}/").status_code == 404


@pytest.mark.parametrize(
    ("body", "key", "line"),
    [
        ({}, "document", None),
        ({"document": None}, "document", None),
        ({"document": [1]}, "", None),
        ({"document": {"inputs": {"d": {"kind": "constant", "valeu": 1}}}}, "inputs.d.valeu", None),
        ({"document": TIE_ROD | {"model": {"formula": "a = 1\nmargin = fy +* load"}}}, "model.formula", 2),
    ],
)
def test_the_api_names_the_key_at_fault(api, project, body, key, line):
    response = api.post(f"/api/v1/projects/{project.pk}/studies/", body)

    assert response.status_code == 400
    assert [(fault["key"], fault["line"]) for fault in response.json()["errors"]] == [(key, line)]
    assert not Study.objects.exists()


def test_the_api_hides_studies_from_outsiders_and_lets_viewers_only_read(study, api_for, viewer, outsider):
    listing, url = f"/api/v1/projects/{study.project_id}/studies/", f"/api/v1/studies/{study.pk}/"
    for user, reading, writing in [(viewer, 200, 403), (outsider, 404, 404)]:
        api, body = api_for(user), {"document": {}}
        assert {api.get(path).status_code for path in (listing, url, f"{url}versions/", f"{url}versions/1/")} == {
            reading
        }
        assert {api.post(listing, body).status_code, api.put(url, body).status_code} == {writing}
