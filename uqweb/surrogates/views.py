from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from analyses.errors import StudyError
from uqweb.accounts.authentication import signed_in
from uqweb.forms import form_methods
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs.presentation import result_body
from uqweb.studies.models import Study
from uqweb.surrogates import downloads, presentation
from uqweb.surrogates.forms import DesignForm, TableForm, UploadForm, show_faults
from uqweb.surrogates.models import Surrogate, SurrogateVersion
from uqweb.surrogates.services import upload_surrogate
from uqweb.surrogates.studies import use_as_model


def _version(request: HttpRequest, pk: UUID, number: int | None, at_least: Role = Role.VIEWER) -> SurrogateVersion:
    surrogate = get_permitted(Surrogate, request.user, pk, at_least)
    return surrogate.latest if number is None else get_object_or_404(surrogate.versions, number=number)


@login_required
@form_methods
def upload(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, request.user, project_id, Role.EDITOR)
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        try:
            return redirect(upload_surrogate(project=project, user=signed_in(request), **form.cleaned_data))
        except ValidationError as error:
            form.add_error(None, error)
    return render(
        request, "surrogates/upload.html", {"project": project, "form": form}, status=400 if form.errors else 200
    )


@login_required
@require_safe
def detail(request: HttpRequest, pk: UUID) -> HttpResponse:
    try:
        number = int(request.GET["version"]) if "version" in request.GET else None
    except ValueError:
        raise Http404 from None
    version = _version(request, pk, number)
    surrogate, sliders = version.surrogate, presentation.sliders(version)
    run = version.run if version.run and not version.run.deleted else None
    context: dict[str, Any] = {
        "project": surrogate.project,
        "surrogate": surrogate,
        "version": version,
        "versions": surrogate.versions.select_related("added_by"),
        "run": run,
        "can_edit": allows(surrogate, request.user, Role.EDITOR),
        "sliders": sliders,
        "prediction": presentation.answer_at(version, [slider["value"] for slider in sliders]),
        "python": presentation.python_lines(version),
        "form": TableForm(version),
    }
    return render(request, "surrogates/detail.html", (result_body(run) if run else {}) | context)


@login_required
@require_safe
def download(request: HttpRequest, pk: UUID, number: int, kind: str) -> HttpResponseBase:
    return downloads.surrogate_file(_version(request, pk, number), kind)


@login_required
@require_POST
def point(request: HttpRequest, pk: UUID, number: int) -> HttpResponse:
    version = _version(request, pk, number)
    prediction = presentation.answer_at(version, request.POST.getlist("x"))
    return render(request, "surrogates/_prediction.html", {"version": version, "prediction": prediction})


@login_required
@form_methods
def table(request: HttpRequest, pk: UUID, number: int) -> HttpResponseBase:
    version = _version(request, pk, number)
    form = TableForm(version, request.POST, request.FILES) if request.method == "POST" else TableForm(version)
    if form.is_valid():
        try:
            return downloads.predictions(version, **form.cleaned_data)
        except StudyError as error:
            show_faults(form, error)
    context = {"project": version.surrogate.project, "version": version, "form": form}
    return render(request, "surrogates/table.html", context, status=400 if form.errors else 200)


@login_required
@require_POST
def use(request: HttpRequest, pk: UUID, number: int) -> HttpResponse:
    version = _version(request, pk, number, Role.EDITOR)
    try:
        return redirect(use_as_model(version=version, user=signed_in(request)))
    except StudyError as error:
        messages.error(request, f"No study can be made from this surrogate. {error}")
        return redirect(version)


@login_required
@require_safe
def design(request: HttpRequest, study_id: UUID) -> HttpResponseBase:
    study = get_permitted(Study, request.user, study_id)
    version = study.latest
    inputs = version.document.get("inputs", {})
    initial = {"count": max(20, 10 * len(inputs)), "sampling": "lhs", "seed": 0}
    form = DesignForm(initial | request.GET.dict() if "count" in request.GET else None, initial=initial)
    if form.is_valid():
        try:
            return downloads.design_file(study, **form.cleaned_data)
        except StudyError as error:
            show_faults(form, error)
    context = {"project": study.project, "study": study, "version": version, "inputs": list(inputs), "form": form}
    context["fields"] = [name for name, given in inputs.items() if given["kind"] == "random_field"]
    return render(request, "surrogates/design.html", context, status=400 if form.errors else 200)


@login_required
@require_safe
def coordinates(request: HttpRequest, study_id: UUID) -> HttpResponseBase:
    return downloads.coordinates_file(get_permitted(Study, request.user, study_id))
