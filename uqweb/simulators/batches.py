"""An analysis' side of the ledger: what it starts from, what it asks for, and when it can go on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Count, Exists, F, OuterRef, QuerySet

from analyses.ledger import Point
from uqweb.runs.models import Run, Status
from uqweb.simulators import queue
from uqweb.simulators.ledgers import simulator_of
from uqweb.simulators.models import SimulatorRun, Use, Want, digest_of


class Batch(NamedTuple):
    size: int
    finished: int

    def __str__(self) -> str:
        return f"{self.finished:,} of {self.size:,} run{'s' * (self.size != 1)} in"


def known_to(run: Run) -> dict[str, list[dict[str, Any]]] | None:
    """The `earlier` entries, which the first call freezes, and the `answers` so far. None without a simulator."""
    use = Use.objects.filter(run=run).first()
    if use is None:
        if (simulator := simulator_of(run.study, run.document)) is None:
            return None
        frozen = {"earlier": queue.last_number(simulator), "outputs": run.document["model"]["outputs"]}
        use, _ = Use.objects.get_or_create(run=run, simulator=simulator, defaults=frozen)
    entries = use.simulator.entries.defer("log")
    return {
        "earlier": _plain(entries.filter(number__lte=use.earlier)),
        "answers": _plain(entries.filter(pk__in=use.wants.values("answer"))),
    }


def _plain(entries: QuerySet[SimulatorRun]) -> list[dict[str, Any]]:
    return [run.entry().model_dump() for run in entries]


@transaction.atomic
def ask(run: Run, points: Sequence[Point]) -> None:
    """Start the next batch. What another analysis has had run meanwhile is answered at once."""
    use = Use.objects.get(run=run)
    simulator, asked = use.simulator, {digest_of(point): point for point in points}
    simulator.lock()
    use.batch += 1
    use.save(update_fields=["batch"])
    existing = {found.key: found for found in queue.standing(simulator).filter(key__in=asked).defer("log")}
    retried = set(queue.queued(simulator).values_list("key", flat=True))
    wants, requests = [], []
    for key, point in asked.items():
        found = existing.get(key)
        fits = found and found.entry().answers(use.outputs) and not (found.failed and key in retried)
        wants.append(Want(use=use, key=key, batch=use.batch, answer=found if fits else None))
        if not fits:
            requests.append((point, [*(found.outputs if found else ()), *use.outputs]))
    Want.objects.bulk_create(wants)
    queue.request(simulator, requests)
    Run.objects.filter(pk=run.pk).update(model_runs=use.wants.filter(batch__lt=use.batch).count())


def complete() -> QuerySet[Run]:
    """The waiting analyses that have all their runs."""
    return Run.objects.filter(~Exists(Want.objects.filter(use=OuterRef("pk"), answer=None)), status=Status.WAITING)


def batch_of(run: Run) -> Batch | None:
    """What a waiting analysis waits for."""
    if run.status != Status.WAITING:
        return None
    wants = Want.objects.filter(use=run.pk, batch=F("use__batch"))
    return Batch(**wants.aggregate(size=Count("pk"), finished=Count("answer")))
