"""What all apps share: headers, static files, error pages, health, the schema and the broker."""

import gzip
from pathlib import Path
from uuid import uuid4

import pytest
from django.contrib.staticfiles import finders
from django.core.management import call_command
from django.db import OperationalError
from django.test import Client
from kombu import Connection

from uqweb.links import absolute


def fail(*args, **kwargs):
    raise OperationalError("a detail for the log only")


@pytest.mark.parametrize("path", ["/accounts/login/", "/nowhere", "/healthz", "/static/css/uqweb.css"])
def test_every_response_has_the_policy(client, db, path):
    assert "script-src 'self';" in client.get(path)["Content-Security-Policy"]


def test_plotly_is_compressed_and_sent_once(client):
    response = client.get("/static/plotly/plotly.min.js", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(response.getvalue()) == Path(finders.find("plotly/plotly.min.js")).read_bytes()
    again = client.get("/static/plotly/plotly.min.js", headers={"If-None-Match": response["ETag"]})
    assert again.status_code == 304


def test_health_follows_the_database(client, db, monkeypatch):
    assert client.get("/healthz").status_code == 200
    monkeypatch.setattr("django.db.models.QuerySet.exists", fail)
    assert client.get("/healthz").status_code == 503


def test_links_prefer_the_public_address(rf, settings):
    assert absolute(rf.get("/"), "/s/1/") == "http://testserver/s/1/"
    settings.PUBLIC_URL = "https://uq.example.org"
    assert absolute(rf.get("/"), "/s/1/") == "https://uq.example.org/s/1/"


def test_an_unknown_host_is_told_the_setting(client):
    response = client.get("/", headers={"Host": "other.example.org"})
    assert response.status_code == 400
    assert "UQWEB_PUBLIC_URL" in response.text


def test_not_found_is_a_page_or_json(owner_client, api):
    assert "<h1>Not found</h1>" in owner_client.get("/nowhere").text
    assert api.get("/api/v1/projects/no-id/").json() == api.get(f"/api/v1/projects/{uuid4()}/").json()


def test_a_form_without_its_token_says_what_to_do(owner):
    client = Client(enforce_csrf_checks=True)
    client.force_login(owner)
    response = client.post("/projects/new/", {"name": "Pier"})
    assert response.status_code == 403
    assert "reload the page" in response.text
    assert client.post("/api/v1/projects/", {"name": "Pier"}).status_code == 403


def test_a_server_error_keeps_its_cause_for_the_log(owner_client, monkeypatch):
    monkeypatch.setattr("uqweb.projects.overview.projects_of", fail)
    owner_client.raise_request_exception = False
    response = owner_client.get("/")
    assert response.status_code == 500
    assert "Something went wrong" in response.text
    assert "a detail" not in response.text


def test_htmx_sends_the_whole_page_to_sign_in(client, project):
    headers = {"HX-Request": "true", "HX-Current-URL": "http://testserver/here/"}
    response = client.get(project.get_absolute_url(), headers=headers)
    assert response["HX-Redirect"] == "/accounts/login/?next=%2Fhere%2F"


@pytest.mark.parametrize(
    "body",
    ["{", "[]", "null", '{"name": NaN}', '{"name": "\\ud800"}', '{"name": "\\u0000"}', "[" * 100_000, b"\xff"],
    ids=lambda body: repr(body[:20]),
)
def test_a_bad_body_gets_the_one_form_of_refusal(api, body):
    response = api.post("/api/v1/projects/", body, content_type="application/json")
    assert response.status_code == 400
    assert set(response.json()["errors"][0]) == {"key", "message", "line", "column"}


def test_a_body_beyond_the_limit_is_refused(api, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 2**20
    response = api.post("/api/v1/projects/", {"name": "Pier", "padding": "x" * 2**20})
    assert response.status_code == 400
    assert "1 MB" in response.json()["detail"]


def test_the_schema_is_valid_and_public(client, db, tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=tmp_path / "schema.yaml")
    schema = client.get("/api/v1/schema/?format=json").json()
    assert "/api/v1/projects/" in schema["paths"]
    assert "tokenAuth" in schema["components"]["securitySchemes"]


def test_the_broker_delivers_in_order_and_passes_over_a_draft(tmp_path):
    (tmp_path / f"0_{uuid4()}").touch()
    options = {"data_folder_in": str(tmp_path), "data_folder_out": str(tmp_path)}
    with Connection(transport="uqweb.broker:Transport", transport_options=options) as connection:
        queue = connection.SimpleQueue("jobs")
        for number in range(5):
            queue.put(number)
        assert [queue.get_nowait().payload for _ in range(5)] == list(range(5))


def test_a_post_without_the_final_slash_stays_a_post(api):
    response = api.post("/api/v1/projects", {"name": "Roof"}, format="json")
    assert (response.status_code, response["Location"]) == (308, "/api/v1/projects/")
