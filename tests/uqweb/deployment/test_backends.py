"""The settings that choose the database, the broker and the storage."""

import socket

import click
import pytest

from tests.serving import Server
from uqweb import backends
from uqweb.cli import worker
from uqweb.datasets.services import add_dataset
from uqweb.environment import ConfigurationError

BUCKET = {"UQWEB_S3_BUCKET": "uqweb", "UQWEB_S3_ACCESS_KEY": "dummy", "UQWEB_S3_SECRET_KEY": "hunter2"}


def test_a_database_url_is_taken_apart():
    found = backends.postgresql("postgres://uq:p%2Fw%40@localhost:6432/main?sslmode=verify-full")
    assert [found[key] for key in ("USER", "PASSWORD", "HOST", "PORT")] == ["uq", "p/w@", "localhost", 6432]
    assert (found["NAME"], found["OPTIONS"]["sslmode"]) == ("main", "verify-full")


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"UQWEB_DATABASE_URL": "mysql://uq:hunter2@localhost/uq"}, "Set it like postgresql://"),
        ({"UQWEB_DATABASE_URL": "postgresql://uq:hunter2@localhost"}, "Set it like postgresql://"),
        ({"UQWEB_DATABASE_URL": "postgresql://uq:hunter2/x@localhost/uq"}, "percent-encode"),
        ({"UQWEB_DATABASE_URL": "postgresql://uq:12/hunter2@localhost"}, "percent-encode"),
        ({"UQWEB_REDIS_URL": "redis://:hunter2@localhost/first"}, "Set it like redis://"),
        ({"UQWEB_REDIS_URL": "redis://:hunter2#x@localhost"}, "percent-encode"),
        ({"UQWEB_FILES_DIR": "not mounted"}, "Create or mount it"),
        ({"UQWEB_S3_SECRET_KEY": "hunter2"}, "Set UQWEB_S3_BUCKET and UQWEB_S3_ACCESS_KEY too"),
        (BUCKET | {"UQWEB_S3_ENDPOINT": "http://uq:hunter2@localhost"}, "UQWEB_S3_ENDPOINT cannot be read"),
        (BUCKET | {"UQWEB_FILES_DIR": "."}, "either UQWEB_FILES_DIR or UQWEB_S3_BUCKET"),
    ],
)
def test_a_bad_setting_is_named_without_its_password(monkeypatch, tmp_path, given, advice):
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ConfigurationError, match=advice) as refusal:
        backends.database(tmp_path), backends.redis_url(), backends.files_folder(tmp_path), backends.file_storage()
    assert "hunter2" not in str(refusal.value)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(backends, "find_spec", lambda name: None)
    with pytest.raises(ConfigurationError, match=r"pip install \"\.\[postgres\]"):
        backends.postgresql("postgresql://localhost/uq")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "scheme"), [("UQWEB_DATABASE_URL", "postgresql"), ("UQWEB_REDIS_URL", "redis")])
def test_a_service_that_is_down_stops_the_start(tmp_path, name, scheme):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = Server(tmp_path, **{name: f"{scheme}://uq:hunter2@127.0.0.1:{closed.getsockname()[1]}/1"}).uqweb(
            "worker"
        )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert name in done.stderr
    assert "hunter2" not in done.stderr


@pytest.mark.slow
def test_behind_a_tls_proxy_the_deployment_check_is_clean(tmp_path):
    # The browser tests set DJANGO_ALLOW_ASYNC_UNSAFE for the whole test process.
    server = Server(tmp_path, UQWEB_PUBLIC_URL="https://uq.example.org", DJANGO_ALLOW_ASYNC_UNSAFE="")
    done = server.uqweb("manage", "check", "--deploy", "--fail-level", "WARNING")
    assert done.returncode == 0, done.stderr


@pytest.mark.django_db(transaction=True)
def test_a_worker_without_the_servers_files_does_not_start(project, owner):
    version = add_dataset(project=project, user=owner, name="a.csv", content=b"x\n1\n2\n").latest
    worker._check_shared()
    version.file.storage.delete(version.file.name)
    with pytest.raises(click.ClickException, match="UQWEB_FILES_DIR"):
        worker._check_shared()


@pytest.mark.slow
def test_a_machine_whose_clock_is_off_does_not_start(tmp_path, services):
    (tmp_path / "sitecustomize.py").write_text("import time\ntime.time = lambda real=time.time: real() - 600\n")
    done = Server(tmp_path, PYTHONPATH=str(tmp_path), **services).uqweb("worker")
    assert (done.returncode, "s off the database's" in done.stderr) == (1, True)
