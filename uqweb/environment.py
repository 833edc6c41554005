"""Reads and checks what the operator configures. Free of Django, so that a fault is told before anything starts."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from platformdirs import user_data_path


class ConfigurationError(Exception):
    """A setting cannot be used. The message says which, and what to set."""


def data_folder() -> Path:
    """The folder of everything stored, created if need be."""
    given = os.environ.get("UQWEB_DATA_DIR")
    folder = Path(given).expanduser().absolute() if given else user_data_path("uqweb", appauthor=False)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for name in ("files", "queue"):
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise ConfigurationError(
            f"Cannot write to the data folder {folder} ({cause}). Choose another with --data-dir or UQWEB_DATA_DIR."
        ) from None
    return folder


def secret_key(folder: Path) -> str:
    """The key that is given, or else one that is generated once and that only this user can read."""
    if given := os.environ.get("UQWEB_SECRET_KEY"):
        return given
    path = folder / "secret-key"
    try:
        if not path.exists():
            with suppress(FileExistsError), open(path, "x", opener=_private) as file:
                file.write(secrets.token_urlsafe(50))
        key = path.read_text().strip()
    except OSError as error:
        raise ConfigurationError(f"Cannot use {path} ({error.strerror}). Run uqweb as the folder's owner.") from None
    if not key:
        raise ConfigurationError(f"{path} is empty. Delete it to get a new key; everyone then has to sign in again.")
    return key


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def public_url() -> str:
    """The origin at which people reach the server, such as `https://uq.example.org`; empty if it is not set."""
    given = os.environ.get("UQWEB_PUBLIC_URL", "").strip()
    if not given:
        return ""
    with suppress(ValueError):
        url = urlsplit(given.lower())
        bare = url.path in ("", "/") and not (url.query or url.fragment or url.username)
        if url.scheme in ("http", "https") and url.hostname and url.port != 0 and bare:
            usual_port = ":443" if url.scheme == "https" else ":80"
            return f"{url.scheme}://{url.netloc.removesuffix(usual_port)}"
    raise ConfigurationError(
        f'UQWEB_PUBLIC_URL is "{given}". Set it to a scheme and host with no path, such as https://uq.example.org.'
    )


def positive_integer(name: str, default: int) -> int:
    given = os.environ.get(name) or str(default)
    if not (given.isdecimal() and int(given) > 0):
        raise ConfigurationError(f'{name} is "{given}". Set it to a whole number above 0, such as {default}.')
    return int(given)
