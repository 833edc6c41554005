"""A project, who may work in it, and what they did."""

from uuid import uuid4

from django.conf import settings
from django.db import models
from django.urls import reverse


class Role(models.IntegerChoices):
    """Each role may do all that the lower ones may."""

    VIEWER = 10
    EDITOR = 20
    OWNER = 30

    @property
    def word(self) -> str:
        """As in a sentence, and in the API."""
        return self.name.lower()


class Deletable(models.Model):
    """Something that goes to the bin when it is deleted, and can be restored from there."""

    deleted = models.DateTimeField(null=True, blank=True, editable=False)
    deleted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, editable=False, related_name="+"
    )

    class Meta:
        abstract = True


class Project(Deletable):
    PROJECT_PATH = "pk"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    name = models.CharField(max_length=200)
    description = models.TextField(max_length=2000, blank=True)
    example = models.CharField(max_length=50, blank=True, editable=False, help_text="The worked example it began as.")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("projects:detail", args=[self.pk])


class Membership(models.Model):
    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.PositiveSmallIntegerField(choices=Role)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-role", "created"]
        constraints = [models.UniqueConstraint(fields=["project", "user"], name="one_role_per_member")]

    def __str__(self) -> str:
        return f"{self.user} in {self.project}"


class Invitation(models.Model):
    """A link that admits one person, to a project or else to the server alone. Only its digest is stored."""

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, null=True, blank=True, related_name="invitations")
    role = models.PositiveSmallIntegerField(choices=Role, null=True, blank=True)
    email = models.EmailField(blank=True)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    invited_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    created = models.DateTimeField(auto_now_add=True)
    expires = models.DateTimeField()

    class Meta:
        ordering = ["-created"]

    def __str__(self) -> str:
        return self.email or "Whoever holds the link"


class Activity(models.Model):
    """One line of a project's history, such as: owner uploaded coupons.csv."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="activities")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    guest = models.CharField(max_length=100, blank=True, help_text="The name that someone without an account typed.")
    verb = models.CharField(max_length=100)
    subject = models.CharField(max_length=200)
    url = models.CharField(max_length=200, blank=True)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-created"]
        indexes = [models.Index(fields=["project", "-created"])]
        verbose_name_plural = "activities"

    def __str__(self) -> str:
        return f"{self.guest or self.user} {self.verb} {self.subject}"
