"""Reads which database, broker and file storage the operator has chosen. No message repeats an address's password."""

import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from uqweb.environment import ConfigurationError

PATIENCE = 10  # seconds that a service has to answer


def database(folder: Path) -> dict[str, Any]:
    if given := _given("UQWEB_DATABASE_URL"):
        return postgresql(given)
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": folder / "uqweb.sqlite3",
        "CONN_MAX_AGE": 60,  # a new connection reads the schema, and starts with an empty cache
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
        },
    }


def postgresql(given: str) -> dict[str, Any]:
    url = _split(given, schemes=("postgresql", "postgres"), path=r"/[^/]+")
    if url is None:
        raise _unreadable("UQWEB_DATABASE_URL", "postgresql://user:password@db.example.org:5432/uqweb")
    _require("psycopg", extra="postgres", setting="UQWEB_DATABASE_URL")
    return {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": unquote(url.path[1:]),
        "USER": unquote(url.username or ""),
        "PASSWORD": unquote(url.password or ""),
        "HOST": unquote(url.hostname or ""),
        "PORT": url.port or "",
        "OPTIONS": {"connect_timeout": PATIENCE, **dict(parse_qsl(url.query))},
    }


def redis_url() -> str:
    """Empty if none is set."""
    given = _given("UQWEB_REDIS_URL")
    if given and not _split(given, schemes=("redis", "rediss"), path=r"(/\d*)?"):
        raise _unreadable("UQWEB_REDIS_URL", "redis://:password@redis.example.org:6379/0")
    return given


def files_folder(folder: Path) -> Path:
    """One that is named must exist: a share that is not mounted would else be replaced by a local folder."""
    if not (given := _given("UQWEB_FILES_DIR")):
        return folder / "files"
    path = Path(given).expanduser().absolute()
    if not os.path.isdir(path):  # noqa: PTH112 - it takes any text
        raise ConfigurationError(f'UQWEB_FILES_DIR is "{given}", which is no folder. Create or mount it.')
    return path


def file_storage() -> dict[str, Any]:
    names = ["UQWEB_S3_BUCKET", "UQWEB_S3_ACCESS_KEY", "UQWEB_S3_SECRET_KEY"]
    bucket, access_key, secret_key = values = [_given(name) for name in names]
    endpoint = _given("UQWEB_S3_ENDPOINT")
    if not (any(values) or endpoint):
        return {"BACKEND": "django.core.files.storage.FileSystemStorage"}
    if missing := [name for name, value in zip(names, values, strict=True) if not value]:
        raise ConfigurationError(f"S3 storage is half configured. Set {' and '.join(missing)} too.")
    if _given("UQWEB_FILES_DIR"):
        raise ConfigurationError("Files are kept in one place. Set either UQWEB_FILES_DIR or UQWEB_S3_BUCKET.")
    if endpoint and not re.fullmatch(r"https?://[^\s@]+", endpoint):
        raise ConfigurationError("UQWEB_S3_ENDPOINT cannot be read. Set it like https://s3.example.org.")
    _require("storages", extra="s3", setting="UQWEB_S3_BUCKET")
    options = {
        "bucket_name": bucket,
        "access_key": access_key,
        "secret_key": secret_key,
        "endpoint_url": endpoint or None,
        "region_name": _given("UQWEB_S3_REGION") or "us-east-1",
    }
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}


def _given(name: str) -> str:
    return os.environ.get(name, "").strip()


def _split(given: str, schemes: tuple[str, ...], path: str) -> SplitResult | None:
    with suppress(ValueError):
        url = urlsplit(given)
        spilt = "@" in url.path + url.query or url.fragment  # a sign in the password has ended the host early
        if url.scheme in schemes and url.hostname and url.port != 0 and re.fullmatch(path, url.path) and not spilt:
            return url
    return None


def _unreadable(name: str, example: str) -> ConfigurationError:
    return ConfigurationError(
        f"{name} cannot be read. Set it like {example}, and percent-encode signs such as / and # in the password."
    )


def _require(module: str, extra: str, setting: str) -> None:
    if find_spec(module) is None:
        raise ConfigurationError(f'{setting} needs the extra "{extra}". In the checkout, run: pip install ".[{extra}]"')
