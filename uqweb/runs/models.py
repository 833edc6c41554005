from typing import TYPE_CHECKING
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from analyses.version import __version__
from uqweb.datasets.models import DatasetVersion
from uqweb.projects.models import Deletable
from uqweb.studies.fields import DocumentField
from uqweb.studies.models import Study, StudyVersion

if TYPE_CHECKING:
    from uqweb.surrogates.models import SurrogateVersion


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    WAITING = "waiting"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.QUEUED, Status.RUNNING, Status.WAITING)


class Run(Deletable):
    """One analysis of one version of a study. This row is the truth about the job; the broker only wakes a worker."""

    PROJECT_PATH = "study__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    study = models.ForeignKey(Study, models.CASCADE, related_name="runs")
    version = models.ForeignKey(StudyVersion, models.RESTRICT, related_name="runs")
    analysis = models.TextField(help_text="The name of the analysis in the study.")
    seed = models.PositiveBigIntegerField(default=0)
    document = DocumentField(help_text="The study, with the checksum and `read` options of every dataset.")
    datasets = models.ManyToManyField(DatasetVersion, related_name="runs")
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    stage = models.TextField(blank=True, help_text="What the analysis is doing, in words.")
    progress = models.FloatField(default=0, help_text="From 0 to 1.")
    model_runs = models.PositiveBigIntegerField(default=0, help_text="Points at which the model was evaluated so far.")
    estimates = models.JSONField(default=list, help_text="The points of the live plot.")
    result = DocumentField(null=True)
    message = models.TextField(blank=True, help_text="Why the run failed.")

    attempt = models.PositiveIntegerField(default=0, help_text="Raised by each claim. Only the latest may write.")
    interruptions = models.PositiveIntegerField(default=0, help_text="Attempts whose process was killed.")
    due = models.DateTimeField(
        default=timezone.now, help_text="When the sweeper steps in: the lease ends, or the message is sent again."
    )
    long = models.BooleanField(default=False, help_text="Known to be no short job.")
    spread = models.BooleanField(default=False, help_text="Its pieces are out. They hold leases, and it holds none.")
    pauses = models.PositiveIntegerField(default=0, help_text="Attempts that ended by spreading or by making way.")
    served = models.DateTimeField(null=True, db_index=True, help_text="When a worker last took it, or a piece of it.")

    created = models.DateTimeField(auto_now_add=True)
    started = models.DateTimeField(null=True)
    finished = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-created"]
        indexes = [models.Index(fields=["study", "deleted", "created", "id"], name="runs_in_order")]

    def __str__(self) -> str:
        return f"{self.title}: {self.analysis}"

    def get_absolute_url(self) -> str:
        return reverse("runs:detail", args=[self.pk])

    def files(self) -> "list[DatasetVersion | SurrogateVersion]":
        """The versions of datasets and surrogates that it pins."""
        return [*self.datasets.all(), *self.surrogates.all()]

    @property
    def title(self) -> str:
        """The study's title when the run began."""
        return self.document.get("title") or "Untitled study"

    @property
    def seed_override(self) -> int | None:
        """The seed, if it is not the one that the study gives."""
        return self.seed if self.seed != self.version.document["analyses"][self.analysis].get("seed", 0) else None

    @property
    def is_active(self) -> bool:
        return self.status in ACTIVE


class Checkpoint(models.Model):
    """Where an unfinished run goes on, after it has waited or its worker was killed."""

    FORMAT = 1

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="checkpoint")
    format = models.PositiveSmallIntegerField(default=FORMAT)
    state = models.TextField(blank=True, help_text="The learning loop's, as JSON. Other methods replay their runs.")
    waits = models.PositiveIntegerField(default=0, help_text="Attempts that ended by waiting for a simulator.")

    def __str__(self) -> str:
        return f"Checkpoint of {self.run_id}"


def this_release() -> str:
    return __version__


class Piece(models.Model):
    """A part of an unfinished run that any worker may compute. `uqweb.runs.replay` says how it is found."""

    FORMAT = 1

    run = models.ForeignKey(Run, models.CASCADE, related_name="pieces")
    call = models.PositiveIntegerField()
    index = models.PositiveIntegerField()
    format = models.PositiveSmallIntegerField(default=FORMAT)
    release = models.CharField(max_length=50, default=this_release, help_text="Another may cut the run otherwise.")
    outcome = models.TextField(blank=True, help_text="As JSON.")

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    progress = models.FloatField(default=0, help_text="What it has added to the run's.")
    model_runs = models.PositiveBigIntegerField(default=0, help_text="What it has added to the run's.")
    seconds = models.FloatField(default=0, help_text="What it has used of the run's time limit.")

    attempt = models.PositiveIntegerField(default=0, help_text="Raised by each claim. Only the latest may write.")
    interruptions = models.PositiveIntegerField(default=0, help_text="Attempts whose process was killed.")
    due = models.DateTimeField(default=timezone.now, help_text="When the lease ends.")

    class Meta:
        ordering = ["call", "index"]
        constraints = [models.UniqueConstraint(fields=["run", "call", "index"], name="one_piece_a_place")]

    def __str__(self) -> str:
        return f"Piece {self.call}.{self.index} of {self.run_id}"
