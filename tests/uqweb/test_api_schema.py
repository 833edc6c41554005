"""schemathesis sends every operation of the OpenAPI schema good and bad requests, in process."""

import os
import re
from urllib.parse import parse_qs

import pytest
import schemathesis
from django.core import signals
from django.core.cache import cache
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections, transaction
from django.urls import resolve
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.routes import World
from uqweb.accounts.models import User
from uqweb.accounts.services import create_token
from uqweb.openapi import Generator
from uqweb.sharing.public_api import KEY_HEADER

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 4))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


@pytest.fixture(scope="module")
def described():
    return Generator().get_schema(public=True)


@pytest.fixture
def world(owner):
    owner.delete()
    signals.request_started.disconnect(close_old_connections)  # as Django's test client does, to keep the transaction
    signals.request_finished.disconnect(close_old_connections)
    yield World()
    signals.request_started.connect(close_old_connections)
    signals.request_finished.connect(close_old_connections)


def known_line(world, operation):
    """The line of the table of routes that has real ids for this operation, and those ids."""
    pattern = re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", operation.path)
    for line in world.lines:
        path = line.url.partition("?")[0]
        found = line.method == operation.method.upper() and re.fullmatch(pattern, path)
        if found and resolve(path).route.count("<") == len(found.groups()):
            return line, found.groupdict()
    raise AssertionError(f"{operation.label} is not in tests/routes.py")


def good_cases(world, operation, line, ids):
    """The table's own request, with each `kind` of download. Random ones seldom get as far as a success."""
    body, sent = world.bodies()[line.body], {"query": parse_qs(line.url.partition("?")[2])}
    if "file" in body:
        sent |= {"body": {"file": body["file"].read()}, "media_type": "multipart/form-data"}
    elif body:
        sent |= {"body": body, "media_type": "application/json"}
    yield operation.Case(path_parameters=ids, **sent)
    for parameter in operation.path_parameters:
        for value in parameter.definition["schema"].get("enum", []):
            yield operation.Case(path_parameters=ids | {parameter.name: value}, **sent)


@pytest.mark.slow
def test_no_request_gets_a_server_error_or_an_answer_outside_the_schema(world):
    User.objects.filter(username="owner").update(is_superuser=True)
    headers = {
        "Authorization": f"Token {create_token(user=world.users['owner'], name='tests')[1]}",
        KEY_HEADER: world.key,
    }
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", WSGIHandler())
    operations, findings = [found.ok() for found in schema.get_all_operations()], {}

    def send(case):
        cache.clear()  # it counts attempts
        with transaction.atomic():
            response = case.call(headers=headers)
            transaction.set_rollback(True)
        try:
            case.validate_response(response, checks=CHECKS)
        except BaseExceptionGroup as failures:
            request = f"{case.operation.label} {case.query} {case.body!r:.300}"
            findings.setdefault((case.operation.label, response.status_code), f"{request}\n{failures.exceptions[0]}")

    for operation in operations:
        line, ids = known_line(world, operation)
        for case in good_cases(world, operation, line, ids):
            send(case)

        @settings(
            max_examples=EXAMPLES,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(st.one_of(operation.as_strategy(mode, path_parameters=ids) for mode in GenerationMode))
        def explore(case):
            send(case)

        if operation.body or operation.query:
            explore()
    assert len(operations) > 80
    assert not findings, "\n\n".join(findings.values())


@pytest.mark.parametrize(
    "route", ["runs/{id}/export/{kind}/", "shared/{token}/exports/{kind}/", "surrogates/{id}/download/{kind}/"]
)
def test_a_download_of_json_is_described_as_an_object(described, route):
    answer = described["paths"][f"/api/v1/{route}"]["get"]["responses"]["200"]
    assert answer["content"]["application/json"]["schema"]["type"] == "object"


def test_an_account_may_have_no_mail_address(described):
    assert "format" not in described["components"]["schemas"]["Account"]["properties"]["email"]


def test_every_operation_lists_the_common_refusals(described):
    operations = [operation for path in described["paths"].values() for operation in path.values()]
    assert all({"400", "401", "404", "429"} <= operation["responses"].keys() for operation in operations)
