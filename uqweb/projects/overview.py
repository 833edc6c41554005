"""What the project pages list, each in a number of queries that does not depend on the rows."""

from dataclasses import dataclass

from django.db.models import Count, F, Model, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

import analyses
from frontend.summaries import summarise
from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset
from uqweb.projects.access import permitted
from uqweb.projects.models import Activity, Project
from uqweb.runs.models import Run, Status
from uqweb.studies.models import Study, StudyVersion


@dataclass(frozen=True, slots=True)
class Answer:
    """A run with its sentence, once it has one."""

    run: Run
    sentence: str = ""
    verdict: str | None = None
    warnings: int = 0


def projects_of(user: User) -> QuerySet[Project]:
    """With their counts and the time of their latest activity, `active`, which orders them."""
    latest = Activity.objects.filter(project=OuterRef("pk")).values("created")[:1]
    projects = permitted(Project, user).annotate(
        active=Coalesce(Subquery(latest), F("created")),
        dataset_count=_count(Dataset, "project"),
        study_count=_count(Study, "project"),
    )
    return projects.order_by("-active", "pk")


def studies_of(project: Project) -> QuerySet[Study]:
    number = StudyVersion.objects.filter(study=OuterRef("pk")).values("number")[:1]
    studies = project.studies.filter(deleted=None)
    return studies.annotate(version_number=Subquery(number), run_count=_count(Run, "study"))


def runs_of(project: Project) -> QuerySet[Run]:
    number = StudyVersion.objects.filter(study=OuterRef("study")).values("number")[:1]
    runs = Run.objects.filter(study__project=project, deleted=None).select_related("started_by").defer("estimates")
    return runs.annotate(version_number=F("version__number"), latest_number=Subquery(number))


def answer_of(run: Run) -> Answer:
    if run.status != Status.DONE:
        return Answer(run)
    summary = summarise(analyses.read_result(run.result))
    return Answer(run, summary.sentence, summary.verdict, sum(note.tone == "warning" for note in summary.trust))


def _count(model: type[Model], parent: str) -> Coalesce:
    rows = model._default_manager.filter(deleted=None, **{parent: OuterRef("pk")}).order_by().values(parent)
    return Coalesce(Subquery(rows.annotate(count=Count("pk")).values("count")), 0)
