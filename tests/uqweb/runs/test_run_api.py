import pytest
from django.core.management import call_command

from tests.studies import RESULT, finished_run
from uqweb.runs.lease import Lease
from uqweb.runs.models import Run


def test_a_run_from_start_to_result(api, run):
    started = api.post(f"/api/v1/studies/{run.study_id}/runs/", {"analysis": "safety", "seed": 4})
    assert started.status_code == 201
    url = f"/api/v1/runs/{started.json()['id']}/"

    def state():
        body = api.get(url).json()
        return [body[key] for key in ("status", "stage", "progress", "model_runs", "seed", "result")]

    assert state() == ["queued", "", 0, 0, 4, None]
    lease = Lease.claim(started.json()["id"])
    lease.renew(stage="Sampling", progress=0.5, model_runs=10)
    assert state() == ["running", "Sampling", 0.5, 10, 4, None]
    lease.finish(RESULT)
    assert state() == ["done", "", 1, 412_000, 4, RESULT]


def test_cancel_can_be_asked_twice(api, run):
    for _ in range(2):
        response = api.post(f"/api/v1/runs/{run.pk}/cancel/")
        assert (response.status_code, response.json()["status"]) == (200, "cancelled")


def test_lists_are_paged_with_the_newest_first(api, run, project, owner):
    newer = finished_run(project, owner)

    page = api.get(f"/api/v1/projects/{project.pk}/runs/?page_size=1").json()

    assert (page["count"], [row["id"] for row in page["results"]]) == (2, [str(newer.pk)])
    assert [row["id"] for row in api.get(f"/api/v1/studies/{run.study_id}/runs/").json()["results"]] == [str(run.pk)]


@pytest.mark.parametrize(
    ("body", "key"),
    [
        ({}, "analysis"),
        ([], ""),
        ({"analysis": "other"}, "analysis"),
        ({"analysis": ["safety"]}, "analysis"),
        *[({"analysis": "safety", "seed": seed}, "seed") for seed in (-1, 2**63, 1.5, "x", True)],
    ],
)
def test_a_bad_request_names_its_key(api, run, body, key):
    response = api.post(f"/api/v1/studies/{run.study_id}/runs/", body)
    assert (response.status_code, [fault["key"] for fault in response.json()["errors"]]) == (400, [key])


def test_outsiders_see_nothing_and_viewers_only_read(run, project, client, api_for, viewer, outsider):
    runs, url = f"/api/v1/studies/{run.study_id}/runs/", f"/api/v1/runs/{run.pk}/"
    for api, reading, writing in [(api_for(viewer), 200, 403), (api_for(outsider), 404, 404), (client, 401, 401)]:
        assert {api.get(path).status_code for path in (runs, url, f"/api/v1/projects/{project.pk}/runs/")} == {reading}
        assert {api.post(path, {"analysis": "safety"}).status_code for path in (runs, f"{url}cancel/")} == {writing}
    assert Run.objects.get().status == "queued"


def test_the_schema_describes_the_routes_without_a_warning(tmp_path):
    call_command("spectacular", "--fail-on-warn", "--validate", file=tmp_path / "schema.yml")
    for route in ("studies/{id}/runs/", "runs/{id}/cancel/", "runs/{id}/shares/", "shares/{id}/"):
        assert f"/api/v1/{route}:" in (tmp_path / "schema.yml").read_text()
