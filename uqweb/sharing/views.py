"""The team's pages: a result's links and decisions, and a project's reports."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.forms import form_methods
from uqweb.links import absolute
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs.models import Run
from uqweb.sharing import services
from uqweb.sharing.exposure import exposure_warnings
from uqweb.sharing.forms import ReportForm, ShareForm, refusals_into
from uqweb.sharing.models import Share, digest_of

PAGE_SIZE = 20
RUNS_ON_OFFER = 100


@login_required
@require_POST
def create(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, run_id, at_least=Role.EDITOR)
    form = ShareForm(request.POST)
    if form.is_valid():
        with refusals_into(form):
            return _links(request, run, new=services.share_run(run=run, user=signed_in(request), **form.terms()))
    if "HX-Request" not in request.headers:
        messages.error(request, " ".join(str(error) for errors in form.errors.values() for error in errors))
    return _links(request, run, share_form=form)


@login_required
@require_POST
def revoke(request: HttpRequest, pk: UUID) -> HttpResponse:
    share = get_permitted(Share, request.user, pk)
    services.revoke_share(share=share, user=signed_in(request))
    return _links(request, share.run) if share.run else redirect(share.team_url)


@login_required
@require_safe
def reports(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id)
    shares = services.described(project.shares.filter(run=None)).prefetch_related("decisions")
    page = Paginator(shares, PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"project": project, "page": page, "links": _with_urls(request, page)}
    return render(request, "sharing/reports.html", context | {"can_share": allows(project, request.user, Role.EDITOR)})


@login_required
@form_methods
def new_report(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id, at_least=Role.EDITOR)
    runs = services.shareable(project).select_related("version")
    search = request.GET.get("q", "").replace("\0", "").strip()[:200]
    if request.method == "POST":  # the runs of the form as it was shown, whatever has finished since
        posted = [pk for pk in runs.values_list("pk", flat=True) if f"place-{pk}" in request.POST]
        offered = list(runs.filter(pk__in=posted))
    else:
        offered = list(runs.filter(Q(analysis__icontains=search) | Q(study__title__icontains=search))[:RUNS_ON_OFFER])
    form = ReportForm(request.POST if request.method == "POST" else None, offered)
    if form.is_valid():
        with refusals_into(form):
            words = {key: form.cleaned_data[key] for key in ("title", "notes")}
            share = services.share_report(
                project=project, user=signed_in(request), results=form.results(), **words, **form.terms()
            )
            messages.success(request, "The report is ready. Copy its link and send it to the reviewer.")
            return redirect(share.team_url)
    rows = [(run, form[f"place-{run.pk}"], form[f"note-{run.pk}"], exposure_warnings(run)) for run in offered]
    context = {"project": project, "form": form, "rows": rows, "search": search, "is_cut": len(rows) == RUNS_ON_OFFER}
    return render(request, "sharing/new_report.html", context, status=400 if form.errors else 200)


def links_context(request: HttpRequest, run: Run) -> dict[str, Any]:
    """The context of sharing/links.html. Every member sees the decisions, and editors the links."""
    can_share = allows(run, request.user, Role.EDITOR)
    return {
        "run": run,
        "decisions": run.decisions.all(),
        "digest": digest_of(run),
        "can_share": can_share,
        "links": _with_urls(request, services.described(run.shares.all())) if can_share else [],
        "exposure": exposure_warnings(run),
        "share_form": ShareForm(),
    }


def _with_urls(request: HttpRequest, shares: Iterable[Share]) -> list[tuple[Share, str]]:
    return [(share, absolute(request, share.get_absolute_url())) for share in shares]


def _links(request: HttpRequest, run: Run, **context: Any) -> HttpResponse:
    if "HX-Request" in request.headers:
        return render(request, "sharing/links.html", links_context(request, run) | context)
    return redirect(f"{run.get_absolute_url()}#share")
