"""The limits of docs/limits.md, and a disk without room."""

import errno
import os
import sqlite3

import pytest
from django.core.files.storage import FileSystemStorage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError

from tests.bundles import FORMAT_1
from tests.studies import COUPONS, edited
from tests.surrogates import fitted
from uqweb import guards
from uqweb.bin.services import move_to_bin
from uqweb.datasets.models import DatasetVersion
from uqweb.datasets.services import add_dataset
from uqweb.projects.models import Project
from uqweb.projects.storage import stored_bytes
from uqweb.surrogates.models import SurrogateVersion
from uqweb.surrogates.services import add_surrogate

NORMAL = {"kind": "random", "distribution": "normal", "mean": 0, "std": 1}


@pytest.mark.parametrize(
    ("key", "value", "limit"),
    [
        ("model.formula", "g = 1" + " + 1" * 25_000, "100000"),
        ("inputs", {f"x{number}": NORMAL for number in range(1001)}, "1000"),
        ("analyses.safety.budget", 10**9 + 1, "1000000000"),
        ("analyses.safety.options", {"samples": 10**9 + 1}, "1000000000"),
    ],
    ids=["formula", "inputs", "budget", "samples"],
)
def test_a_study_beyond_a_limit_is_told_the_key_and_the_limit(api, project, key, value, limit):
    response = api.post(f"/api/v1/projects/{project.pk}/studies/", {"document": edited({key: value})})
    [fault] = response.json()["errors"]
    assert fault["key"].startswith(key)
    assert limit in fault["message"]
    assert len(fault["message"]) < 200


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(guards, "monotonic", lambda: now[0])
    return now


def test_a_caller_beyond_the_rate_waits_and_others_do_not(api, owner, settings, clock):
    settings.REQUEST_RATE = 1
    assert [api.get("/api/v1/projects/").status_code for _ in range(6)] == [200] * 5 + [429]
    refused = api.get("/api/v1/projects/")
    assert refused["Retry-After"] == "60"
    assert "Try again in 60 s" in refused.json()["detail"]
    assert api.get("/healthz").status_code == 200
    clock[0] += 61
    assert [api.get("/api/v1/projects/").status_code for _ in range(2)] == [200, 429]
    api.force_login(owner)
    assert api.get("/", headers={"Authorization": ""}).status_code == 200


def test_a_page_beyond_the_rate_says_so(owner_client, settings, clock):
    settings.REQUEST_RATE = 1
    pages = [owner_client.get("/") for _ in range(6)]
    assert "<h1>Too many requests</h1>" in pages[-1].text


def test_unknown_tokens_count_against_their_address(client, db, settings, clock):
    settings.REQUEST_RATE = 1
    answers = [client.get("/api/v1/projects/", headers={"Authorization": f"Token {number}"}) for number in range(6)]
    assert [answer.status_code for answer in answers] == [401] * 5 + [429]


def test_the_default_rate_lets_a_script_poll_250_times_a_second_for_three_minutes(settings, clock):
    allowances = guards.Allowances()
    for _ in range(250 * 180):
        clock[0] += 1 / 250
        assert not allowances.spend("script", settings.REQUEST_RATE)


@pytest.fixture(params=["page", "api"])
def upload(request, project, owner_client, api):
    """Sends a good file of a kind."""

    def send(kind, content=None):
        name, good, page, route = {
            "dataset": ("a.csv", COUPONS, f"{project.pk}/datasets/new", f"{project.pk}/datasets"),
            "surrogate": ("a.npz", fitted()[1], f"{project.pk}/surrogates/new", f"{project.pk}/surrogates"),
            "bundle": ("a.zip", FORMAT_1.read_bytes(), "import", "import"),
        }[kind]
        body = {"file": SimpleUploadedFile(name, content or good)}
        owner_client.raise_request_exception = api.raise_request_exception = False
        if request.param == "page":
            return owner_client.post(f"/projects/{page}/", body)
        return api.post(f"/api/v1/projects/{route}/", body, format="multipart")

    return send


@pytest.fixture
def nothing_is_stored(project, settings):
    return lambda: (
        Project.objects.get() == project
        and not (DatasetVersion.objects.exists() or SurrogateVersion.objects.exists())
        and not any(path.is_file() for path in settings.MEDIA_ROOT.rglob("*"))
    )


KINDS = pytest.mark.parametrize("kind", ["dataset", "surrogate", "bundle"])


def test_an_upload_beyond_the_size_of_a_request_is_refused(upload, settings):
    settings.LARGEST_UPLOAD = 1
    response = upload("dataset", b"1\n" * 2**19)
    assert (response.status_code, "1 MB" in response.text) == (413, True)


@KINDS
def test_a_file_beyond_the_project_s_storage_is_refused(upload, kind, settings, nothing_is_stored):
    settings.PROJECT_STORAGE = 0
    response = upload(kind)
    assert (response.status_code, "UQWEB_PROJECT_STORAGE" in response.text) == (400, True)
    assert nothing_is_stored()


def test_storage_counts_every_version_and_the_bin(upload, project, owner, settings):
    for _ in range(2):
        dataset = add_dataset(project=project, user=owner, name="a.csv", content=COUPONS)
    add_surrogate(project=project, user=owner, name="plate", content=fitted()[1])
    move_to_bin(thing=dataset, user=owner)
    assert stored_bytes(project) == 2 * len(COUPONS) + len(fitted()[1])
    settings.PROJECT_STORAGE = (stored_bytes(project) + len(COUPONS)) / 2**20
    assert [upload("dataset").status_code == 400 for _ in range(2)] == [False, True]


def no_space(*arguments, **options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def full_storage(monkeypatch, settings):
    save = FileSystemStorage._save

    def save_half(storage, name, content):
        os.truncate(storage.path(save(storage, name, content)), content.size // 2)
        no_space()

    monkeypatch.setattr(FileSystemStorage, "_save", save_half)


def full_temporary_folder(monkeypatch, settings):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 0
    monkeypatch.setattr("django.core.files.uploadhandler.TemporaryFileUploadHandler.receive_data_chunk", no_space)


def database_is_full(*arguments, **options):
    cause = sqlite3.OperationalError("database or disk is full")
    cause.sqlite_errorcode = sqlite3.SQLITE_FULL
    raise OperationalError from cause


def full_database(monkeypatch, settings):
    for model in (DatasetVersion, SurrogateVersion):
        monkeypatch.setattr(model, "save", database_is_full)


@KINDS
@pytest.mark.parametrize("fill", [full_storage, full_temporary_folder, full_database])
def test_a_full_disk_is_named_and_leaves_nothing(upload, kind, fill, monkeypatch, settings, nothing_is_stored):
    with monkeypatch.context() as patch:
        fill(patch, settings)
        response = upload(kind)
    assert (response.status_code, "disk is full" in response.text) == (507, True)
    assert nothing_is_stored()


@pytest.mark.parametrize("step", ["create_study", "_add_run"])
def test_a_disk_that_fills_late_in_an_import_takes_its_files_away(upload, step, monkeypatch, nothing_is_stored):
    monkeypatch.setattr(f"uqweb.exports.importing.{step}", database_is_full)
    assert upload("bundle").status_code == 507
    assert nothing_is_stored()
