"""The scatter of two columns, and the page that makes dependent inputs of them."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET, require_http_methods

from analyses.errors import StudyError
from analyses.tables import TableError
from frontend.figures.datasets import pair_chart
from frontend.summaries.inference import limits_of, pair_remarks
from frontend.summaries.inputs import family_name
from frontend.summaries.numbers import bounds, span
from uqweb.accounts.authentication import signed_in
from uqweb.datasets.candidates import Candidates, describe, required
from uqweb.datasets.input_forms import PairForm, PairInputForm
from uqweb.datasets.inputs import Source, add_inputs
from uqweb.datasets.models import Dataset
from uqweb.datasets.pairs import pair_up
from uqweb.datasets.services import latest_table
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Role

SETTINGS: dict[str, Any] = {"distribution": "auto", "confidence": 0.95}
DEPENDENCE = {"copula": "auto", "kendall": "data", "confidence": 0.95}


@login_required
@require_GET
def scatter(request: HttpRequest, pk: UUID) -> HttpResponse:
    dataset = get_permitted(Dataset, signed_in(request), pk)
    chosen = PairForm(request.GET, dataset=dataset)
    if not chosen.is_valid():
        return render(request, "datasets/_scatter.html", {"fault": chosen.fault})
    x, y = (source.column for source in chosen.sources)
    try:
        pairs = pair_up(latest_table(dataset), x["index"], y["index"])
    except TableError as error:
        return render(request, "datasets/_scatter.html", {"fault": str(error)})
    can_join = pairs.kendall is not None and not pairs.inexact
    context = {
        "dataset": dataset,
        "pairs": pairs,
        "chart": pair_chart((x["name"], x["unit"]), (y["name"], y["unit"]), pairs.points),
        "kendall": None if pairs.kendall is None else f"{pairs.kendall:.2f}".replace("-", "−"),
        "remarks": pair_remarks(pairs.n, len(pairs.points.x), pairs.incomplete, pairs.inexact),
        "can_join": can_join and allows(dataset, signed_in(request), Role.EDITOR),
    }
    return render(request, "datasets/_scatter.html", context)


@login_required
@require_http_methods(["GET", "POST"])
def use_as_inputs(request: HttpRequest, pk: UUID) -> HttpResponse:
    """Each column as the confidence box of its best-fitting family, and their dependence from the rows."""
    dataset = get_permitted(Dataset, signed_in(request), pk, at_least=Role.EDITOR)
    chosen = PairForm(request.GET, dataset=dataset)
    if not chosen.is_valid():
        messages.warning(request, chosen.fault)
        return redirect(dataset)
    form = PairInputForm(request.POST if request.method == "POST" else None, sources=chosen.sources)
    try:
        specs, context = _proposal(dataset, chosen.sources, form.proposed_names)
    except StudyError as error:
        messages.warning(request, " ".join(fault.message for fault in error.faults))
        return redirect(dataset)
    if form.is_valid():
        entered = form.cleaned_data
        names = [entered["name"], entered["second_name"]]
        try:
            study = add_inputs(
                project=dataset.project,
                user=signed_in(request),
                study=entered["study"],
                title=entered["title"],
                inputs=dict(zip(names, specs, strict=True)),
                dependence=[{"inputs": names, **DEPENDENCE}],
            )
        except StudyError as error:
            for fault in error.faults:
                form.add_error("second_name" if names[1] in fault.path[1:2] else "name", fault.message)
        else:
            messages.success(request, f"Added the inputs {' and '.join(names)}, and their dependence, from {dataset}.")
            return redirect(study)
    context |= {"dataset": dataset, "form": form}
    return render(request, "datasets/pair.html", context, status=400 if form.is_bound else 200)


def _proposal(dataset: Dataset, sources: list[Source], names: list[str]) -> tuple[list[dict], dict[str, Any]]:
    """The two inputs, and what the page says of them."""
    specs, facts, warnings = [], [], []
    for source in sources:
        candidates, unit = Candidates(source, SETTINGS), source.column["unit"]
        specs.append(candidates.spec("confidence_box") | ({"unit": unit} if unit else {}))
        facts.append((source.column["name"], f"Confidence box of the {family_name(candidates.family)} family"))
        warnings += required(candidates.fitted).warnings
    study = {"inputs": dict(zip(names, specs, strict=True)), "dependence": [{"inputs": names, **DEPENDENCE}]}
    joint = required(describe(dataset, study))
    assert joint.dependence is not None
    facts += [
        ("Copula", joint.dependence.copula.capitalize()),
        ("Kendall's τ", span(bounds(joint.dependence.kendall, digits=2))),
    ]
    limits = limits_of("confidence_box", SETTINGS, joint.dependence.n)
    return specs, {"facts": facts, "warnings": dict.fromkeys(warnings + joint.warnings), "limits": limits}
