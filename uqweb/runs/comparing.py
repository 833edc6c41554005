"""Several runs side by side, for the page and the API."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from uuid import UUID

from django.http import Http404

from analyses import read_result
from analyses.errors import invalid
from frontend.figures.compare import MOST, Comparison, compare
from frontend.summaries import Summary, summarise
from frontend.summaries.difference import Change
from uqweb.accounts.models import User
from uqweb.projects.access import permitted
from uqweb.runs.changes import changes_between
from uqweb.runs.models import Run, Status


@dataclass(frozen=True)
class Compared:
    """One run, and how it differs from the first."""

    letter: str
    run: Run
    summary: Summary
    finding: str
    changes: list[Change]

    @property
    def warnings(self) -> int:
        return sum(note.tone == "warning" for note in self.summary.trust)


def chosen_runs(user: User, ids: Sequence[str]) -> list[Run]:
    """Oldest first. Raises `Http404` if the user may not see one of them."""
    try:
        keys = {UUID(text) for text in ids}
    except ValueError:
        raise Http404 from None
    runs = permitted(Run, user).filter(pk__in=keys).select_related("version", "started_by", "study__project")
    found = list(runs.prefetch_related("datasets", "surrogates").order_by("created"))
    if len(found) < len(keys):
        raise Http404
    return found


def compare_runs(runs: Sequence[Run]) -> tuple[list[Compared], Comparison]:
    """Raises `StudyError` unless they are a few finished runs."""
    if not 2 <= len(runs) <= MOST:
        raise invalid(f"Choose 2 to {MOST} finished runs to compare.", "run")
    for run in runs:
        if run.status != Status.DONE:
            raise invalid(f"“{run}” has no result. Choose finished runs to compare.", "run")
    results = [read_result(run.result) for run in runs]
    comparison = compare(results)
    return [
        Compared(
            ascii_uppercase[i], run, summarise(result), comparison.findings.get(i, ""), changes_between(runs[0], run)
        )
        for i, (run, result) in enumerate(zip(runs, results, strict=True))
    ], comparison
