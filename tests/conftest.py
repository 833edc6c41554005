"""People, a project and clients for the web tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from uuid import uuid4

import psycopg
import pytest
import redis
from django.core.cache import cache
from django.test import Client
from hypothesis.internal.conjecture import providers
from rest_framework.test import APIClient

from tests.provider import Provider
from tests.serving import Server
from uqweb import environment
from uqweb.accounts.services import create_token, create_user
from uqweb.projects.models import Role
from uqweb.projects.services import create_project

# Hypothesis draws on the literals of whichever of our modules a process has imported, so that even its seeded examples
# would depend on the order of the tests. It has no setting for that.
providers._get_local_constants = providers.Constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        uses_it = {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker("django_db")
        if "services" in item.fixturenames or (uses_it and not item.get_closest_marker("slow")):
            item.add_marker("database")


@pytest.fixture
def services():
    """The settings of a new PostgreSQL database and an empty Redis, for real processes."""
    if not (url := os.environ.get("TEST_POSTGRES_URL")):
        pytest.skip("needs PostgreSQL and Redis: run it under .ci/with-services")
    name = f"uqweb_{uuid4().hex}"
    broker = f"{os.environ['TEST_REDIS_URL']}/{8 + int(os.environ.get('PYTEST_XDIST_WORKER', 'gw0')[2:])}"
    with psycopg.connect(url, autocommit=True) as postgres, redis.from_url(broker) as queues:
        postgres.execute(f"CREATE DATABASE {name}")
        queues.flushdb()
    return {"UQWEB_DATABASE_URL": f"{url.rpartition('/')[0]}/{name}", "UQWEB_REDIS_URL": broker}


@pytest.fixture
def password():
    return "a long enough phrase"


@pytest.fixture
def owner(db, password, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    cache.clear()  # it counts failed sign-ins
    return create_user(username="owner", password=password)


@pytest.fixture
def project(owner):
    return create_project(user=owner, name="Footbridge")


@pytest.fixture
def editor(project, password):
    return project.memberships.create(user=create_user(username="editor", password=password), role=Role.EDITOR).user


@pytest.fixture
def viewer(project, password):
    return project.memberships.create(user=create_user(username="viewer", password=password), role=Role.VIEWER).user


@pytest.fixture
def outsider(db, password):
    return create_user(username="outsider", password=password)


@pytest.fixture
def client_for():
    """Gives a browser that is signed in as a user."""

    def sign_in(user):
        client = Client()
        client.force_login(user)
        return client

    return sign_in


@pytest.fixture
def api_for():
    """Gives an API client that sends a token of a user."""

    def authorise(user):
        _, secret = create_token(user=user, name="tests")
        return APIClient(headers={"Authorization": f"Token {secret}"})

    return authorise


@pytest.fixture
def owner_client(client_for, owner):
    return client_for(owner)


@pytest.fixture
def editor_client(client_for, editor):
    return client_for(editor)


@pytest.fixture
def viewer_client(client_for, viewer):
    return client_for(viewer)


@pytest.fixture
def outsider_client(client_for, outsider):
    return client_for(outsider)


@pytest.fixture
def api(api_for, owner):
    return api_for(owner)


@pytest.fixture
def server(tmp_path):
    """A real `uqweb serve` with no account yet. It shares nothing with the test database."""
    with Server(tmp_path) as running:
        yield running
    assert "Traceback" not in running.log


@pytest.fixture
def provider(settings, monkeypatch):
    """An OpenID Connect provider that the site is set to use."""
    with Provider() as running:
        for name, value in {"ISSUER": running.url, "CLIENT_ID": "uqweb", "CLIENT_SECRET": "secret"}.items():
            monkeypatch.setenv(f"UQWEB_OIDC_{name}", value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": environment.openid_providers()}}
        yield running
        running.shutdown()
