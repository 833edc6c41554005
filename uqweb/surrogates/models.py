from functools import cached_property
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse

from uqweb.projects.models import Deletable, Project
from uqweb.runs.models import Run
from uqweb.studies.fields import DocumentField
from uqweb.studies.models import Study

LONGEST_NAME = 255


class Surrogate(Deletable):
    """A fitted model of a project, known to studies by its name. It has one or more versions."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="surrogates")
    name = models.CharField(max_length=LONGEST_NAME, help_text="What a model's `surrogate` key holds.")
    study = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="+", help_text="Whose runs add versions.")
    analysis = models.TextField(blank=True, help_text="The name of the analysis in that study.")
    created = models.DateTimeField(auto_now_add=True)
    updated = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["project", "name"], name="one_surrogate_per_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("surrogates:detail", args=[self.pk])

    @cached_property
    def latest(self) -> "SurrogateVersion":
        """The newest version. Costs no query after `prefetch_related("versions")`."""
        return self.versions.all()[0]


def _storage_path(version: "SurrogateVersion", name: str) -> str:
    return f"surrogates/{version.pk}.npz"


class SurrogateVersion(models.Model):
    """One file, which never changes, with what lists and searches need to know of it."""

    PROJECT_PATH = "surrogate__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    surrogate = models.ForeignKey(Surrogate, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    file = models.FileField(upload_to=_storage_path)
    checksum = models.CharField(max_length=64, help_text="SHA-256 of the file.")
    size = models.PositiveBigIntegerField(help_text="In bytes.")
    run = models.ForeignKey(
        Run, models.SET_NULL, null=True, related_name="made", help_text="The run that made it, unless it was uploaded."
    )
    used_by = models.ManyToManyField(Run, related_name="surrogates")
    added_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    inputs = DocumentField(help_text="In order, each with its `name`, `unit`, and the `low` and `high` of the domain.")
    output = models.TextField()
    unit = models.TextField(blank=True, help_text="Of the output.")
    method = models.TextField()
    purpose = models.TextField()
    model_runs = models.PositiveBigIntegerField(help_text="The runs that it was fitted to.")
    loo_error = models.FloatField(help_text="The mean square leave-one-out error, over the variance of the output.")

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["surrogate", "number"], name="one_surrogate_version_per_number")]

    def __str__(self) -> str:
        return f"{self.surrogate}, version {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("surrogates:detail", args=[self.surrogate_id], query={"version": self.number})

    @property
    def name(self) -> str:
        return self.surrogate.name

    @property
    def input_names(self) -> list[str]:
        return [entry["name"] for entry in self.inputs]

    @property
    def field_sizes(self) -> dict[str, int]:
        return {entry["name"]: entry["points"] for entry in self.inputs if "points" in entry}

    def content(self) -> bytes:
        with self.file.storage.open(str(self.file)) as stream:
            return stream.read()
