"""The page "Use as input"."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_http_methods
from django_htmx.http import HttpResponseClientRedirect

from analyses.describe.result import DescribeResult
from analyses.errors import StudyError
from analyses.inputs.spec import INFERENCES
from frontend.figures.datasets import candidate_views
from frontend.summaries.inference import WORDS, candidate_table, limits_of
from uqweb.accounts.authentication import signed_in
from uqweb.datasets.input_forms import InferenceForm, InputForm
from uqweb.datasets.inputs import Source, add_input
from uqweb.datasets.models import Dataset
from uqweb.projects.access import allows, get_permitted, require
from uqweb.projects.models import Role


@login_required
@require_http_methods(["GET", "POST"])
def use_as_input(request: HttpRequest, pk: UUID, index: int) -> HttpResponse:
    dataset = get_permitted(Dataset, signed_in(request), pk)
    if request.method == "POST":
        require(dataset, signed_in(request), Role.EDITOR)
    if not (source := _source(request, dataset, index)):
        return redirect(dataset)
    form = InputForm(request.POST if request.method == "POST" else None, source=source)
    if form.is_valid() and (response := _add(request, source, form)):
        return response
    context = {
        "dataset": dataset,
        "column": source.column,
        "form": form,
        "inferences": {name: WORDS[name] for name in INFERENCES},
        "can_edit": allows(dataset, signed_in(request), Role.EDITOR),
    }
    return render(request, "datasets/input.html", context, status=400 if form.is_bound else 200)


def _add(request: HttpRequest, source: Source, form: InputForm) -> HttpResponse | None:
    entered = form.cleaned_data
    try:
        source.describe(entered["inference"], form.settings)
    except StudyError as error:
        form.add_faults(error, otherwise="inference")
        return None
    spec = source.spec(entered["inference"], form.settings) | ({"unit": entered["unit"]} if entered["unit"] else {})
    try:
        study = add_input(
            project=source.dataset.project,
            user=signed_in(request),
            study=entered["study"],
            title=entered["title"],
            name=entered["name"],
            spec=spec,
        )
    except StudyError as error:
        form.add_faults(error, otherwise="name")
        return None
    messages.success(request, f"Added the input {entered['name']} from {source.dataset}.")
    return redirect(study)


@login_required
@require_GET
def preview(request: HttpRequest, pk: UUID, index: int) -> HttpResponse:
    """The candidates over the readings, for the settings in the query."""
    dataset = get_permitted(Dataset, signed_in(request), pk)
    if not (source := _source(request, dataset, index)):
        return HttpResponseClientRedirect(dataset.get_absolute_url())
    form = InferenceForm(request.GET)
    if not form.is_valid():
        faults = [f"{field.label}: {error}" for field in form for error in field.errors]
        return render(request, "datasets/_preview.html", {"faults": faults})
    chosen, candidates = form.cleaned_data["inference"], source.candidates(form.settings)
    results = {name: found for name, found in candidates.items() if isinstance(found, DescribeResult)}
    outcome, column, n = candidates[chosen], source.column, source.column["statistics"]["n"]
    context = {
        "faults": [fault.message for fault in outcome.faults] if isinstance(outcome, StudyError) else [],
        "warnings": outcome.warnings if isinstance(outcome, DescribeResult) else [],
        "views": candidate_views(results, chosen, column["name"], column["unit"], source.steps, n),
        "table": candidate_table(candidates),
        "chosen": chosen,
        "limits": limits_of(chosen, form.settings, n),
    }
    return render(request, "datasets/_preview.html", context)


def _source(request: HttpRequest, dataset: Dataset, index: int) -> Source | None:
    """The column, unless it has no readings, as after a new upload or a correction."""
    if index < len(dataset.columns) and dataset.columns[index]["statistics"]:
        return Source(dataset, dataset.columns[index])
    messages.warning(request, "That column holds no readings. Choose a column of numbers.")
    return None
