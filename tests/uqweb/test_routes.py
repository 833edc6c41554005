"""Walks the table of tests/routes.py as everybody. Each request is rolled back."""

from copy import deepcopy
from urllib.parse import urlsplit

import pytest
from django.core.cache import cache
from django.db import transaction
from django.urls import get_resolver, resolve
from rest_framework.test import APIClient

from tests.routes import PEOPLE, SIGN_IN, World
from uqweb.accounts.services import create_token
from uqweb.sharing.public_api import KEY_HEADER
from uqweb.sharing.public_views import KEY_COOKIE


@pytest.fixture
def world(db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    return World()


def sender(world, person):
    """Sends a line's request as this person: pages get her cookies, and the API her headers."""
    client, headers = APIClient(raise_request_exception=False), {}
    if user := world.users.get(person):
        client.force_login(user)
        headers["Authorization"] = f"Token {create_token(user=user, name='tests')[1]}"
    elif person == "holder":
        client.cookies[KEY_COOKIE] = headers[KEY_HEADER] = world.key
    cookies = client.cookies

    def send(line):
        cache.clear()  # it counts attempts
        client.cookies = type(cookies)() if line.is_api else deepcopy(cookies)
        body, options = world.bodies()[line.body], {"headers": headers if line.is_api else {}}
        if line.method != "GET":
            options |= {"data": body, "format": "json" if line.is_api and "file" not in body else "multipart"}
        with transaction.atomic():
            response = getattr(client, line.method.lower())(line.url, **options)
            response.getvalue()  # closes a file
            transaction.set_rollback(True)
        asks = response.status_code == 401 or response.get("Location", "").startswith("/accounts/login/?next=")
        return SIGN_IN if asks else response.status_code

    return send


def route_names(resolver, prefix=""):
    for entry in resolver.url_patterns:
        if hasattr(entry, "url_patterns"):
            yield from route_names(entry, f"{prefix}{entry.namespace}:" if entry.namespace else prefix)
        else:
            yield f"{prefix}{entry.name}"


def route_of(line):
    return resolve(urlsplit(line.url).path).view_name


def test_every_route_answers_everybody_as_the_table_says(world):
    senders = {person: sender(world, person) for person in PEOPLE}
    wrong = [
        f"{line.method} {route_of(line)} as {person}: {found}, not {expected}"
        for line in world.lines
        for person, expected in line.expected.items()
        if (found := senders[person](line)) != expected
    ]
    assert not wrong, "\n".join(wrong)


def test_the_table_has_every_route_and_method(world):
    lines = {route_of(line): line for line in world.lines}
    assert sorted(lines) == sorted(route_names(get_resolver()))

    listed = {(route_of(line), line.method) for line in world.lines}
    senders = {person: sender(world, person) for person in PEOPLE}
    unlisted = [
        (route, method)
        for route, line in lines.items()
        for method in (("GET", "POST", "PUT", "PATCH", "DELETE") if line.is_api else ("GET", "POST"))
        if (route, method) not in listed and senders[line.admitted](line._replace(method=method, body="")) != 405
    ]
    assert unlisted == []
