import json
import logging
import sys

import pytest

from uqweb import logs
from uqweb.environment import ConfigurationError

SECRET = "0123456789abcdef" * 3


@pytest.mark.parametrize("formatter", [logs.JSONFormatter, logs.PlainFormatter])
@pytest.mark.parametrize(
    "text",
    [
        "Internal Server Error: /shared/{}/results/1/",
        "/api/v1/shared/{}/",
        "https://uq.example.org/join/{}/",
        "/setup/{}/",
        "/accounts/password/reset/key/1f-{}/",
        "/accounts/login/?next=%2Fjoin%2F{}%2F",
        "/callback/?state=1&code={}",
        "postgresql://uq:{}@db/uq",
        "redis://:a@b/{}@queue:6379/0",
        "host=db password={} port=1",
        "{{'password': 'two {}'}}",
        "<QueryDict: {{'password1': ['{}']}}>",
        "the token uqweb_{}",
        "Authorization: Token {}",
        "X-Share-Key: {}",
        "Cookie: uqweb_session={}; other=1",
        "Key (token)=({}) already exists",
    ],
)
def test_a_secret_reaches_neither_the_message_nor_the_traceback(formatter, text):
    text = text.format(SECRET)
    try:
        raise RuntimeError from ValueError(text)
    except RuntimeError:
        line = formatter().format(logging.makeLogRecord({"msg": "%s", "args": (text,), "exc_info": sys.exc_info()}))
    assert "ValueError" in line
    assert SECRET not in line


def test_the_secrets_of_the_settings_are_hidden_wherever_they_stand(monkeypatch):
    monkeypatch.setenv("UQWEB_SECRET_KEY", "swordfish")
    monkeypatch.setenv("UQWEB_DATABASE_URL", "postgresql://uq:open%20sesame@db/uq")
    assert logs.without_secrets("swordfish, open sesame") == "[hidden], [hidden]"


def test_other_text_stays():
    text = 'File "uqweb/sharing/views.py", line 3: /runs/12345678/ at redis://queue:6379/0, by a@example.org'
    assert logs.without_secrets(text) == text


def test_a_failed_request_is_one_object_on_one_line(client, db, monkeypatch, caplog):
    monkeypatch.setattr("uqweb.guards._caller", lambda request: 1 / 0)
    client.raise_request_exception = False
    client.get(f"/shared/{SECRET}/")
    [line] = logs.JSONFormatter().format(caplog.records[-1]).splitlines()
    entry = json.loads(line)
    assert entry["message"] == "Internal Server Error: /shared/[hidden]/"
    assert (entry["level"], entry["logger"], entry["status"]) == ("ERROR", "django.request", 500)
    assert entry["traceback"].endswith("ZeroDivisionError: division by zero")


def test_the_format_follows_the_terminal_unless_it_is_set(monkeypatch, capsys):
    assert logs.log_format() == "json"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert logs.log_format() == "plain"
    monkeypatch.setenv("UQWEB_LOG_FORMAT", "json")
    assert logs.log_format() == "json"
    monkeypatch.setenv("UQWEB_LOG_FORMAT", "xml")
    with pytest.raises(ConfigurationError, match="json or plain"):
        logs.log_format()
