"""How the server logs: without secrets, and off a terminal as one JSON object a line. Part of the settings."""

import json
import logging
import os
import re
import sys
from datetime import UTC, datetime
from urllib.parse import unquote

from uqweb.environment import ConfigurationError

HIDDEN = "[hidden]"
_SECRET_WORD = r"(?:password\d?|passwd|secret|token|signature|credential|[_-]key|_session)"
_SECRETS = [  # each keeps its first group and hides the rest
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(://[^\s/:@]*:)\S+(?=@)",
        r"((?:/|%2F)(?:shared|join|setup|reset(?:/|%2F)key)(?:/|%2F))[\w-]{8,}",
        r"(\b)uqweb_[0-9a-f]{48}",
        r"(\b(?:Bearer |Authorization['\"]?[:=] ?['\"]?\w+ ))[^\s'\"]+",
        r"([?&](?:code|state|key)=)[^\s&'\"]+",
        rf"""({_SECRET_WORD}(?:\)?=\(?|['"]: ?\[?))(?:"[^"\n]*"|'[^'\n]*'|[^\s&;'"]+)""",
        r"(X-Share-Key: )\S+",
    )
]


def without_secrets(text: str) -> str:
    """Hides what looks like a secret, and the very secrets of the settings wherever they stand."""
    for pattern in _SECRETS:
        text = pattern.sub(rf"\1{HIDDEN}", text)
    for secret in sorted(_configured_secrets(), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text


def _configured_secrets() -> set[str]:
    found = set()
    for name, value in os.environ.items():
        if name.startswith(("UQWEB_", "AWS_")):
            if re.search("SECRET|PASSWORD|TOKEN", name):
                found.add(value)
            elif url := re.search(r"://[^/:@]*:(.+)@", value):
                found |= {url[1], unquote(url[1])}
    return {secret for secret in found if len(secret) >= 8}  # hiding a shorter one would garble ordinary words


class PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_secrets(f"{self.formatTime(record)} {record.levelname} {record.name}: {super().format(record)}")


class JSONFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": without_secrets(record.getMessage()),
        }
        if status := getattr(record, "status_code", None):
            entry["status"] = status
        if record.exc_info:
            entry["traceback"] = without_secrets(self.formatException(record.exc_info))
        return json.dumps(entry)


def log_format() -> str:
    given = os.environ.get("UQWEB_LOG_FORMAT") or ("plain" if sys.stderr and sys.stderr.isatty() else "json")
    if given not in ("json", "plain"):
        raise ConfigurationError(f'UQWEB_LOG_FORMAT is "{given}". Set it to json or plain.')
    return given


# Django's default shows no errors when debug is off. Refusals are not logged: their paths may hold a link's secret.
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": PlainFormatter}, "json": {"()": JSONFormatter}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": log_format()}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "django.security": {"level": "CRITICAL"},
        "waitress.queue": {"level": "ERROR"},
    },
}
