import json
from uuid import UUID

import tomli_w
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from analyses.errors import StudyError
from frontend.summaries.numbers import count
from uqweb.accounts.authentication import signed_in
from uqweb.downloads import attachment
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs import services
from uqweb.runs.forms import StartForm
from uqweb.runs.models import Run, Status
from uqweb.runs.presentation import answer, live_state, result_body
from uqweb.sharing.views import links_context
from uqweb.studies.models import Study

PAGE_SIZE = 25


@login_required
@require_http_methods(["GET", "HEAD", "POST"])
def start(request: HttpRequest, study_id: UUID) -> HttpResponse:
    study = get_permitted(Study, request.user, study_id, at_least=Role.EDITOR)
    posted = request.method == "POST"
    form = StartForm(study, request.POST if posted else None, initial=request.GET.dict())
    if form.is_valid():
        try:
            return redirect(services.start_run(study=study, user=signed_in(request), **form.cleaned_data))
        except StudyError as error:
            for fault in error.faults:
                form.add_error(*((fault.key, fault.message) if fault.key in form.fields else (None, str(fault))))
    return render(request, "runs/start.html", {"study": study, "form": form})


@login_required
@require_safe
@never_cache
def detail(request: HttpRequest, pk: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, pk)
    can_edit = allows(run, request.user, Role.EDITOR)
    context = {"run": run, "can_edit": can_edit, "outdated": run.study.latest.pk != run.version_id}
    if run.is_active:
        return render(request, "runs/active.html", context | {"live": live_state(run)})
    if run.status != Status.DONE:
        return render(request, "runs/stopped.html", context | {"spent": count(run.model_runs, "model run")})
    return render(
        request, "runs/done.html", context | result_body(run) | (links_context(request, run) if can_edit else {})
    )


@login_required
@require_safe
@never_cache
def progress(request: HttpRequest, pk: UUID) -> HttpResponse:
    return JsonResponse(live_state(get_permitted(Run, request.user, pk)))


@login_required
@require_POST
def cancel(request: HttpRequest, pk: UUID) -> HttpResponse:
    return redirect(services.cancel_run(run=get_permitted(Run, request.user, pk), user=signed_in(request)))


@login_required
@require_safe
def download_result(request: HttpRequest, pk: UUID) -> HttpResponse:
    """What `uqweb run --only NAME --json` prints."""
    run = get_permitted(Run, request.user, pk)
    if run.status != Status.DONE:
        raise Http404
    text = json.dumps({"format": 1, "analyses": {run.analysis: run.result}}, indent=2, ensure_ascii=False)
    return attachment(text, title=f"{run.title} {run.analysis}", extension="json")


@login_required
@require_safe
def download_study(request: HttpRequest, pk: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, pk)
    return attachment(tomli_w.dumps(run.document, multiline_strings=True), title=run.title, extension="toml")


@login_required
@require_safe
def project_runs(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id)
    runs = Run.objects.filter(study__project=project).select_related("version", "started_by")
    page = Paginator(runs.defer("estimates", "version__document"), PAGE_SIZE).get_page(request.GET.get("page"))
    rows = [(run, answer(run)) for run in page]
    return render(request, "runs/list.html", {"project": project, "page": page, "rows": rows})
