"""Readiness, and the administrator's view of the queue and the workers."""

from datetime import timedelta

import pytest
import requests
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from tests.serving import wait_for
from tests.studies import finished_run, queued_run
from uqweb.accounts.models import Worker
from uqweb.accounts.services import create_user
from uqweb.accounts.workers import FORGOTTEN, beat
from uqweb.runs.models import Run, Status


def failed_checks(client):
    response = client.get("/readyz")
    failed = [name for name, state in response.json()["checks"].items() if state != "ok"]
    assert response.status_code == (503 if failed else 200)
    assert "a detail" not in response.text
    return failed


def test_a_ready_server_says_so_and_keeps_no_file(client, owner, settings):
    assert failed_checks(client) == []
    assert list(settings.MEDIA_ROOT.iterdir()) == []


@pytest.mark.parametrize(
    ("check", "target"),
    [
        ("database", "django.db.models.QuerySet.exists"),
        ("broker", "kombu.Connection.ensure_connection"),
        ("storage", "django.core.files.storage.FileSystemStorage._save"),
    ],
)
def test_readiness_names_what_fails_and_logs_why(client, owner, monkeypatch, caplog, check, target):
    def fail(*arguments, **options):
        raise OSError("a detail")

    monkeypatch.setattr(target, fail)
    assert failed_checks(client) == [check]
    assert "a detail" in caplog.text


def test_a_database_that_lacks_a_migration_is_not_ready(client, owner):
    MigrationRecorder.Migration.objects.filter(app="accounts").delete()
    assert failed_checks(client) == ["migrations"]


@pytest.fixture
def administrator(db, password):
    return create_user(username="administrator", password=password, admin=True)


def test_the_queue_shows_who_waits_and_not_for_what(project, owner, administrator, api_for, client_for):
    finished_run(project, owner)
    first, second = queued_run(project, owner), queued_run(project, owner)
    Run.objects.filter(pk=first.pk).update(status=Status.RUNNING)
    answer, page = api_for(administrator).get("/api/v1/queue/"), client_for(administrator).get("/administration/queue/")
    found = answer.json()
    assert (found["queued"], found["running"], found["waiting"]) == (1, 1, 0)
    assert [(run["id"], run["username"]) for run in found["runs"]] == [
        (str(run.pk), "owner") for run in (first, second)
    ]
    assert "1 running, 1 queued" in page.text
    assert "No worker is alive" in page.text
    assert not any(name in response.text for name in (project.name, first.title) for response in (answer, page))


def test_a_silent_worker_is_marked_and_later_forgotten(administrator, api_for, client_for):
    for name, silence in {"~lost": timedelta(minutes=5), "~old": 2 * FORGOTTEN}.items():
        Worker.objects.create(name=name, release="1", threads=2, busy=2, seen=timezone.now() - silence)
    beat(threads=3, busy=0)
    beat(threads=3, busy=1)
    workers = api_for(administrator).get("/api/v1/queue/").json()["workers"]
    assert sorted((worker["alive"], worker["busy"]) for worker in workers) == [(False, 2), (True, 1)]
    page = client_for(administrator).get("/administration/queue/").text
    assert ("1 of 3 busy" in page, "Silent" in page, "No worker is alive" in page) == (True, True, False)


@pytest.mark.slow
def test_a_real_server_is_ready_and_hears_its_worker(server):
    made = server.uqweb("adduser", "root", "--admin", "--password-stdin", "--token", input="a long enough phrase")
    with requests.Session() as api:
        api.trust_env, api.headers["Authorization"] = False, f"Token {made.stdout.splitlines()[-1]}"
        assert api.get(f"{server.url}/readyz").status_code == 200
        [worker] = wait_for(lambda: api.get(f"{server.url}/api/v1/queue/").json()["workers"])
    assert worker["threads"] >= 2
