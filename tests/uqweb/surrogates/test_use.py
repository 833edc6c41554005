"""The pages and the API of a stored surrogate."""

import csv
import html
import io
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.studies import edited
from tests.surrogates import FIT, TABLE, fitted
from uqweb.datasets.services import add_dataset
from uqweb.studies.services import create_study
from uqweb.surrogates.services import add_surrogate


def rows(response):
    return list(csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig"))))


def predicted(api, version, content):
    body = {"file": SimpleUploadedFile("points.csv", content)}
    return api.post(f"/api/v1/surrogates/{version.surrogate_id}/predict/table/", body, format="multipart")


def test_it_is_listed_linked_and_found(version, project, owner_client, api):
    for url in (project.get_absolute_url(), version.run.get_absolute_url(), "/search/?q=fit&kind=surrogate"):
        assert version.surrogate.get_absolute_url() in owner_client.get(url).text
    assert api.get(f"/api/v1/projects/{project.pk}/surrogates/").json()["results"][0]["latest"]["output"] == "y"
    assert api.get(f"/api/v1/runs/{version.run_id}/").json()["surrogate"] == str(version.surrogate_id)


def test_the_python_lines_load_the_download(version, owner_client, api, tmp_path, monkeypatch):
    download = api.get(f"/api/v1/surrogates/{version.surrogate_id}/download/npz/")
    (tmp_path / download.filename).write_bytes(download.getvalue())
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(
        html.unescape(re.search('id="python">(.*?)</', owner_client.get(version.get_absolute_url()).text, re.S)[1]),
        names,
    )
    assert names["y"] == pytest.approx([names["X"][0][0] * names["X"][0][1]])


def test_points_are_matched_by_name_and_extrapolation_is_marked(version, api):
    found = api.post(
        f"/api/v1/surrogates/{version.surrogate_id}/predict/", {"points": {"b": [15, 15], "a": [2, 9]}}
    ).json()
    assert found["value"] == pytest.approx([30, 135])
    assert found["lower"][0] <= found["value"][0] <= found["upper"][0]
    assert [repr(flag) for flag in found["outside"]] == ["False", "True"]


@pytest.mark.parametrize(
    ("points", "key"),
    [
        ({"a": [1]}, "points.b"),
        ({"a": [1], "b": [1], "c": [1]}, "points.c"),
        ({"a": [1], "b": [1, 2]}, "points"),
        ({"a": ["nan"], "b": [1]}, "points.a"),
        ([[1, 2]], "points"),
    ],
)
def test_bad_points_are_refused(version, api, points, key):
    response = api.post(f"/api/v1/surrogates/{version.surrogate_id}/predict/", {"points": points})
    assert response.json()["errors"][0]["key"].startswith(key)


@pytest.mark.parametrize(
    ("typed", "words"),
    [(["2", "15"], "30 kN"), (["9", "15"], "a is outside"), (["", "15"], "number for a"), (["1e300"] * 2, "no finite")],
)
def test_the_sliders_get_an_answer_in_words(version, viewer_client, typed, words):
    assert words in viewer_client.post(f"/surrogates/{version.surrogate_id}/versions/1/point/", {"x": typed}).text


def test_a_table_comes_back_with_every_row(version, api):
    content = b"case;b;a [m]\n=one;15;2,5\ntwo;15;9\nthree;;2\nfour;12;<2\nfive;12;2\n"
    found = rows(predicted(api, version, content))
    assert [row["extrapolation"] for row in found] == ["no", "yes", "", "", "no"]
    assert (found[0]["case"], found[0]["a [m]"], found[0]["file row"]) == ("'=one", "2.5", "2")
    assert float(found[0]["y predicted [kN]"]) == pytest.approx(37.5)
    assert (found[2]["y predicted [kN]"], found[2]["note"]) == ("", "no prediction: b is not one number")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a,c\n1,2\n2,3\n", 'no column "b"'),
        (b"a [mm],b\n1500,12\n2500,13\n", "is in mm, but"),
        (b"a,b\n1,12\n2,1x3\n3,14\n", "row 3"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(version, api, content, words):
    assert words in predicted(api, version, content).json()["detail"]


def test_a_dataset_can_stand_for_the_file(version, project, owner, viewer_client):
    dataset = add_dataset(project=project, user=owner, name="points.csv", content=b"a,b\n2,15\n2,16\n")
    url = f"/surrogates/{version.surrogate_id}/versions/1/table/"
    assert len(rows(viewer_client.post(url, {"dataset": dataset.pk}))) == 2
    assert "Choose either" in viewer_client.post(url).text


def test_an_upload_is_checked_and_can_be_a_model(project, owner_client, api):
    url = f"/projects/{project.pk}/surrogates/new/"
    refused = owner_client.post(url, {"file": SimpleUploadedFile("x.npz", b"no zip"), "name": "typed"})
    assert (refused.status_code, project.surrogates.count()) == (400, 0)
    assert 'value="typed"' in refused.text
    page = owner_client.post(url, {"file": SimpleUploadedFile("deck.npz", fitted()[1])}, follow=True)
    assert "It was uploaded" in page.text
    assert api.post(f"/api/v1/surrogates/{project.surrogates.get().pk}/studies/").status_code == 201
    document = project.studies.get().latest.document
    assert (document["model"]["surrogate"], document["inputs"]["b"]["kind"]) == ("deck", "interval")


def test_an_earlier_version_is_used_by_its_checksum_with_the_inputs_of_its_study(version, project, owner, owner_client):
    add_surrogate(project=project, user=owner, name="fit", content=fitted(100)[1])
    owner_client.post(f"/surrogates/{version.surrogate_id}/versions/1/study/")
    document = project.studies.first().latest.document
    assert (document["model"]["checksum"], document["inputs"]) == (version.checksum, FIT["inputs"])


def test_a_design_needs_no_table_yet_and_follows_its_seed(project, owner, owner_client, api):
    url = f"/studies/{create_study(project=project, user=owner, document=TABLE).pk}/design/"
    found = rows(owner_client.get(url, {"count": 10}))
    assert sorted(int(float(row["b"])) for row in found) == list(range(10, 20))  # one in each tenth
    assert rows(api.get(f"/api/v1{url}?count=10")) == found != rows(api.get(f"/api/v1{url}?count=10&seed=1"))
    assert api.get(f"/api/v1{url}?count=1").json()["errors"][0]["key"] == "count"


def test_a_design_tells_of_missing_data(project, owner, owner_client):
    data = {"kind": "data", "dataset": "gone.csv", "column": "a", "inference": "moments", "distribution": "normal"}
    study = create_study(project=project, user=owner, document=edited({"inputs.a": data}, FIT))
    assert "no dataset named" in owner_client.get(f"/studies/{study.pk}/design/?count=10").text
