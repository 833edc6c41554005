"""The upload page and the dataset page."""

import json
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.core.files.base import File
from django.core.paginator import Paginator
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_http_methods
from django_htmx.http import HttpResponseClientRefresh

from analyses.errors import StudyError
from analyses.tables import ReadOptions
from frontend.figures.datasets import column_charts, probability_chart
from frontend.summaries.inference import column_facts
from uqweb.accounts.authentication import signed_in
from uqweb.datasets import services
from uqweb.datasets.downloads import as_download, skipped_rows
from uqweb.datasets.forms import ChoiceForm, PasteForm, ReadForm, shown
from uqweb.datasets.input_forms import PairForm
from uqweb.datasets.models import ColumnView, Dataset, DatasetVersion, Status
from uqweb.datasets.profile import Plots
from uqweb.datasets.reading import SMALL_FILE
from uqweb.projects.access import allows, get_permitted, require
from uqweb.projects.models import Project, Role

COLUMNS_PER_PAGE = 24
ALWAYS_PAIRED = 100  # of a wider table, "Pairs" offers these first columns and those on the page


@login_required
@require_http_methods(["GET", "POST"])
def upload(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = get_permitted(Project, signed_in(request), project_id, at_least=Role.EDITOR)
    form = PasteForm(request.POST if "cells" in request.POST else None, project=project)
    faults = []
    if form.is_valid():
        try:
            return redirect(_add(request, project, form.cleaned_data["name"], form.cleaned_data["cells"].encode()))
        except ValidationError as error:
            form.add_error("name", error.messages[0])
    elif request.method == "POST" and not form.is_bound:
        added = []
        for file in request.FILES.getlist("file"):
            try:
                added.append(_add(request, project, file.name or "", file))
            except ValidationError as error:
                faults += error.messages
        if added:
            for fault in faults:
                messages.error(request, fault)
            if len(added) == 1:
                return redirect(added[0])
            messages.success(request, f"Added {len(added)} files. Open each one to check how it was read.")
            return redirect(project)
        faults = faults or ["Choose a file first."]
    context = {"project": project, "form": form, "upload_faults": faults}
    return render(request, "datasets/upload.html", context, status=400 if request.method == "POST" else 200)


def _add(request: HttpRequest, project: Project, name: str, content: bytes | File) -> Dataset:
    in_bin = set(project.datasets.exclude(deleted=None).values_list("pk", flat=True))
    dataset = services.add_dataset(project=project, user=signed_in(request), name=name, content=content)
    if dataset.pk in in_bin:
        messages.info(request, f"{dataset} was in the bin. It is restored, and the studies that name it use this file.")
    if (number := dataset.latest.number) > 1:
        messages.info(request, f"{dataset} is now at version {number}. New runs use it; earlier results keep theirs.")
    if dropped := services.dropped_options(dataset):
        titles = ", ".join(_title(option).lower() for option in dropped)
        messages.warning(request, f"Corrections to the earlier {dataset} were not carried over ({titles}). Check them.")
    return dataset


@login_required
@require_http_methods(["GET", "POST"])
def detail(request: HttpRequest, pk: UUID) -> HttpResponse:
    """How the latest version was read, and what it holds. A POST corrects the reading."""
    dataset = get_permitted(Dataset, signed_in(request), pk)
    version = dataset.latest
    form = ReadForm(None if request.method == "GET" or "choice" in request.POST else request.POST, version=version)
    if request.method == "POST":
        require(dataset, signed_in(request), Role.EDITOR)
        sent = form if form.is_bound else ChoiceForm(request.POST)
        try:
            if sent.is_valid():
                services.set_read_options(dataset=dataset, user=signed_in(request), read=sent.read)
                return redirect(request.get_full_path())
        except StudyError as error:
            for fault in error.faults:
                sent.add_error(next((key for key in fault.path if key in sent.fields), None), fault.message)
        if sent is not form:
            messages.error(request, "That choice cannot be used. Correct the reading in the form instead.")
    context = {
        "dataset": dataset,
        "version": version,
        "versions": dataset.versions.select_related("uploaded_by"),
        "problem": _with_buttons(version.problem),
        "options": _options(version),
        "form": form,
        "is_small": version.size <= SMALL_FILE,
        "can_edit": allows(dataset, signed_in(request), Role.EDITOR),
        **_columns(version, request.GET.get("find", "").strip(), request.GET.get("page")),
    }
    return render(request, "datasets/detail.html", context, status=400 if request.method == "POST" else 200)


def _title(option: str) -> str:
    return ReadOptions.model_fields[option].title or option


def _options(version: DatasetVersion) -> list[dict[str, Any]]:
    return [
        {"title": _title(option), "value": shown(option, value), "corrected": option in version.read}
        for option, value in version.read_in_force.items()
        if value != [] or (option == "missing" and option in version.read)
    ]


def _with_buttons(problem: dict[str, Any] | None) -> dict[str, Any] | None:
    if problem is None:
        return None
    return problem | {"buttons": [(choice["label"], json.dumps(choice["read"])) for choice in problem["choices"]]}


def _columns(version: DatasetVersion, find: str, number: str | None) -> dict[str, Any]:
    """One page of the columns whose names hold `find`, with their first rows."""
    if version.status != Status.READY:
        return {}
    matching = [column for column in version.columns if find.casefold() in column["name"].casefold()]
    page = Paginator(matching, COLUMNS_PER_PAGE).get_page(number)
    views = version.column_views.filter(index__in=[column["index"] for column in page])
    columns = [
        column | {"facts": column_facts(column["statistics"]), "problem": _with_buttons(column["problem"])}
        for column in page
    ]
    kinds = [column["kind"] for column in columns]
    rows = [
        (row, list(zip(cells, kinds, strict=False)))
        for row, *cells in zip(version.profile["first_rows"], *views.values_list("cells", flat=True), strict=False)
    ]
    doubtful = [
        column | {"page": column["index"] // COLUMNS_PER_PAGE + 1} for column in version.columns if column["problem"]
    ]
    among = {*range(ALWAYS_PAIRED), *(column["index"] for column in page)}
    pair = PairForm(None, dataset=version.dataset, among=among)
    return {"page": page, "find": find, "columns": columns, "rows": rows, "doubtful": doubtful, "pair": pair}


@login_required
@require_GET
def progress(request: HttpRequest, pk: UUID) -> HttpResponse:
    dataset = get_permitted(Dataset, signed_in(request), pk)
    if dataset.status != Status.READING:
        return HttpResponseClientRefresh()
    return render(request, "datasets/_progress.html", {"dataset": dataset, "version": dataset.latest})


@login_required
@require_GET
def plots(request: HttpRequest, pk: UUID, number: int, index: int) -> HttpResponse:
    version = get_object_or_404(get_permitted(Dataset, signed_in(request), pk).versions, number=number)
    view = ColumnView.objects.filter(version=version, index=index).first()
    charts = []
    if view and view.plots and version.status == Status.READY:
        column, stored = version.columns[index], Plots.model_validate_json(view.plots)
        charts = column_charts(column["name"], column["unit"], stored.edges, stored.counts, stored.cdf)
        moments = column["statistics"]["mean"], column["statistics"]["std"]
        charts.append(probability_chart(column["name"], column["unit"], stored.cdf, *moments))
    return render(request, "datasets/_plots.html", {"charts": charts})


@login_required
@require_GET
def download(request: HttpRequest, pk: UUID, number: int) -> FileResponse:
    return as_download(get_object_or_404(get_permitted(Dataset, signed_in(request), pk).versions, number=number))


@login_required
@require_GET
def skipped(request: HttpRequest, pk: UUID) -> FileResponse:
    return skipped_rows(get_permitted(Dataset, signed_in(request), pk))
