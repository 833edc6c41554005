"""The simulator page of a study. `?ledger=` chooses another version's ledger on each of its routes."""

import shlex
from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from frontend.summaries.numbers import count
from uqweb.accounts.authentication import signed_in
from uqweb.forms import form_methods, refusal_as_message
from uqweb.links import absolute
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.models import Role
from uqweb.simulators import downloads, ledgers, overview, queue, services, uploads
from uqweb.simulators.fields import Fields, brief, brief_names
from uqweb.simulators.forms import TableForm
from uqweb.simulators.models import Simulator
from uqweb.studies.models import Study

PAGE_SIZE = 25


def _find(request: HttpRequest, study_id: UUID, at_least: Role = Role.VIEWER) -> tuple[Study, Simulator]:
    study = get_permitted(Study, request.user, study_id, at_least)
    if (simulator := ledgers.chosen(study, request.GET.get("ledger"))) is None:
        raise Http404
    return study, simulator


def _address(study: Study, simulator: Simulator) -> str:
    current = simulator == ledgers.chosen(study, None)
    return reverse("simulators:detail", args=[study.pk], query={} if current else {"ledger": simulator.pk})


def _context(request: HttpRequest, study: Study, simulator: Simulator) -> dict[str, Any]:
    document = ledgers.in_use(study).get(simulator)
    return {
        "project": study.project,
        "study": study,
        "simulator": simulator,
        "address": _address(study, simulator),
        "document": document,
        "can_edit": document is not None and allows(study, request.user, Role.EDITOR),
    }


@login_required
@require_safe
@never_cache
def detail(request: HttpRequest, study_id: UUID) -> HttpResponse:
    """The page asks again and again for its queue, and for its ledger if that is no longer the one `seen`."""
    study = get_permitted(Study, request.user, study_id)
    if (simulator := ledgers.chosen(study, request.GET.get("ledger"))) is None:
        return render(request, "simulators/none.html", {"project": study.project, "study": study})
    context, target = _context(request, study, simulator), request.headers.get("HX-Target")
    if target == "queue":
        return render(request, "simulators/_queue.html", context | overview.activity(simulator))
    retried = simulator.points.filter(open=True, retry=True).count()
    context["stamp"] = f"{queue.last_number(simulator)}-{retried}"
    if target == "ledger" and request.headers.get("Seen") == context["stamp"]:
        return HttpResponse(status=204)
    context |= _ledger(request, simulator, context["document"])
    if target == "ledger":
        return render(request, "simulators/_ledger.html", context)
    context |= {
        "others": ledgers.related(study).exclude(pk=simulator.pk).filter(entries__isnull=False).distinct(),
        "is_latest": simulator == ledgers.simulator_of(study, study.latest.document),
        "command": _command(request, study),
        "fields": Fields.of(context["document"]).sizes.items(),
        "upload_form": TableForm(auto_id="upload_%s"),
        "import_form": TableForm(auto_id="import_%s"),
    }
    return render(request, "simulators/detail.html", context | overview.activity(simulator))


def _ledger(request: HttpRequest, simulator: Simulator, document: dict[str, Any] | None) -> dict[str, Any]:
    page = Paginator(simulator.entries.order_by("-number"), PAGE_SIZE).get_page(request.GET.get("page"))
    shown = [(brief(run.inputs), brief(run.outputs)) for run in page]
    briefly = {name: brief_names(name) for name in Fields.of(document).meshes}
    inputs, outputs = (
        [*dict.fromkeys(one for name in some for one in briefly.get(name, [name]))]
        for some in ledgers.names_in(document, shown)
    )
    names, stated = [*inputs, *outputs], ledgers.units_in(document) if document else {}
    units = {one: unit for name, unit in stated.items() for one in briefly.get(name, [name])}
    failures = services.failures(simulator).order_by("-number")
    context = {
        "page": page,
        "columns": [(name, units.get(name)) for name in names],
        "rows": [(run, list(map((gave | got).get, names))) for run, (got, gave) in zip(page, shown, strict=True)],
        "failures": failures[: overview.LISTED],
        "failure_count": failures.count(),
    }
    if page.paginator.count:
        x, y = request.GET.get("x", ""), request.GET.get("y", "")
        x, y = x if x in names else names[0], y if y in names else (outputs or names[::-1])[0]
        context |= {"axes": {"x": x, "y": y}, "chart": overview.scatter(simulator, x, y, units)}
    return context


def _command(request: HttpRequest, study: Study) -> str:
    url = absolute(request, "/").removesuffix("/")
    return shlex.join(["uqweb", "agent", "--url", url, "--study", str(study.pk), "--simulator", "sim.toml"])


@login_required
@require_safe
def download(request: HttpRequest, study_id: UUID) -> FileResponse:
    return downloads.points_file(*_find(request, study_id))


@login_required
@require_safe
def coordinates(request: HttpRequest, study_id: UUID) -> FileResponse:
    return downloads.coordinates_file(*_find(request, study_id))


@login_required
@require_safe
def export(request: HttpRequest, study_id: UUID) -> FileResponse:
    return downloads.ledger_file(*_find(request, study_id))


@login_required
@form_methods
def upload(request: HttpRequest, study_id: UUID) -> HttpResponse:
    return _receive(request, study_id, uploads.upload_results, "Upload results")


@login_required
@form_methods
def import_runs(request: HttpRequest, study_id: UUID) -> HttpResponse:
    return _receive(request, study_id, uploads.import_runs, "Import runs")


def _receive(request: HttpRequest, study_id: UUID, action: Callable[..., uploads.Receipt], title: str) -> HttpResponse:
    """Back to the simulator's page if every row is accounted for, and else to a page that names the others."""
    study, simulator = _find(request, study_id, Role.EDITOR)
    form = TableForm(request.POST, request.FILES) if request.method == "POST" else TableForm()
    receipt = None
    with refusal_as_message(request):
        receipt = form.submit(
            lambda table: action(study=study, simulator=simulator, user=signed_in(request), table=table)
        )
    if receipt and not (receipt.problems or receipt.notes):
        (messages.success if receipt.recorded else messages.warning)(request, receipt.sentence)
        return redirect(_address(study, simulator))
    context = _context(request, study, simulator) | {"title": title, "form": form, "receipt": receipt}
    return render(request, "simulators/upload.html", context, status=400 if form.errors else 200)


@login_required
@require_POST
def retry(request: HttpRequest, study_id: UUID, number: int | None = None) -> HttpResponse:
    study, simulator = _find(request, study_id, Role.EDITOR)
    with refusal_as_message(request):
        numbers = None if number is None else [number]
        retried = services.retry(study=study, simulator=simulator, user=signed_in(request), numbers=numbers)
        messages.success(request, f"{count(len(retried), 'point')} queued again.")
    return redirect(_address(study, simulator))


@login_required
@require_POST
@never_cache
def token(request: HttpRequest, study_id: UUID) -> HttpResponse:
    """The secret is in this answer and nowhere else."""
    study, simulator = _find(request, study_id, Role.EDITOR)
    _, secret = services.create_agent_token(study=study, user=signed_in(request))
    context = _context(request, study, simulator) | {"secret": secret, "command": _command(request, study)}
    return render(request, "simulators/token.html", context)
