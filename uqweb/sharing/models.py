"""Share links, when they were opened, and what reviewers decided through them."""

import hashlib
import json
import secrets
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models.deletion import Collector
from django.urls import reverse
from django.utils import timezone

from uqweb.projects.models import Project
from uqweb.runs.models import Run

MOST_RESULTS = 20
LONGEST_NOTE = 10_000


def new_token() -> str:
    return secrets.token_hex(20)


def digest_of(run: Run) -> str:
    """The SHA-256 of a result and of all that went into it. The study pins each dataset by its checksum."""
    content = {"format": 1, "analysis": run.analysis, "document": run.document, "result": run.result}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def with_its_link(collector: Collector, field: Any, entries: Any, using: str) -> None:
    """A link goes with any of its results: a report that lacked one would not be the one that was sent."""
    models.CASCADE(collector, field, entries, using)
    collector.collect(list(Share.objects.using(using).filter(pk__in=[entry.share_id for entry in entries])))


class Share(models.Model):
    """A link that shows one result, or a report of several, to whoever holds it. What it shows never changes."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="shares")
    run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="shares", help_text="Null for a report.")
    title = models.CharField(max_length=200, blank=True, help_text="Of a report.")
    notes = models.TextField(max_length=LONGEST_NOTE, blank=True, help_text="The author's, above a report's results.")
    token = models.CharField(max_length=64, unique=True, default=new_token, editable=False)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)

    expires = models.DateTimeField(null=True, blank=True, help_text="When the link stops working; null for never.")
    allow_data = models.BooleanField(default=False, help_text="Whether the reviewer gets the readings and data files.")
    allow_comments = models.BooleanField(default=False, help_text="Whether the reviewer may comment and decide.")
    password_hash = models.CharField(max_length=200, blank=True, editable=False)
    attempts = models.PositiveIntegerField(default=0, help_text="Wrong passwords since `attempts_since`.")
    attempts_since = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return str(self.run or self.title)

    def get_absolute_url(self) -> str:
        return reverse("sharing:open", args=[self.token])

    @property
    def team_url(self) -> str:
        """Where the project's members find the link."""
        if self.run_id:
            return reverse("runs:detail", args=[self.run_id]) + "#share"
        return reverse("sharing:reports", args=[self.project_id])

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires <= timezone.now()

    @property
    def has_password(self) -> bool:
        return bool(self.password_hash)

    @property
    def is_paused(self) -> bool:
        """Whether one of its results is in the bin."""
        return any(entry.run.deleted for entry in self.entries.all())


class Entry(models.Model):
    """One result of a link."""

    share = models.ForeignKey(Share, models.CASCADE, related_name="entries")
    run = models.ForeignKey(Run, with_its_link, related_name="share_entries")
    number = models.PositiveSmallIntegerField(help_text="Its place in the report, from 1.")
    note = models.TextField(max_length=LONGEST_NOTE, blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["share", "number"], name="one_result_per_place")]
        verbose_name_plural = "entries"

    def __str__(self) -> str:
        return f"{self.number}. {self.run}"

    def get_absolute_url(self) -> str:
        if self.share.run_id:
            return self.share.get_absolute_url()
        return reverse("sharing:result", args=[self.share.token, self.number])


class Opening(models.Model):
    """A time at which a link was opened. Nothing is kept about who did."""

    share = models.ForeignKey(Share, models.CASCADE, related_name="openings")
    time = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-time"]

    def __str__(self) -> str:
        return f"{self.share} at {self.time}"


class Outcome(models.TextChoices):
    ACCEPTED = "accepted"
    CHANGES_REQUESTED = "changes_requested", "Changes requested"


class Decision(models.Model):
    """What a reviewer made of one result. It is never edited, and outlasts its link."""

    PROJECT_PATH = "run__study__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    run = models.ForeignKey(Run, models.CASCADE, related_name="decisions")
    share = models.ForeignKey(Share, models.SET_NULL, null=True, related_name="decisions")
    name = models.CharField(max_length=100, help_text="As the reviewer typed it. Nobody has checked it.")
    outcome = models.CharField(max_length=20, choices=Outcome)
    text = models.TextField(max_length=LONGEST_NOTE, blank=True)
    digest = models.CharField(max_length=64, help_text="The SHA-256 of the result and its study.")
    had_data = models.BooleanField(help_text="Whether the link gave the raw data.")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return f"{self.get_outcome_display()}: {self.run}"
