from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import filesizeformat
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST, require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.bin import services
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Project, Role

PAGE_SIZE = 50


@login_required
@require_safe
def project_bin(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id)
    page = Paginator(services.contents(project), PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"project": project, "page": page, "can_restore": allows(project, request.user, Role.EDITOR)}
    if allows(project, request.user, Role.OWNER):
        unused = services.erasable(project)
        context |= {"erasable": unused, "erasable_size": services.size_of(unused)}
    return render(request, "bin/list.html", context)


@login_required
@require_POST
def erase(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id)
    freed = services.erase_unused(project=project, user=signed_in(request), only=request.POST.getlist("id"))
    messages.success(request, f"Freed {filesizeformat(freed)}.")
    return redirect("bin:list", project.pk)


@login_required
@require_safe
def deleted_projects(request: HttpRequest) -> HttpResponse:
    page = Paginator(services.deleted_projects(signed_in(request)), PAGE_SIZE).get_page(request.GET.get("page"))
    return render(request, "bin/list.html", {"page": page, "can_restore": True})


@login_required
@require_POST
def delete(request: HttpRequest, kind: str, pk: UUID) -> HttpResponse:
    thing = services.find(kind, signed_in(request), pk)
    services.move_to_bin(thing=thing, user=signed_in(request))
    project = services.project_of(thing)
    bin_url = reverse("bin:projects") if thing == project else reverse("bin:list", args=[project.pk])
    messages.success(
        request, format_html('Moved {} to <a href="{}">the bin</a>, where it can be restored.', thing, bin_url)
    )
    return redirect("projects:list" if thing == project else project)


@login_required
@require_POST
def restore(request: HttpRequest, kind: str, pk: UUID) -> HttpResponse:
    thing = services.find(kind, signed_in(request), pk)
    services.restore(thing=thing, user=signed_in(request))
    messages.success(request, f"Restored {thing}.")
    return redirect(thing)
