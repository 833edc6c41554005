from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models import Q

from uqweb.projects.models import Project
from uqweb.runs.models import Run
from uqweb.studies.models import Study

LONGEST_TEXT = 10_000
LONGEST_NAME = 100


class Comment(models.Model):
    """A remark on a run or a study. One without a parent begins a thread, and the others are its replies."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="comments")
    run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="comments")
    study = models.ForeignKey(Study, models.CASCADE, null=True, related_name="comments")
    version = models.PositiveIntegerField(null=True, help_text="The study's latest version when this was written.")
    parent = models.ForeignKey("self", models.CASCADE, null=True, related_name="replies")

    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    guest_name = models.CharField(max_length=LONGEST_NAME, blank=True, help_text="As a link's holder gave it.")
    link = models.UUIDField(null=True, help_text="The share link through which a guest wrote this.")
    text = models.TextField()
    created = models.DateTimeField(auto_now_add=True)

    resolved = models.DateTimeField(null=True, help_text="When the thread was resolved; null while it is open.")
    resolved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")

    class Meta:
        ordering = ["created"]
        constraints = [models.CheckConstraint(condition=Q(run=None) ^ Q(study=None), name="one_subject_per_comment")]

    def __str__(self) -> str:
        return f"{self.writer} on {self.subject}"

    def get_absolute_url(self) -> str:
        return f"{self.subject.get_absolute_url()}#comment-{self.pk}"

    @property
    def subject(self) -> Run | Study:
        subject = self.run or self.study
        assert subject is not None
        return subject

    @property
    def writer(self) -> str:
        return self.guest_name or (self.author.get_username() if self.author else "A former member")
