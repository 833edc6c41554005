from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from analyses.errors import StudyError
from frontend.figures.compare import MOST
from frontend.summaries.numbers import count
from frontend.summaries.summary import listed
from uqweb.accounts.authentication import signed_in
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs import calibrations, designs, services
from uqweb.runs.changes import changes_since
from uqweb.runs.comparing import chosen_runs, compare_runs
from uqweb.runs.forms import StartForm
from uqweb.runs.models import Run, Status
from uqweb.runs.paging import page_of
from uqweb.runs.presentation import answer, live_state, result_body
from uqweb.sharing.views import links_context
from uqweb.simulators.ledgers import simulator_of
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
    can_run = can_edit and not run.study.deleted
    context = {"run": run, "can_edit": can_edit, "can_run": can_run, "since": changes_since(run)}
    if run.is_active:
        simulator = simulator_of(run.study, run.document)
        return render(request, "runs/active.html", context | {"live": live_state(run), "simulator": simulator})
    if run.status != Status.DONE:
        return render(request, "runs/stopped.html", context | {"spent": count(run.model_runs, "model run")})
    offers = designs.offers_of(run) if can_run else []
    context["designs"] = [(offer, designs.described(offer.values, run)) for offer in offers]
    context["usable"] = any(not offer.refusal for offer in offers)
    if can_run and calibrations.is_calibration(run):
        context |= {"calibrates": True, "users": calibrations.users_of(run, run.study.latest)}
    return render(request, "runs/done.html", context | result_body(run) | links_context(request, run))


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
@require_POST
def use_design(request: HttpRequest, pk: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, pk)
    try:
        used = designs.use_design(run=run, user=signed_in(request), design=request.POST.get("design", ""))
    except StudyError as error:
        messages.error(request, " ".join(fault.message for fault in error.faults))
        return redirect(run)
    return _to_the_study(request, run, used, designs.described(used.values, run))


@login_required
@require_POST
def use_calibration(request: HttpRequest, pk: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, pk)
    try:
        used = calibrations.use_calibration(run=run, user=signed_in(request), analyses=request.POST.getlist("analyses"))
    except StudyError as error:
        messages.error(request, " ".join(fault.message for fault in error.faults))
        return redirect(run)
    return _to_the_study(request, run, used, f"the calibrated inputs in {listed(used.analyses)}")


def _to_the_study(request: HttpRequest, run: Run, used: designs.Used | calibrations.Used, what: str) -> HttpResponse:
    start = "Saved as version {}, with" if used.is_new else "Version {} already has"
    messages.success(request, f"{start.format(used.version.number)} {what}.")
    for warning in used.warnings:
        messages.warning(request, warning)
    return redirect(run.study)


@login_required
@require_safe
def project_runs(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id)
    runs = Run.objects.select_related("version", "started_by").defer("estimates", "version__document")
    page = page_of(project, runs, request.GET.get("page"), PAGE_SIZE)
    chosen = chosen_runs(signed_in(request), request.GET.getlist("run"))
    shown = [*(run for run in chosen if run not in page), *page]  # a ticked run stays in sight on every page
    context = {"project": project, "page": page, "rows": [(run, answer(run)) for run in shown]}
    return render(request, "runs/list.html", context | {"chosen": chosen, "most": MOST})


@login_required
@require_safe
def compare(request: HttpRequest) -> HttpResponse:
    runs = chosen_runs(signed_in(request), request.GET.getlist("run"))
    try:
        compared, comparison = compare_runs(runs)
    except StudyError as error:
        advice = error.faults[0].message
        if not runs:
            refusal = {"status": 400, "title": "No run was chosen", "message": f"Go back to the runs. {advice}"}
            return render(request, "error.html", refusal, status=400)
        messages.warning(request, advice)
        return redirect(reverse("runs:list", args=[runs[0].study.project_id], query={"run": [r.pk for r in runs]}))
    context = {"project": runs[0].study.project, "compared": compared, "comparison": comparison}
    return render(request, "runs/compare.html", context)
