"""The home page and a project's pages."""

from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.examples import EXAMPLES
from uqweb.examples.services import open_example
from uqweb.forms import form_methods
from uqweb.projects import overview
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.forms import ProjectForm
from uqweb.projects.models import Project, Role
from uqweb.projects.services import create_project, update_project
from uqweb.runs.paging import page_of
from uqweb.simulators.overview import simulators_of
from uqweb.surrogates.services import surrogates_of


@login_required
@require_safe
def project_list(request: HttpRequest) -> HttpResponse:
    page = Paginator(overview.projects_of(signed_in(request)), 20).get_page(request.GET.get("page"))
    return render(request, "projects/list.html", {"page": page, "examples": EXAMPLES.values()})


@login_required
@require_POST
def example(request: HttpRequest, slug: str) -> HttpResponse:
    if slug not in EXAMPLES:
        raise Http404
    return redirect(open_example(example=EXAMPLES[slug], user=signed_in(request)))


@login_required
@form_methods
def new(request: HttpRequest) -> HttpResponse:
    form = ProjectForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        return redirect(create_project(user=signed_in(request), **form.cleaned_data))
    return render(request, "projects/form.html", {"form": form})


@login_required
@form_methods
def edit(request: HttpRequest, pk: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, pk, Role.OWNER)
    initial = {"name": project.name, "description": project.description}
    form = ProjectForm(request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        return redirect(update_project(project=project, user=signed_in(request), **form.cleaned_data))
    return render(request, "projects/form.html", {"form": form, "project": project})


@login_required
@require_safe
def detail(request: HttpRequest, pk: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, pk)
    context = _results(request, project)
    if request.headers.get("HX-Target") == "results":
        return render(request, "projects/_results.html", context)
    context |= {
        "can_edit": allows(project, request.user, Role.EDITOR),
        "can_manage": allows(project, request.user, Role.OWNER),
        "datasets": project.datasets.filter(deleted=None).prefetch_related("versions"),
        "studies": overview.studies_of(project),
        "simulators": simulators_of(project),
        "surrogates": surrogates_of(project),
        "memberships": project.memberships.select_related("user"),
        "activities": project.activities.select_related("user")[:8],
    }
    return render(request, "projects/detail.html", context)


@login_required
@require_safe
def activity(request: HttpRequest, pk: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, pk)
    page = Paginator(project.activities.select_related("user"), 50).get_page(request.GET.get("page"))
    return render(request, "projects/activity.html", {"project": project, "page": page})


def _results(request: HttpRequest, project: Project) -> dict[str, Any]:
    page = page_of(project, overview.runs_of(project), request.GET.get("page"), 5)
    return {
        "project": project,
        "page": page,
        "answers": [overview.answer_of(run) for run in page],
        "any_active": any(run.is_active for run in page),
    }
