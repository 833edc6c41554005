"""The ledger of an external simulator, the points that it is asked for, and who waits for them."""

from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import Any
from uuid import uuid4

from django.db import models
from django.db.models import Q

from analyses.ledger import Entry, key_of
from analyses.ledger import Point as Values
from uqweb.projects.models import Project
from uqweb.runs.models import Run
from uqweb.studies.fields import DocumentField
from uqweb.studies.models import Study

LONGEST_LOG = 20_000


class Outcome(models.TextChoices):
    DONE = "done"
    FAILED = "failed"
    TIMED_OUT = "timed_out", "Timed out"
    UNPARSABLE = "unparsable"

    def trusted(self, outputs: Values, wanted: Iterable[str]) -> Values:
        """A failed run keeps no outputs, unless it only lacks others. Those are for people to see."""
        partial = self == Outcome.UNPARSABLE and not outputs.keys() >= set(wanted)
        return outputs if self == Outcome.DONE or partial else {}


def digest_of(inputs: Mapping[str, float | list[float]]) -> str:
    """Equal for the same point, and for no other."""
    return sha256(repr(key_of(inputs)).encode()).hexdigest()


class Simulator(models.Model):
    """One version of a simulator in a project. Whoever writes to its ledger or its queue locks this row first."""

    PROJECT_PATH = "project"

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="simulators")
    name = models.TextField(blank=True)
    version = models.TextField(blank=True)
    only_for = models.ForeignKey(Study, models.CASCADE, null=True, related_name="+", help_text="If it has no name.")
    studies = models.ManyToManyField(Study, related_name="simulators", help_text="Those that name it, or once did.")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-created"]
        constraints = [
            models.UniqueConstraint(
                fields=["project", "name", "version"], condition=Q(only_for=None), name="one_ledger_per_version"
            ),
            models.UniqueConstraint(fields=["only_for", "version"], name="one_nameless_ledger_per_version"),
        ]

    def __str__(self) -> str:
        return (self.name or "Unnamed simulator") + (f", version {self.version}" if self.version else "")

    def lock(self) -> None:
        Simulator.objects.select_for_update().get(pk=self.pk)


class SimulatorRun(models.Model):
    """One line of a ledger. It never changes. Of two at one point, the later counts."""

    simulator = models.ForeignKey(Simulator, models.CASCADE, related_name="entries")
    number = models.PositiveIntegerField(help_text="Its place in the ledger, by which a result names it.")
    key = models.CharField(max_length=64)
    inputs = DocumentField()
    outputs = DocumentField()
    status = models.CharField(max_length=10, choices=Outcome)
    duration = models.FloatField(null=True, help_text="In seconds.")
    who = models.TextField(blank=True)
    log = models.TextField(blank=True, help_text="An excerpt.")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["simulator", "number"], name="one_simulator_run_per_number")]
        indexes = [models.Index(fields=["simulator", "key", "number"])]

    def __str__(self) -> str:
        return f"Run {self.number}"

    @property
    def failed(self) -> bool:
        return self.status != Outcome.DONE

    def entry(self) -> Entry:
        """As the engine sees it."""
        return Entry(number=self.number, inputs=self.inputs, outputs=self.outputs, failed=self.failed)

    def row(self) -> dict[str, Any]:
        names = ("number", "inputs", "outputs", "status", "duration", "who", "log")
        return {name: getattr(self, name) for name in names}


class Point(models.Model):
    """A request for one run. It is in the queue while it is open and somebody wants it."""

    id = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    simulator = models.ForeignKey(Simulator, models.CASCADE, related_name="points")
    place = models.PositiveIntegerField(help_text="In the order of asking.")
    key = models.CharField(max_length=64)
    inputs = DocumentField()
    outputs = DocumentField(help_text="The names that are wanted.")
    open = models.BooleanField(default=True, help_text="It has no result yet.")
    retry = models.BooleanField(default=False, help_text="A person wants it, even if no analysis does.")
    agent = models.CharField(max_length=200, blank=True, help_text="The last to lease it, unless it gave it back.")
    due = models.DateTimeField(null=True, help_text="When the lease ends.")
    lapses = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["place"]
        constraints = [
            models.UniqueConstraint(fields=["simulator", "key"], condition=Q(open=True), name="one_request_per_point")
        ]

    def __str__(self) -> str:
        return str(self.pk)


class Use(models.Model):
    """An analysis that draws on a ledger."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="use")
    simulator = models.ForeignKey(Simulator, models.CASCADE, related_name="uses")
    earlier = models.PositiveIntegerField(help_text="The last number in the ledger when the analysis started.")
    outputs = DocumentField(help_text="The names that it needs.")
    batch = models.PositiveIntegerField(default=0, help_text="How often it has asked for runs.")

    def __str__(self) -> str:
        return f"{self.run} uses {self.simulator}"


class Want(models.Model):
    """A point that an analysis has asked for, and the run that it gets there at every resume."""

    use = models.ForeignKey(Use, models.CASCADE, related_name="wants")
    key = models.CharField(max_length=64, db_index=True)
    batch = models.PositiveIntegerField()
    answer = models.ForeignKey(SimulatorRun, models.RESTRICT, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["use", "key"], name="one_answer_per_point")]

    def __str__(self) -> str:
        return self.key


class Agent(models.Model):
    """A process that has asked for points."""

    simulator = models.ForeignKey(Simulator, models.CASCADE, related_name="agents")
    name = models.CharField(max_length=200)
    user = models.TextField(help_text="The owner of its token.")
    seen = models.DateTimeField()

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["simulator", "name"], name="one_agent_per_name")]

    def __str__(self) -> str:
        return self.name
