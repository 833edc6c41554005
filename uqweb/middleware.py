"""What every request and response passes through."""

import gzip
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlencode
from wsgiref.headers import Headers

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, HttpResponsePermanentRedirect
from django.middleware.common import CommonMiddleware
from django.urls import reverse
from django_htmx.http import HttpResponseClientRedirect
from django_htmx.middleware import HtmxDetails
from whitenoise.middleware import WhiteNoiseMiddleware
from whitenoise.responders import StaticFile

Handler = Callable[[HttpRequest], HttpResponseBase]

# Plotly needs inline styles for its layout, and blob: to export a PNG.
POLICY = (
    "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware


def sign_in_from_htmx(get_response: Handler) -> Handler:
    """After a session has ended, send the whole page to sign in, so that no fragment shows the sign-in form."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        htmx, sign_in = HtmxDetails(request), reverse(settings.LOGIN_URL)
        if htmx and response.get("Location", "").startswith(f"{sign_in}?"):
            return HttpResponseClientRedirect(f"{sign_in}?{urlencode({'next': htmx.current_url_abs_path or '/'})}")
        return response

    return middleware


class _SameRequestRedirect(HttpResponsePermanentRedirect):
    status_code = 308


class Common(CommonMiddleware):
    """Adds a forgotten final slash. After Django's 301 a client would repeat a POST as a GET, and see it succeed."""

    response_redirect_class = _SameRequestRedirect


class StaticFiles(WhiteNoiseMiddleware):
    """WhiteNoise, with a compressed copy of plotly.js that is named after the original and so cannot go stale."""

    def get_static_file(self, path: str, url: str, stat_cache: dict[str, Any] | None = None) -> StaticFile:
        if not url.endswith("/plotly.min.js"):
            return super().get_static_file(path, url, stat_cache)
        headers = Headers([])
        self.add_mime_headers(headers, path, url)
        self.add_cache_headers(headers, path, url)
        return StaticFile(path, headers.items(), encodings={"gzip": str(_compressed(Path(path)))})


def _compressed(original: Path) -> Path:
    stat = original.stat()
    copy = settings.DATA_DIR / "cache" / f"{original.name}-{stat.st_size}-{stat.st_mtime_ns}.gz"
    if not copy.exists():
        copy.parent.mkdir(exist_ok=True)
        unfinished = copy.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(gzip.compress(original.read_bytes(), compresslevel=6))
        unfinished.replace(copy)
    return copy
