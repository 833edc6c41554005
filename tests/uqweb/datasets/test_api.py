import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from uqweb.datasets import services


@pytest.fixture
def upload(api, project):
    def upload(content, name="coupons.csv", client=api):
        file = SimpleUploadedFile(name, content)
        return client.post(f"/api/v1/projects/{project.pk}/datasets/", {"file": file}, format="multipart")

    return upload


def test_upload_list_and_read(upload, api, project, coupons):
    response = upload(coupons)
    body = response.json()

    assert (response.status_code, body["name"], body["status"], body["version"]) == (201, "coupons.csv", "ready", 1)
    assert (body["columns"][1]["unit"], body["columns"][1]["statistics"]["n"]) == ("MPa", 12)
    assert (body["read"], body["read_in_force"]["separator"]) == ({}, ",")
    assert api.get(f"/api/v1/datasets/{body['id']}/").json() == body
    assert api.get(f"/api/v1/projects/{project.pk}/datasets/").json()["results"] == [body]


def test_a_large_file_is_answered_before_it_is_read(sent, upload, coupons):
    body = upload(coupons).json()
    assert (body["status"], body["progress"], body["columns"], body["skipped"]) == ("reading", 0, [], [])


def test_an_unreadable_file_says_why(upload):
    body = upload(b"%PDF-1.7\n" + bytes(range(256)), "report.pdf").json()
    assert body["status"] == "failed"
    assert "report.pdf" in body["problem"]["message"]


def test_a_choice_is_sent_back_as_the_options(upload, api, ambiguous):
    body = upload(ambiguous).json()
    problem = body["problem"] or body["columns"][1]["problem"]
    read = next(choice["read"] for choice in problem["choices"] if choice["read"]["decimal"] == ",")

    body = api.patch(f"/api/v1/datasets/{body['id']}/", {"read": read}).json()
    assert (body["status"], body["columns"][1]["statistics"]["mean"]) == ("ready", 2.5)


@pytest.mark.parametrize(
    ("body", "key"),
    [
        ({}, "read"),
        ({"read": [1]}, "read"),
        ({"read": {"seperator": ";"}}, "read.seperator"),
        ({"read": {"encoding": "rot13"}}, "read.encoding"),
        ({"read": {"header_row": -1}}, "read.header_row"),
    ],
)
def test_bad_options_name_their_key(api, dataset, body, key):
    response = api.patch(f"/api/v1/datasets/{dataset.pk}/", body)
    assert (response.status_code, response.json()["errors"][0]["key"]) == (400, key)


def test_bad_uploads_are_refused(upload, api, project, monkeypatch):
    monkeypatch.setattr(services, "MAX_BYTES", 10)
    url = f"/api/v1/projects/{project.pk}/datasets/"
    two = {"file": [SimpleUploadedFile(name, b"1\n2\n") for name in ("a.csv", "b.csv")]}
    responses = [upload(b""), upload(b"1\n" * 6), *(api.post(url, data, format="multipart") for data in ({}, two))]
    assert [(r.status_code, r.json()["errors"][0]["key"]) for r in responses] == [(400, "file")] * 4


def test_every_version_can_be_downloaded(api, add, dataset, coupons):
    add(b"x\r\n1\r\n2\r\n")
    url = f"/api/v1/datasets/{dataset.pk}/download/"

    assert api.get(url, headers={"Accept": "text/csv"}).getvalue() == b"x\r\n1\r\n2\r\n"
    assert api.get(url, {"version": 1}).getvalue() == coupons
    assert [api.get(url, {"version": version}).status_code for version in (3, "first")] == [404, 400]


@pytest.mark.parametrize(("role", "reads", "writes"), [("viewer", 200, 403), ("outsider", 404, 404)])
def test_roles(request, api_for, upload, dataset, coupons, role, reads, writes):
    client, url = api_for(request.getfixturevalue(role)), f"/api/v1/datasets/{dataset.pk}/"
    for path in (url, f"{url}download/", f"{url}skipped/", f"/api/v1/projects/{dataset.project_id}/datasets/"):
        assert client.get(path).status_code == reads
    assert client.patch(url, {"read": {}}).status_code == writes
    assert upload(coupons, client=client).status_code == writes
