"""Reads and checks what the operator configures. Free of Django, so that a fault is told before anything starts."""

import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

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

    from filelock import FileLock

    path = folder / "secret-key"
    try:
        with FileLock(folder / "secret-key.lock"):  # or a second process could read it half written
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


class MailServer(NamedTuple):
    scheme: str = ""
    host: str = ""
    port: int = 25
    user: str = ""
    password: str = ""
    sender: str = ""


def mail_server() -> MailServer:
    """Its host is empty if none is set."""
    given, sender = (os.environ.get(name, "").strip() for name in ("UQWEB_SMTP_URL", "UQWEB_MAIL_FROM"))
    if not given:
        return MailServer()
    if not re.fullmatch(r".+@.+", sender):
        raise ConfigurationError("Mail needs a sender. Set UQWEB_MAIL_FROM to an address, such as uq@example.org.")
    ports = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
    with suppress(ValueError):
        url = urlsplit(given)
        if url.scheme in ports and url.hostname and url.path in ("", "/") and not (url.query or url.fragment):
            user, password = unquote(url.username or ""), unquote(url.password or "")
            return MailServer(url.scheme, url.hostname, url.port or ports[url.scheme], user, password, sender)
    raise ConfigurationError(  # without the value, which holds a password
        "UQWEB_SMTP_URL cannot be read. Set it like smtp+starttls://user:password@mail.example.org:587, "
        "or with smtps:// or smtp://, and percent-encode signs such as / and # in the password."
    )


def openid_providers() -> list[dict[str, Any]]:
    """The OpenID Connect provider as django-allauth takes it, in a list that is empty if none is set."""
    names = ["UQWEB_OIDC_ISSUER", "UQWEB_OIDC_CLIENT_ID", "UQWEB_OIDC_CLIENT_SECRET"]
    issuer, client, secret = values = [os.environ.get(name, "").strip() for name in names]
    if not any(values):
        return []
    if missing := [name for name, value in zip(names, values, strict=True) if not value]:
        raise ConfigurationError(f"OpenID Connect is half configured. Set {' and '.join(missing)} too.")
    if not re.fullmatch(r"https://\S+|http://(localhost|127\.0\.0\.1)(:\d+)?(/\S*)?", issuer):
        raise ConfigurationError(
            f'UQWEB_OIDC_ISSUER is "{issuer}". Set it to an https address, such as https://id.example.org.'
        )
    name = os.environ.get("UQWEB_OIDC_NAME", "").strip() or "single sign-on"
    options = {"server_url": issuer.rstrip("/"), "oauth_pkce_enabled": True}
    return [{"provider_id": "sso", "name": name, "client_id": client, "secret": secret, "settings": options}]
