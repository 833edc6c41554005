"""Takes a design that a run has found into the run's study."""

from dataclasses import dataclass
from typing import Any

from django.db import transaction

from analyses import read_result
from analyses.errors import invalid
from frontend.summaries import numbers
from frontend.summaries.measures import setting
from frontend.summaries.offers import Offer, offers
from frontend.summaries.summary import listed
from uqweb.accounts.models import User
from uqweb.projects.access import require
from uqweb.projects.models import Role
from uqweb.runs.changes import changes_since
from uqweb.runs.models import Run, Status
from uqweb.studies.models import Study, StudyVersion
from uqweb.studies.services import save_study

_AGAIN = "Run the question again."


@dataclass(frozen=True)
class Used:
    version: StudyVersion
    is_new: bool
    values: dict[str, float]
    warnings: list[str]


def offers_of(run: Run) -> list[Offer]:
    """An imported result may name what its study lacks."""
    found = offers(read_result(run.result)) if run.status == Status.DONE else []
    return [offer for offer in found if offer.values.keys() <= _design_inputs(run)]


def described(values: dict[str, float], run: Run) -> str:
    """b = 140 mm and h = 220 mm."""
    said = []
    for name, value in values.items():
        table = run.document["inputs"][name]
        said.append(f"{name} = {numbers.with_unit(setting(value, table['bounds']), table.get('unit'))}")
    return listed(said)


def use_design(*, run: Run, user: User, design: str | None = None) -> Used:
    """Save the latest version of the study with the design's values, as a new one. Raises `StudyError`.

    `design` is the key of an offer; without one, it is the design that the result recommends.
    """
    require(run, user, Role.EDITOR)
    offer = _offer(run, design)
    with transaction.atomic():
        study = Study.objects.select_for_update().get(pk=run.study_id)
        if study.deleted:
            raise invalid("The study is in the bin. Restore it first.")
        before, warnings = study.latest, _warnings(run)
        inputs = dict(before.document.get("inputs", {}))
        for name, value in offer.values.items():
            _check_fit(name, value, run.document["inputs"][name], inputs.get(name, {}))
            inputs[name] = inputs[name] | {"value": value}
        latest = save_study(study=study, user=user, document=before.document | {"inputs": inputs}).latest
    return Used(latest, latest.number != before.number, offer.values, warnings)


def _design_inputs(run: Run) -> set[str]:
    return {name for name, table in run.document.get("inputs", {}).items() if table["kind"] == "design"}


def _offer(run: Run, key: str | None) -> Offer:
    if not (found := offers_of(run)):
        raise invalid("This run has no values of design inputs to give.")
    if key == "":
        raise invalid("Choose one of the feasible designs. The study is unchanged.", "design")
    offer = next((one for one in found if (one.key == key if key else one.proposed)), None)
    if offer is None:
        start = "This result has no such design." if key else "This result recommends no design."
        raise invalid(f"{start} Choose {listed([one.key for one in found], 'or')}.", "design")
    if offer.refusal:
        raise invalid(f"This design is not feasible: {offer.refusal}. The study is unchanged.", "design")
    return offer


def _check_fit(name: str, value: float, then: dict[str, Any], now: dict[str, Any]) -> None:
    if now.get("kind") != "design":
        reason = f"{name} is no longer a design input"
    elif then.get("unit") and now.get("unit") != then["unit"]:
        reason = f"the unit of {name} is no longer {then['unit']}"
    elif not now["bounds"][0] <= value <= now["bounds"][1]:
        bounds = " to ".join(map(numbers.exact, now["bounds"]))
        reason = f"{name} = {numbers.number(value, 8)} lies outside its new bounds, {bounds}"
    else:
        return
    raise invalid(f"The design no longer fits the study: {reason}. {_AGAIN}", "inputs", name)


def _warnings(run: Run) -> list[str]:
    """The value of a design input is only where a search starts, so a new one raises no doubt."""
    starts = {("inputs", name, "value") for name in _design_inputs(run)}
    found = []
    if any(not change.is_wording and change.path not in starts for change in changes_since(run).changes):
        found.append(f"The study or its data have changed since this run, so the design may no longer hold. {_AGAIN}")
    if not run.result.get("converged", True):
        found.append("The run did not converge, so the design is provisional. Check it before relying on it.")
    return found
