"""Agents lease points, keep them by heartbeat, and report their runs."""

from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.runs.sweeper import resume_runs
from uqweb.simulators import queue
from uqweb.simulators.fields import fields_at, marks_in
from uqweb.simulators.models import LONGEST_LOG, Agent, Outcome, Point, Simulator, SimulatorRun
from uqweb.studies.models import Study

MAX_LAPSES = 3
MOST_VALUES = 500_000
GAVE_UP = (
    f"{MAX_LAPSES} agents fell silent while they held this point, so it was not handed out again. "
    "It may need more memory or time than their machines allow."
)
FORGOTTEN = timedelta(days=1)
STARTED = timezone.now()


def term() -> timedelta:
    return timedelta(seconds=settings.SIMULATOR_LEASE)


def leased() -> Q:
    """No agent could renew a lease while the server was down, so none lapses in the first term after its start."""
    now = timezone.now()
    return Q(due__isnull=False) if now < STARTED + term() else Q(due__gt=now)


def free(simulator: Simulator) -> QuerySet[Point]:
    return queue.queued(simulator).exclude(leased())


def running(simulator: Simulator) -> QuerySet[Point]:
    return simulator.points.filter(leased(), open=True)


def connected(simulator: Simulator) -> QuerySet[Agent]:
    return simulator.agents.filter(seen__gt=timezone.now() - term())


@transaction.atomic
def lease(*, simulator: Simulator, user: User, agent: str, count: int) -> list[Point]:
    """The points that were asked for first. One that has outlived too many agents is recorded as failed."""
    simulator.lock()
    now = timezone.now()
    if simulator.agents.update_or_create(name=agent, defaults={"user": user.get_username(), "seen": now})[1]:
        simulator.agents.filter(seen__lt=now - FORGOTTEN).delete()
    if deadly := list(free(simulator).filter(due__isnull=False, lapses__gte=MAX_LAPSES - 1)):
        given_up = {"outputs": {}, "status": Outcome.FAILED, "log": GAVE_UP}
        queue.append(simulator, [SimulatorRun(inputs=point.inputs, who=point.agent, **given_up) for point in deadly])
        resume_runs(simulator)
    points = _alike(free(simulator)[:count])
    for point in points:
        point.lapses += point.due is not None
        point.agent, point.due = agent, now + term()
    Point.objects.bulk_update(points, ["agent", "due", "lapses"])
    return points


def _alike(points: QuerySet[Point]) -> list[Point]:
    """The leading ones whose fields have the same coordinates, as many as one answer holds."""
    taken, values = list[Point](), 0
    for point in points.iterator(50):
        values += sum(len(value) for value in point.inputs.values() if isinstance(value, list))
        if taken and (values > MOST_VALUES or marks_in(point.inputs) != marks_in(taken[0].inputs)):
            break
        taken.append(point)
    return taken


@transaction.atomic
def heartbeat(*, study: Study, agent: str, points: Collection[UUID], release: Collection[UUID] = ()) -> list[UUID]:
    """The points that are still this agent's. A lapsed lease is taken up again, unless another agent was faster."""
    now, simulators = timezone.now(), study.simulators.all()
    list(simulators.select_for_update(of=["self"]))
    Agent.objects.filter(simulator__in=simulators, name=agent).update(seen=now)
    own = Point.objects.filter(simulator__in=simulators, agent=agent, open=True)
    own.filter(pk__in=release).update(agent="", due=None)
    own.filter(pk__in=points).update(due=now + term())
    return list(own.filter(pk__in=points).values_list("pk", flat=True))


@transaction.atomic
def report(*, study: Study, user: User, agent: str, results: Sequence[Mapping[str, Any]]) -> list[UUID]:
    """The points whose result is recorded now. The first result of a point counts, whoever holds its lease."""
    first = {result["point"]: result for result in reversed(results)}
    who, recorded = f"{agent} ({user.get_username()})", []
    for simulator in study.simulators.filter(pk__in=Point.objects.filter(pk__in=first).values("simulator")):
        simulator.lock()
        simulator.agents.filter(name=agent).update(seen=timezone.now())
        points = list(simulator.points.filter(pk__in=first, open=True))
        queue.append(simulator, [_run(point, first[point.pk], who) for point in points])
        resume_runs(simulator)
        recorded += [point.pk for point in points]
    return recorded


def _run(point: Point, result: Mapping[str, Any], who: str) -> SimulatorRun:
    status, outputs, log = Outcome(result["status"]), result["outputs"], result["log"]
    fields = fields_at(point.simulator, point.inputs, point.outputs)
    misshapen = fields.misshapen(outputs, point.outputs)
    outputs = {name: value for name, value in outputs.items() if name not in misshapen}
    if status == Outcome.DONE and (missing := [name for name in point.outputs if name not in outputs]):
        named = (f"each of the {fields.sizes[n]:,} points of {n}" if n in fields.sizes else n for n in missing)
        status, log = Outcome.UNPARSABLE, f"{log}\nThe run gave no number for {', '.join(named)}.".lstrip("\n")
    return SimulatorRun(
        inputs=point.inputs,
        outputs=status.trusted(outputs, point.outputs),
        status=status,
        duration=result["duration"],
        who=who,
        log=log[-LONGEST_LOG:],
    )
