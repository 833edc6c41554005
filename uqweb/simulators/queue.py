"""Points enter the queue, and leave it as lines of the ledger. Whoever writes here holds the simulator's lock."""

from collections.abc import Iterable, Sequence

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from uqweb.runs.models import ACTIVE
from uqweb.simulators.models import Point, Simulator, SimulatorRun, Use, Want, digest_of

Request = tuple[dict[str, float | list[float]], Iterable[str]]
"""Inputs, and the outputs that are wanted there."""


def queued(simulator: Simulator) -> QuerySet[Point]:
    """A point that nobody wants any more stays open out of sight, so that a result on its way is still recorded."""
    wanted = Exists(unanswered(simulator).filter(key=OuterRef("key")))
    return simulator.points.filter(Q(retry=True) | wanted, open=True)


def unanswered(simulator: Simulator) -> QuerySet[Want]:
    return Want.objects.filter(use__simulator=simulator, answer=None, use__run__status__in=ACTIVE)


def standing(simulator: Simulator) -> QuerySet[SimulatorRun]:
    """The latest run at each point."""
    later = simulator.entries.filter(key=OuterRef("key"), number__gt=OuterRef("number"))
    return simulator.entries.filter(~Exists(later))


def last_number(simulator: Simulator) -> int:
    return simulator.entries.aggregate(last=Max("number"))["last"] or 0


def request(simulator: Simulator, requests: Iterable[Request], *, retry: bool = False) -> None:
    """A point that is open already is not added. More outputs are asked of it, unless an agent has it."""
    points = {point.key: point for point in simulator.points.filter(open=True)}
    place, new = simulator.points.aggregate(last=Max("place"))["last"] or 0, []
    for inputs, outputs in requests:
        if point := points.get(key := digest_of(inputs)):
            point.outputs = point.outputs if point.agent else [*dict.fromkeys([*point.outputs, *outputs])]
            point.retry |= retry
            if not point._state.adding:
                point.save(update_fields=["outputs", "retry"])
        else:
            names, place = [*dict.fromkeys(outputs)], place + 1
            points[key] = Point(simulator=simulator, place=place, key=key, inputs=inputs, outputs=names, retry=retry)
            new.append(points[key])
    Point.objects.bulk_create(new)


def append(simulator: Simulator, runs: Sequence[SimulatorRun]) -> None:
    """Number the runs and hand them to whoever waits. Who needs an output that is not there asks again."""
    for number, run in enumerate(runs, last_number(simulator) + 1):
        run.simulator, run.number, run.key = simulator, number, digest_of(run.inputs)
    by_key = {run.key: run for run in SimulatorRun.objects.bulk_create(runs)}
    simulator.points.filter(open=True, key__in=by_key).update(open=False)
    wants = list(unanswered(simulator).filter(key__in=by_key))
    uses, again = Use.objects.in_bulk({want.use_id for want in wants}), []
    for want in wants:
        run, outputs = by_key[want.key], uses[want.use_id].outputs
        if run.entry().answers(outputs):
            want.answer = run
            want.save(update_fields=["answer"])
        else:
            again.append((run.inputs, [*run.outputs, *outputs]))
    if again:
        request(simulator, again)
