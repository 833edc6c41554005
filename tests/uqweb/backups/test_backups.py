"""Real commands, on a data folder and a backup that the first release wrote. Never write those two again."""

import json
import os
from pathlib import Path
from zipfile import ZipFile

import boto3
import pytest
from django.core.files.storage import default_storage
from django.db import connection
from moto.server import ThreadedMotoServer

from tests.serving import Server
from tests.studies import finished_run
from uqweb.backups import writing
from uqweb.backups.archive import BackupError
from uqweb.backups.restoring import restore_backup
from uqweb.projects.models import Project

FOLDER = Path(__file__).parents[2] / "reference" / "data-folder-1.zip"
BACKUP = FOLDER.with_name("backup-format-1.zip")
RENEWED = ("django_content_type", "auth_permission")  # an upgrade adds rows to these
VISIT = """
from django.test import Client
from uqweb.accounts.models import User
from uqweb.accounts.services import create_token
owner = User.objects.get(username="owner")
assert owner.check_password("a long enough phrase")
client = Client(headers={{"Host": "localhost", "Authorization": "Token " + create_token(user=owner, name="test")[1]}})
client.force_login(owner)
print([(page, status) for page in {pages} if (status := client.get(page).status_code) != 200])
"""


def members(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(table):
    columns, *values = map(json.loads, table.splitlines())
    return [dict(zip(columns, row, strict=True)) for row in values]


def succeed(server, *arguments):
    done = server.uqweb(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_whole(server):
    """Every value and every file of the first release is there, and every page about them opens."""
    succeed(server, "backup", "again.zip")
    found = members(server.folder / "again.zip")
    for name, content in members(BACKUP).items():
        if name.startswith("files/"):
            assert found[name] == content
        elif name.startswith("tables/") and Path(name).stem not in RENEWED:
            now, then = rows(found[name]), rows(content)
            assert len(now) == len(then), name
            assert all(any(old.items() <= new.items() for new in now) for old in then), name
    visit = VISIT.format(pages=members(FOLDER)["pages.txt"].decode().split())
    assert succeed(server, "manage", "shell", "--no-imports", "-c", visit) == "[]\n"


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """The settings of a mock of S3."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "none"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "none"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    mock = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    mock.start()
    endpoint = f"http://127.0.0.1:{mock.get_host_and_port()[1]}"
    keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy"}
    boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys).create_bucket(Bucket="uqweb")
    values = {"ENDPOINT": endpoint, "BUCKET": "uqweb", "ACCESS_KEY": "dummy", "SECRET_KEY": "dummy"}
    yield {f"UQWEB_S3_{name}": value for name, value in values.items()}
    mock.stop()


@pytest.mark.slow
def test_a_data_folder_of_the_first_format_opens_whole(tmp_path):
    server = Server(tmp_path)
    with ZipFile(FOLDER) as archive:
        archive.extractall(server.data_dir)
    succeed(server, "manage", "migrate")  # a server would go on with its unfinished runs
    assert_whole(server)


@pytest.mark.slow
def test_starting_upgrades_a_data_folder_of_the_first_format(tmp_path):
    server = Server(tmp_path)
    with ZipFile(FOLDER) as archive:
        archive.extractall(server.data_dir)
    with server:
        succeed(server, "manage", "migrate", "--check")


@pytest.mark.slow
def test_a_backup_of_the_first_format_restores_into_sqlite_and_s3(tmp_path, bucket):
    refused = Server(tmp_path, **bucket | {"UQWEB_S3_BUCKET": "other"}).uqweb("restore", BACKUP)
    assert "Check that the bucket exists" in refused.stderr
    server = Server(tmp_path, **bucket)
    succeed(server, "restore", BACKUP)
    assert_whole(server)
    assert list((server.data_dir / "files").iterdir()) == []


@pytest.mark.slow
def test_a_backup_of_sqlite_restores_into_postgresql_that_was_started_once(tmp_path, services):
    server = Server(tmp_path, **services)
    succeed(server, "manage", "migrate")
    succeed(server, "restore", BACKUP)
    assert_whole(server)


@pytest.mark.slow
def test_a_restore_that_fails_at_its_end_leaves_nothing(tmp_path):
    server, last = Server(tmp_path), max(name for name in members(BACKUP) if name.startswith("files/"))
    other = server.data_dir / last
    other.parent.mkdir(parents=True)
    other.write_text("other")
    assert "holds another" in server.uqweb("restore", BACKUP).stderr
    assert [path for path in (server.data_dir / "files").rglob("*") if path.is_file()] == [other]
    assert "nothing to back up" in server.uqweb("backup", "empty.zip").stderr
    assert list(tmp_path.glob("empty.zip*")) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tables/runs_run.jsonl": b"[]\n"}, "runs_run.jsonl is missing or changed"),
        ({"tables/runs_run.jsonl": None}, "runs_run.jsonl is missing or changed"),
        ({"files/added": b""}, "files/added is missing or changed"),
        ({"manifest.json": None}, "manifest.json is missing or changed"),
        ({"manifest.json": b'{"format": 2}'}, "A later release"),
        ({"manifest.json": members(BACKUP)["manifest.json"].replace(b"0001_initial", b"9999_new")}, "a later release"),
    ],
)
def test_a_damaged_backup_is_refused_before_the_database_is_opened(tmp_path, changes, message):
    with ZipFile(tmp_path / "backup.zip", "w") as archive:
        for name, content in (members(BACKUP) | changes).items():
            if content is not None:
                archive.writestr(name, content)
    with pytest.raises(BackupError, match=message):
        restore_backup(tmp_path / "backup.zip")


def test_half_a_backup_is_refused(tmp_path):
    (tmp_path / "half.zip").write_bytes(BACKUP.read_bytes()[:20_000])
    with pytest.raises(BackupError, match="damaged"):
        restore_backup(tmp_path / "half.zip")


def test_a_server_that_is_in_use_is_not_overwritten(project):
    with pytest.raises(BackupError, match="not empty"):
        restore_backup(BACKUP)
    assert list(Project.objects.all()) == [project]


@pytest.mark.django_db(transaction=True)
def test_a_backup_shows_one_moment_and_holds_up_no_writer(project, tmp_path, monkeypatch):
    other, add = connection.copy(), writing._add

    def rename_then_add(*arguments):
        with other.cursor() as cursor:
            cursor.execute("UPDATE projects_project SET name = 'Later'")
        return add(*arguments)

    monkeypatch.setattr(writing, "_add", rename_then_add)
    writing.write_backup(tmp_path / "backup.zip")
    other.close()
    assert rows(members(tmp_path / "backup.zip")["tables/projects_project.jsonl"])[0]["name"] == "Footbridge"
    assert Project.objects.get().name == "Later"
    assert (tmp_path / "backup.zip").stat().st_mode & 0o777 == 0o600


@pytest.mark.django_db(transaction=True)
def test_a_lost_file_is_named_and_the_rest_is_saved(project, owner, tmp_path):
    name = finished_run(project, owner).datasets.get().file.name
    default_storage.delete(name)
    (tmp_path / "backup.zip").write_bytes(b"the earlier one")
    assert writing.write_backup(tmp_path / "backup.zip") == [name]
    assert len(rows(members(tmp_path / "backup.zip.incomplete")["tables/runs_run.jsonl"])) == 1
    assert (tmp_path / "backup.zip").read_bytes() == b"the earlier one"


@pytest.mark.slow
def test_a_backup_without_the_files_fails_and_its_restore_names_them(tmp_path):
    with ZipFile(FOLDER) as archive:
        archive.extractall(Server(tmp_path).data_dir, [n for n in archive.namelist() if not n.startswith("files/")])
    done = Server(tmp_path).uqweb("backup", "all.zip")
    assert (done.returncode, "all.zip.incomplete" in done.stderr, (tmp_path / "all.zip").exists()) == (1, True, False)
    restored = Server(tmp_path).uqweb("restore", "all.zip.incomplete", "--data-dir", "new")
    assert restored.stderr.count("was not in the backup") == done.stderr.count("is missing from") > 0
