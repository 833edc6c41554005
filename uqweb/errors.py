"""Every refusal and failure, as a page for a browser and as JSON for the API."""

import errno
import sqlite3
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from django.conf import settings
from django.core import exceptions as django_errors
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from rest_framework import exceptions as api_errors
from rest_framework.response import Response
from rest_framework.views import exception_handler

from analyses.errors import Fault, KeyPath, StudyError

NOT_FOUND = "There is nothing at this address, or it belongs to a project that you are not a member of."

FULL_DISK = (
    "The server's disk is full, so this could not be saved. No file is half stored. "
    "Tell whoever runs the server, and send it again once there is room."
)


def api_exception_handler(error: Exception, context: dict[str, Any]) -> Response | None:
    """Bad input answers 400 with `detail` and `errors`, whichever layer found it; other refusals have `detail`."""
    match error:
        case StudyError():
            return _refusal(error.faults)
        case django_errors.ValidationError():
            return _refusal(_faults(error.message_dict if hasattr(error, "error_dict") else error.messages))
        case api_errors.ValidationError() | api_errors.ParseError():
            return _refusal(_faults(error.detail))
        case Http404():
            return Response({"detail": NOT_FOUND}, status=404)
    return exception_handler(error, context)


def _faults(detail: Any, path: KeyPath = ()) -> Iterator[Fault]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _faults(inner, path if key in ("non_field_errors", "__all__") else (*path, key))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _faults(inner, path if isinstance(inner, str) else (*path, index))
    else:
        yield Fault(path, str(detail))


def _refusal(found: Iterable[Fault]) -> Response:
    faults = list(found)
    errors = [{"key": f.key, "message": f.message, "line": f.line, "column": f.column} for f in faults]
    return Response({"detail": "\n".join(map(str, faults)), "errors": errors}, status=400)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    match exception:
        case django_errors.DisallowedHost():
            message = "The server does not answer under this name. Its operator can allow it with UQWEB_PUBLIC_URL."
        case django_errors.RequestDataTooBig():
            limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 2**20
            message = f"The request holds more than {limit} MB of text. Upload large tables as files."
        case _:
            message = "The server could not read what was sent. Go back, check it and try again."
    return _answer(request, 400, "That request cannot be used", message)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 403, "Not allowed", str(exception) or "Your account is not allowed to do this.")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = (
        "Nothing was changed. Go back, copy what you typed, reload the page and send it again. "
        "If this keeps happening, allow cookies for this site"
    )
    message += f" and open it at {settings.PUBLIC_URL}." if settings.PUBLIC_URL else "."
    return _answer(request, 403, "This form has expired", message)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 404, "Not found", NOT_FOUND)


def too_large(request: HttpRequest) -> HttpResponse:
    message = f"One upload may hold {settings.LARGEST_UPLOAD} MB. Send fewer or smaller files at a time."
    return _answer(request, 413, "That upload is too large", message)


def too_frequent(request: HttpRequest, seconds: int) -> HttpResponse:
    message = f"This server takes {settings.REQUEST_RATE} requests a minute from each caller. Try again in {seconds} s."
    response = _answer(request, 429, "Too many requests", message)
    response["Retry-After"] = seconds
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls this while it handles the error, be it from a view or from receiving an upload."""
    if _is_full_disk(sys.exception()):
        return _answer(request, 507, "The server has no room", FULL_DISK)
    message = "The fault is the server's, and its log has the details. Try again, or tell whoever runs the server."
    return _answer(request, 500, "Something went wrong", message)


def _is_full_disk(error: BaseException | None) -> bool:
    """As the system, SQLite or PostgreSQL says it."""
    return error is not None and (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        or getattr(error, "sqlstate", None) == "53100"
        or _is_full_disk(error.__cause__ or error.__context__)
    )


def _answer(request: HttpRequest, status: int, title: str, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        body = {"detail": message, "errors": []} if status == 400 else {"detail": message}
        return JsonResponse(body, status=status)
    # After a 400 or a 500 the session or the database may be the cause, so those pages do without the user.
    known = request if status in (403, 404) else None
    context = {"status": status, "title": title, "message": message}
    return HttpResponse(render_to_string("error.html", context, known), status=status)
