"""The page "Use as input"."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_http_methods
from django_htmx.http import HttpResponseClientRedirect

from analyses.describe.result import DescribeResult
from analyses.errors import StudyError
from frontend.figures.datasets import candidate_views
from frontend.summaries.inference import WORDS, candidate_remarks, candidate_table, family_rows, limits_of
from frontend.summaries.inputs import family_name
from uqweb.accounts.authentication import signed_in
from uqweb.datasets.candidates import Candidates, required
from uqweb.datasets.input_forms import InferenceForm, InputForm
from uqweb.datasets.inputs import Source, add_inputs, sources_of
from uqweb.datasets.models import Dataset
from uqweb.projects.access import allows, get_permitted, require
from uqweb.projects.models import Role

FIRST_INFERENCES = ("confidence_box", "maximum_likelihood", "kolmogorov_smirnov", "bayesian")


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
        "inferences": WORDS,
        "first": {name: WORDS[name] for name in FIRST_INFERENCES},
        "others": {name: words for name, words in WORDS.items() if name not in FIRST_INFERENCES},
        "can_edit": allows(dataset, signed_in(request), Role.EDITOR),
    }
    return render(request, "datasets/input.html", context, status=400 if form.is_bound else 200)


def _add(request: HttpRequest, source: Source, form: InputForm) -> HttpResponse | None:
    entered, candidates = form.cleaned_data, Candidates(source, form.settings)
    try:
        required(candidates.outcome(entered["inference"]))
    except StudyError as error:
        form.add_faults(error, otherwise="inference")
        return None
    spec = candidates.spec(entered["inference"]) | ({"unit": entered["unit"]} if entered["unit"] else {})
    try:
        study = add_inputs(
            project=source.dataset.project,
            user=signed_in(request),
            study=entered["study"],
            title=entered["title"],
            inputs={entered["name"]: spec},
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
    form = InferenceForm(request.GET, source=source)
    if not form.is_valid():
        faults = [f"{field.label}: {error}" for field in form for error in field.errors]
        return render(request, "datasets/_preview.html", {"faults": faults})
    candidates = Candidates(source, form.settings)
    if isinstance(candidates.readings, StudyError):
        return render(request, "datasets/_preview.html", {"faults": _messages(candidates.readings)})
    context = _comparison(candidates, form.cleaned_data["inference"], form.cleaned_data["compare"])
    return render(request, "datasets/_preview.html", context)


def _comparison(candidates: Candidates, chosen: str, others: list[str]) -> dict[str, Any]:
    column, readings, fitted = candidates.source.column, required(candidates.readings), candidates.fitted
    assert readings.sample is not None
    assert readings.readings is not None
    n = readings.sample.n
    outcomes = {name: candidates.outcome(name) for name in WORDS if name == chosen or name in others}
    results = {name: found for name, found in outcomes.items() if isinstance(found, DescribeResult)}
    context: dict[str, Any] = {
        "views": candidate_views(results, chosen, column["name"], column["unit"], readings.readings, n),
        "table": candidate_table(outcomes),
        "chosen": chosen,
        "sample": readings.sample,
    }
    spec: dict[str, Any] = {}
    if isinstance(outcome := outcomes[chosen], StudyError):
        context["faults"] = _messages(outcome)
    else:
        spec = candidates.spec(chosen)
        context["warnings"] = outcome.warnings
        context["family"] = family_name(family) if isinstance(family := spec.get("distribution"), str) else None
        context["remarks"] = candidate_remarks(spec, candidates.settings)
        context["limits"] = limits_of(chosen, spec, n)
    if isinstance(fitted, DescribeResult):
        own = results[chosen].fits if chosen in results and "tolerance" not in spec else {}
        context["families"] = family_rows(fitted.fits | own, spec.get("distribution"))
        if spec.get("distribution") == fitted.distribution:  # they speak of the best fit as the one that was taken
            said = context["warnings"]
            context["fit_warnings"] = [warning for warning in fitted.warnings if warning not in said]
    return context


def _messages(error: StudyError) -> list[str]:
    return [fault.message for fault in error.faults]


def _source(request: HttpRequest, dataset: Dataset, index: int) -> Source | None:
    """The column, unless it has no readings, as after a new upload or a correction."""
    if index < len(dataset.columns) and dataset.columns[index]["statistics"]:
        return sources_of(dataset)[index]
    messages.warning(request, "That column holds no readings. Choose a column of numbers.")
    return None
