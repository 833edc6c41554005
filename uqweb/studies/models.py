from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse

from uqweb.projects.models import Deletable, Project
from uqweb.studies.fields import DocumentField


class Study(Deletable):
    """A study of a project. What it says is in its versions, of which there is always at least one."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="studies")
    title = models.CharField(max_length=200)
    created = models.DateTimeField(auto_now_add=True)
    updated = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["-updated"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("studies:edit", args=[self.pk])

    @property
    def latest(self) -> "StudyVersion":
        return self.versions.latest("number")


class StudyVersion(models.Model):
    """A study's document as it was saved once. It never changes."""

    PROJECT_PATH = "study__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    study = models.ForeignKey(Study, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    document = DocumentField()
    saved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["study", "number"], name="one_study_version_per_number")]

    def __str__(self) -> str:
        return f"{self.study}, version {self.number}"
