"""People, their API tokens, and what administrators decide and watch."""

from datetime import timedelta
from uuid import uuid4

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone


class User(AbstractUser):
    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)

    def __str__(self) -> str:
        return self.get_full_name() or self.username


class Token(models.Model):
    """A personal API token. Only its digest is stored, and its first characters so that it can be recognised."""

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    prefix = models.CharField(max_length=16, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    study = models.ForeignKey(
        "studies.Study",
        models.CASCADE,
        null=True,
        blank=True,
        editable=False,
        related_name="+",
        help_text="If set, the token only lets an agent run this study's simulator.",
    )
    created = models.DateTimeField(auto_now_add=True)
    last_used = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.name


class Policy(models.Model):
    """What the administrators have decided for the server. There is one row at most."""

    open_signup = models.BooleanField(default=False)

    def __str__(self) -> str:
        return "Sign-up is open" if self.open_signup else "Sign-up is by invitation"


class Worker(models.Model):
    """A Celery worker's last sign of life. It is only shown: no job depends on it."""

    BEAT = timedelta(seconds=10)

    name = models.CharField(max_length=300, primary_key=True, help_text="Its host and process id.")
    release = models.CharField(max_length=40)
    threads = models.PositiveIntegerField(help_text="How many jobs it takes at once.")
    busy = models.PositiveIntegerField(help_text="How many it had when it was last heard.")
    started = models.DateTimeField(auto_now_add=True)
    seen = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def alive(self) -> bool:
        """Whether it has missed fewer than three beats."""
        return timezone.now() - self.seen < 3 * self.BEAT
