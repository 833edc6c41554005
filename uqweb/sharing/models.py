import secrets
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from uqweb.runs.models import Run


def new_token() -> str:
    return secrets.token_hex(20)


class Share(models.Model):
    """A link that shows one result to whoever holds it."""

    PROJECT_PATH = "run__study__project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    run = models.ForeignKey(Run, models.CASCADE, related_name="shares")
    token = models.CharField(max_length=64, unique=True, default=new_token, editable=False)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField(null=True, blank=True, help_text="When the link stops working; null for never.")

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return f"Link to {self.run}"

    def get_absolute_url(self) -> str:
        return reverse("sharing:open", args=[self.token])

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires <= timezone.now()
