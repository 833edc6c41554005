"""The pages of a study's history: its versions, their differences, restoring and duplicating."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from analyses.errors import StudyError
from frontend.summaries.difference import differences
from uqweb.accounts.authentication import signed_in
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Role
from uqweb.studies import services
from uqweb.studies.models import Study, StudyVersion

PAGE_SIZE = 25


@login_required
@require_safe
def versions(request: HttpRequest, pk: UUID) -> HttpResponse:
    study = get_permitted(Study, request.user, pk)
    listed = study.versions.select_related("saved_by").annotate(run_count=Count("runs", Q(runs__deleted=None)))
    page = Paginator(listed.order_by("-number"), PAGE_SIZE).get_page(request.GET.get("page"))
    earlier = study.versions.filter(number__in=[version.number - 1 for version in page])
    before = {version.number + 1: version.document for version in earlier}
    rows = [(v, differences(before[v.number], v.document) if v.number in before else []) for v in page]
    latest = study.latest.number
    context = {"page": page, "rows": rows, "old_number": latest - 1, "new_number": latest}
    return render(request, "studies/versions.html", _context(request, study) | context)


@login_required
@require_safe
def difference(request: HttpRequest, pk: UUID) -> HttpResponse:
    """`?old=1&new=3`. By default `new` is the latest, and `old` the one before `new`."""
    study = get_permitted(Study, request.user, pk)
    new = asked_version(request, study, "new")
    old = asked_version(request, study, "old", default=max(new.number - 1, 1))
    context = {
        "sides": [old, new],
        "old_number": old.number,
        "new_number": new.number,
        "changes": differences(old.document, new.document),
    }
    return render(request, "studies/difference.html", _context(request, study) | context)


@login_required
@require_POST
def restore(request: HttpRequest, pk: UUID, number: int) -> HttpResponse:
    study = get_permitted(Study, request.user, pk, at_least=Role.EDITOR)
    version, base = get_object_or_404(study.versions, number=number), whole(request.POST.get("version", ""))
    try:
        saved = services.restore_version(version=version, user=signed_in(request), base=base)
    except services.ConflictError as conflict:
        messages.warning(request, f"{conflict} Look at what changed, and restore again if you still want to.")
    except StudyError as error:
        messages.error(request, f"Not restored. {error}")
    else:
        if saved.number == base:
            messages.info(request, f"The study already says what version {number} says.")
        else:
            messages.success(request, f"Version {number} is restored as version {saved.number}.")
    return redirect("studies:versions", study.pk)


@login_required
@require_POST
def duplicate(request: HttpRequest, pk: UUID) -> HttpResponse:
    study = get_permitted(Study, request.user, pk, at_least=Role.EDITOR)
    version = asked_version(request, study)
    try:
        copy = services.duplicate_study(version=version, user=signed_in(request))
    except StudyError as error:
        messages.error(request, f"Not duplicated. {error}")
        return redirect(study)
    messages.success(request, f"This is a copy of version {version.number} of {study}.")
    return redirect(copy)


def _context(request: HttpRequest, study: Study) -> dict[str, object]:
    latest = study.latest.number
    can_edit = allows(study, request.user, Role.EDITOR)
    return {"study": study, "latest": latest, "numbers": range(latest, 0, -1), "can_edit": can_edit}


def asked_version(request: HttpRequest, study: Study, key: str = "version", default: int = 0) -> StudyVersion:
    """The version that the query names, or else the default, or else the latest."""
    if key not in request.GET and not default:
        return study.latest
    return get_object_or_404(study.versions, number=whole(request.GET.get(key, str(default))))


def whole(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0
