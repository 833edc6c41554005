from functools import cached_property
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from uqweb.projects.models import Deletable, Project
from uqweb.studies.fields import DocumentField


class Status(models.TextChoices):
    READING = "reading"
    READY = "ready"
    NEEDS_CHOICE = "needs_choice", "Needs a choice"
    FAILED = "failed", "Cannot be read"


class Dataset(Deletable):
    """A file of a project, known to studies by its name. Its bytes are in its versions, of which it has one or more."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="datasets")
    name = models.CharField(max_length=255, help_text="The file's name, which a study's `dataset` key holds.")
    created = models.DateTimeField(auto_now_add=True)
    updated = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["project", "name"], name="one_dataset_per_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("datasets:detail", args=[self.pk])

    @cached_property
    def latest(self) -> "DatasetVersion":
        """The newest version. Costs no query after `prefetch_related("versions")`."""
        return self.versions.all()[0]

    @property
    def status(self) -> str:
        return self.latest.status

    @property
    def columns(self) -> list[dict[str, Any]]:
        return self.latest.columns

    @property
    def read(self) -> dict[str, Any]:
        return self.latest.read


def _storage_path(version: "DatasetVersion", name: str) -> str:
    """A path of ids only, so that no name that a user chose reaches the file system."""
    return f"datasets/{version.pk}"


class DatasetVersion(models.Model):
    """One upload. Its bytes never change; how they are read may, which is why a run pins the `read` options too."""

    PROJECT_PATH = "dataset__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    file = models.FileField(upload_to=_storage_path)
    checksum = models.CharField(max_length=64, help_text="SHA-256 of the file.")
    size = models.PositiveBigIntegerField(help_text="In bytes.")
    uploaded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    read = DocumentField(default=dict, help_text="The `read` options that override what is detected.")
    status = models.CharField(max_length=12, choices=Status, default=Status.READING, db_index=True)
    progress = models.FloatField(default=0, help_text="Of the reading, from 0 to 1.")
    profile = DocumentField(null=True, help_text="What the latest reading found: see `profile.Profile`.")

    attempt = models.PositiveIntegerField(default=0, help_text="Raised by each claim. Only the latest may write.")
    claimed = models.BooleanField(default=False, help_text="Whether a process is reading the file.")
    interruptions = models.PositiveIntegerField(default=0, help_text="Attempts whose process was killed.")
    due = models.DateTimeField(
        default=timezone.now, help_text="When the sweeper steps in: the lease ends, or the message is sent again."
    )

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["dataset", "number"], name="one_dataset_version_per_number")]

    def __str__(self) -> str:
        return f"{self.dataset}, version {self.number}"

    @property
    def name(self) -> str:
        return self.dataset.name

    def content(self) -> bytes:
        with self.file.storage.open(str(self.file)) as stream:
            return stream.read()

    @property
    def columns(self) -> list[dict[str, Any]]:
        """Each column's `index`, `name`, `unit`, `kind`, `statistics` and `problem`; none unless it is ready."""
        return self._found("columns", [])

    @property
    def row_count(self) -> int | None:
        return self._found("row_count", None)

    @property
    def read_in_force(self) -> dict[str, Any]:
        """The overrides, with what was detected once that is known."""
        return self._found("read", self.read)

    @property
    def problem(self) -> dict[str, Any] | None:
        """Why the file cannot be read: `message`, the `option` that settles it, and ready-made `choices`."""
        return self._found("problem", None)

    def _found(self, key: str, default: Any) -> Any:
        return (self.profile or {}).get(key, default)


class ColumnView(models.Model):
    """A column's first cells and plots. They are apart from the profile so that a page loads only those it shows."""

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    version = models.ForeignKey(DatasetVersion, models.CASCADE, related_name="column_views")
    index = models.PositiveIntegerField()
    cells = DocumentField()
    plots = models.TextField(blank=True, help_text="`profile.Plots` as JSON; empty for a column without readings.")

    class Meta:
        ordering = ["index"]
        constraints = [models.UniqueConstraint(fields=["version", "index"], name="one_view_per_column")]

    def __str__(self) -> str:
        return f"{self.version}, column {self.index}"
