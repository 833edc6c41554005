"""What the project pages list, each in a number of queries that does not depend on the rows."""

from dataclasses import dataclass

from django.db.models import Count, F, Model, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

import analyses
from frontend.summaries import summarise
from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset
from uqweb.projects.access import permitted
from uqweb.projects.models import Activity, Membership, Project
from uqweb.runs.models import Run, Status
from uqweb.studies.models import Study, StudyVersion


@dataclass(frozen=True, slots=True)
class Answer:
    """A run with its sentence, once it has one."""

    run: Run
    sentence: str = ""
    verdict: str | None = None


def projects_of(user: User) -> QuerySet[Project]:
    """With the user's `role` and the time of the latest activity, `active`, which orders them."""
    role = Membership.objects.filter(project=OuterRef("pk"), user=user).values("role")
    latest = Activity.objects.filter(project=OuterRef("pk")).values("created")[:1]
    projects = permitted(Project, user).annotate(role=Subquery(role), active=Coalesce(Subquery(latest), F("created")))
    return projects.order_by("-active", "pk")


def with_counts(projects: QuerySet[Project]) -> QuerySet[Project]:
    return projects.annotate(dataset_count=_count(Dataset, "project"), study_count=_count(Study, "project"))


def studies_of(project: Project) -> QuerySet[Study]:
    number = StudyVersion.objects.filter(study=OuterRef("pk")).values("number")[:1]
    return project.studies.annotate(version_number=Subquery(number), run_count=_count(Run, "study"))


def runs_of(project: Project) -> QuerySet[Run]:
    number = StudyVersion.objects.filter(study=OuterRef("study")).values("number")[:1]
    runs = Run.objects.filter(study__project=project).select_related("started_by").defer("estimates")
    return runs.annotate(version_number=F("version__number"), latest_number=Subquery(number))


def answer_of(run: Run) -> Answer:
    if run.status != Status.DONE:
        return Answer(run)
    summary = summarise(analyses.read_result(run.result))
    return Answer(run, summary.sentence, summary.verdict)


def _count(model: type[Model], parent: str) -> Coalesce:
    rows = model._default_manager.filter(**{parent: OuterRef("pk")}).order_by().values(parent)
    return Coalesce(Subquery(rows.annotate(count=Count("pk")).values("count")), 0)
