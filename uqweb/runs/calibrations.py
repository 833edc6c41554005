"""Has the other questions of a study use the inputs as a calibration leaves them."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db import transaction

from analyses.errors import invalid, suggest
from analyses.study import in_turn
from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Role
from uqweb.runs.changes import changes_since
from uqweb.runs.models import Run, Status
from uqweb.studies.models import Study, StudyVersion
from uqweb.studies.services import save_study


@dataclass(frozen=True)
class Used:
    version: StudyVersion
    is_new: bool
    analyses: list[str]
    warnings: list[str]


def is_calibration(run: Run) -> bool:
    return run.status == Status.DONE and run.result.get("kind") == "calibration"


def users_of(run: Run, version: StudyVersion) -> dict[str, str]:
    """The questions that could use the run's calibration, each with the one that it uses now, if any."""
    asked = version.document.get("analyses", {})
    if asked.get(run.analysis, {}).get("kind") != "calibration":
        return {}
    earlier = in_turn(asked, run.analysis)
    return {
        name: table.get("calibration", "")
        for name, table in asked.items()
        if name not in earlier and table["kind"] != "calibration"
    }


def use_calibration(*, run: Run, user: User, analyses: Sequence[str] | None = None) -> Used:
    """Save the latest version of the study as a new one, in which these questions name the calibration.

    Without `analyses`, all the questions that can. Raises `StudyError`.
    """
    require(run, user, Role.EDITOR)
    if not is_calibration(run):
        raise invalid("This run is no finished calibration.")
    with transaction.atomic():
        study = Study.objects.select_for_update().get(pk=run.study_id)
        if study.deleted:
            raise invalid("The study is in the bin. Restore it first.")
        before, warnings = study.latest, _warnings(run)
        asked, able = dict(before.document.get("analyses", {})), users_of(run, before)
        if asked.get(run.analysis, {}).get("kind") != "calibration":
            raise invalid(f"The study no longer has the calibration {run.analysis}.")
        if not (chosen := list(dict.fromkeys(able if analyses is None else analyses))):
            raise invalid("Choose a question that is to use it. The study is unchanged.", "analyses")
        for name in chosen:
            if name not in able:
                raise invalid(f'No question "{name}" can use this calibration. {suggest(name, able)}', "analyses")
            asked[name] = asked[name] | {"calibration": run.analysis}
        latest = save_study(study=study, user=user, document=before.document | {"analyses": asked}).latest
    return Used(latest, latest.number != before.number, chosen, warnings)


def _warnings(run: Run) -> list[str]:
    found = []
    if changes_since(run).matters:
        found.append("The study or its data have changed since this run, so the calibration will come out differently.")
    if not run.result.get("converged", True):
        found.append("This calibration is provisional, and so is every result that uses it. See its warnings.")
    return found
