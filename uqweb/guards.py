"""Refuses requests that are too large or too frequent, before a view spends time on them."""

import math
from collections import OrderedDict
from threading import Lock
from time import monotonic

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponseBase

from uqweb import errors
from uqweb.accounts.models import Token
from uqweb.accounts.services import digest
from uqweb.middleware import Handler

SAVED_MINUTES = 5  # so a burst passes, and only a lasting excess is refused
MOST_CALLERS = 10_000
PROBES = ("/healthz", "/readyz")  # they must answer when the database cannot say who calls


def request_size(get_response: Handler) -> Handler:
    """Goes by the declared length, beyond which Django never reads."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        declared = request.headers.get("Content-Length", "")
        size = int(declared) if declared.isdecimal() else 0
        if request.content_type == "multipart/form-data":
            if size > settings.LARGEST_UPLOAD * 2**20:
                return errors.too_large(request)
        elif size > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            raise RequestDataTooBig
        return get_response(request)

    return middleware


def request_rate(get_response: Handler) -> Handler:
    allowances = Allowances()

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.path not in PROBES and (wait := allowances.spend(_caller(request), settings.REQUEST_RATE)):
            return errors.too_frequent(request, math.ceil(wait))
        return get_response(request)

    return middleware


def _caller(request: HttpRequest) -> str:
    """A token counts apart from its account, so that a runaway script leaves its owner able to revoke it."""
    match request.headers.get("Authorization", "").split():
        case [_, secret] if Token.objects.filter(digest=digest(secret)).exists():
            return digest(secret)
    return str(request.user.pk or request.META.get("REMOTE_ADDR"))


class Allowances:
    """A token bucket for each caller. They are in this process's memory, so counting costs no write and cannot fail."""

    def __init__(self) -> None:
        self._left: OrderedDict[str, tuple[float, float]] = OrderedDict()
        self._lock = Lock()

    def spend(self, caller: str, per_minute: int) -> float:
        """Take one request and give 0, or else give the seconds until there is one."""
        full, per_second = per_minute * SAVED_MINUTES, per_minute / 60
        with self._lock:
            now = monotonic()
            left, then = self._left.pop(caller, (full, now))
            left = min(full, left + (now - then) * per_second)
            self._left[caller] = (left - 1 if left >= 1 else left, now)
            if len(self._left) > MOST_CALLERS:
                self._left.popitem(last=False)
        return max(0.0, (1 - left) / per_second)
