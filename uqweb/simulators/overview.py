"""What the pages and the API tell of a simulator."""

from collections import Counter
from typing import Any

from django.db.models import BooleanField, Case, Count, OuterRef, QuerySet, Subquery, When

from analyses.ledger import Entry
from frontend.figures import Chart
from frontend.figures.ledger import runs_chart
from uqweb.projects.models import Project
from uqweb.runs.models import ACTIVE, Run
from uqweb.simulators import agents, queue, services
from uqweb.simulators.batches import batch_of
from uqweb.simulators.fields import brief
from uqweb.simulators.ledgers import identity
from uqweb.simulators.models import Point, Simulator
from uqweb.studies.models import StudyVersion

LISTED = 10
MOST_DRAWN = 5000
_MOST_READ = 10**6  # values of fields, for one figure


def with_leases(points: QuerySet[Point]) -> QuerySet[Point]:
    return points.annotate(leased=Case(When(agents.leased(), then=True), default=False, output_field=BooleanField()))


def counts(simulator: Simulator) -> dict[str, int]:
    return {
        "runs": simulator.entries.count(),
        "failed": services.failures(simulator).count(),
        "queued": agents.free(simulator).count(),
        "running": agents.running(simulator).count(),
    }


def activity(simulator: Simulator) -> dict[str, Any]:
    """Who works on the queue, who waits for it, and its first points."""
    held = Counter(agents.running(simulator).values_list("agent", flat=True))
    runs = Run.objects.filter(use__simulator=simulator, status__in=ACTIVE).defer("estimates")
    points = list(with_leases(queue.queued(simulator))[:LISTED])
    shown = [brief(point.inputs) for point in points]
    names = [*dict.fromkeys(name for values in shown for name in values)]
    return {
        "counts": counts(simulator),
        "agents": [(agent, held[agent.name]) for agent in agents.connected(simulator)],
        "analyses": [(run, batch_of(run)) for run in runs],
        "point_names": names,
        "points": [(point, list(map(values.get, names))) for point, values in zip(points, shown, strict=True)],
    }


def scatter(simulator: Simulator, x: str, y: str, units: dict[str, str]) -> Chart:
    """Of the latest run at each point."""
    runs, values = list[Entry](), 0
    for run in queue.standing(simulator).defer("log").order_by("-number")[: MOST_DRAWN + 1].iterator(100):
        runs.append(Entry(number=run.number, inputs=brief(run.inputs), outputs=brief(run.outputs), failed=run.failed))
        if values > _MOST_READ:
            return runs_chart(runs, x, y, units, len(runs) - 1)
        values += sum(len(value) for value in (run.outputs | run.inputs).values() if isinstance(value, list))
    return runs_chart(runs, x, y, units, MOST_DRAWN)


def simulators_of(project: Project) -> list[dict[str, Any]]:
    """The simulators that the project's studies name now, each with those studies and its number of runs."""
    latest = StudyVersion.objects.filter(study=OuterRef("study")).values("pk")[:1]
    versions = StudyVersion.objects.filter(study__project=project, study__deleted=None, pk=Subquery(latest))
    stored = project.simulators.annotate(runs=Count("entries"))
    sizes = {(simulator.name, simulator.version, simulator.only_for_id): simulator.runs for simulator in stored}
    found: dict[Any, dict[str, Any]] = {}
    for version in versions.select_related("study").order_by("study__created"):
        if named := identity(version.document):
            key = (*named, None if named[0] else version.study_id)
            label = str(Simulator(name=named[0], version=named[1]))
            found.setdefault(key, {"label": label, "runs": sizes.get(key, 0), "studies": []})
            found[key]["studies"].append(version.study)
    return list(found.values())
