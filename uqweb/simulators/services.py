"""What people and bundles do with a ledger."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any

import pydantic
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet

from analyses.ledger import MOST_IN_A_RUN
from uqweb.accounts.models import Token, User
from uqweb.accounts.services import create_token
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.runs.models import Run, Status
from uqweb.simulators import queue
from uqweb.simulators.fields import Fields
from uqweb.simulators.ledgers import in_use, ledger
from uqweb.simulators.models import LONGEST_LOG, Outcome, Simulator, SimulatorRun, Want, digest_of
from uqweb.studies.models import Study

_Number = Annotated[float, pydantic.Field(strict=True, allow_inf_nan=False)]
_Value = _Number | Annotated[list[_Number], pydantic.Field(min_length=1, max_length=MOST_IN_A_RUN)]
_Name = Annotated[str, pydantic.Field(min_length=1, max_length=200)]


class _Row(pydantic.BaseModel):
    number: int = pydantic.Field(strict=True, ge=1, le=10**9)
    inputs: dict[_Name, _Value] = pydantic.Field(min_length=1)
    outputs: dict[_Name, _Value] = {}
    status: Outcome
    duration: Annotated[_Number, pydantic.Field(ge=0)] | None = None
    who: str = pydantic.Field("", max_length=1000)
    log: str = pydantic.Field("", max_length=LONGEST_LOG)


def failures(simulator: Simulator) -> QuerySet[SimulatorRun]:
    """The failed runs that no later one has replaced. `retrying` says whether the point is in the queue again."""
    retrying = Exists(queue.queued(simulator).filter(key=OuterRef("key")))
    return queue.standing(simulator).exclude(status=Outcome.DONE).annotate(retrying=retrying)


def writable(study: Study, simulator: Simulator, user: User) -> dict[str, Any]:
    """The document that names this ledger, if the user may add to it."""
    require(study, user, Role.EDITOR)
    if (document := in_use(study).get(simulator)) is None:
        raise ValidationError("The study no longer uses this version of the simulator, so its ledger is only read.")
    return document


@transaction.atomic
def retry(*, study: Study, simulator: Simulator, user: User, numbers: Collection[int] | None = None) -> list[int]:
    """Queue these failed runs again, or all. An analysis that has not yet used one waits for the new run."""
    document = writable(study, simulator, user)
    outputs, fields = document["model"]["outputs"], Fields.of(document)
    simulator.lock()
    runs = [run for run in failures(simulator).defer("log") if numbers is None or run.number in numbers]
    if others := sorted(set(numbers or ()) - {run.number for run in runs}):
        raise ValidationError({"numbers": f"Run {others[0]} is no failed run, or it has been repeated already."})
    if numbers and (foreign := [run.number for run in runs if not fields.fit(run.inputs)]):
        raise ValidationError({"numbers": f"Run {foreign[0]} has other fields or points than this study."})
    runs = [run for run in runs if fields.fit(run.inputs)]
    queue.request(simulator, [(run.inputs, outputs) for run in runs], retry=True)
    Want.objects.filter(answer__in=runs, batch=F("use__batch"), use__run__status=Status.WAITING).update(answer=None)
    return [run.number for run in runs]


def create_agent_token(*, study: Study, user: User, name: str = "") -> tuple[Token, str]:
    require(study, user, Role.EDITOR)
    return create_token(user=user, name=name or f"Agent for {study.title}"[:100], study=study)


def entries_of(run: Run) -> list[dict[str, Any]]:
    """The lines of the ledger that a finished run used, by number. An imported run has those that were restored."""
    if not (used := (run.result or {}).get("simulator")):
        return []
    named = run.study.project.simulators.filter(name=used["name"], version=used["version"])
    choices = (named.filter(uses=run.pk), named.filter(only_for=None), named.filter(only_for=run.study))
    if (simulator := next((found for choice in choices for found in choice), None)) is None:
        return []
    numbers = {*used["reused"], *used["new"]}
    return [entry.row() for entry in simulator.entries.iterator() if entry.number in numbers]


@transaction.atomic
def restore_entries(
    project: Project, simulator_name: str, version: str, rows: Iterable[Mapping[str, Any]], study: Study | None = None
) -> None:
    """Put rows of `entries_of` into an imported project. A nameless ledger needs its `study`, to be of further use."""
    simulator = ledger(project, simulator_name, version, study)
    simulator.lock()
    known, new = {entry.number: entry.row() for entry in simulator.entries.all()}, []
    for place, given in enumerate(rows, 1):
        try:
            row = _Row.model_validate(given).model_dump(mode="json")
        except pydantic.ValidationError as error:
            fault = error.errors()[0]
            where = ", ".join([f"Simulator run {place}", *map(str, fault["loc"])])
            raise ValidationError(f"{where}: {fault['msg']}.") from None
        if row["number"] not in known:
            new.append(SimulatorRun(simulator=simulator, key=digest_of(row["inputs"]), **row))
        if known.setdefault(row["number"], row) != row:
            raise ValidationError(f"Two different runs of the simulator have the number {row['number']}.")
    SimulatorRun.objects.bulk_create(new)
