"""Tells a monitor or a script whether the server can take work."""

from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from uqweb.runs.models import Run


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Work is taken once its row is stored, so only the database matters: a worker may come later."""
    try:
        Run.objects.exists()
    except DatabaseError:
        return JsonResponse({"status": "unavailable", "detail": "The database cannot be read."}, status=503)
    return JsonResponse({"status": "ok"})
