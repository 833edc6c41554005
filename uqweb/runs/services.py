from functools import partial
from typing import Any

from django.db import transaction
from django.utils import timezone

import analyses
from analyses.errors import invalid, suggest
from analyses.study import in_turn
from uqweb.accounts.models import User
from uqweb.datasets.services import pin_datasets
from uqweb.projects.access import require
from uqweb.projects.models import Role
from uqweb.projects.services import record
from uqweb.runs.models import ACTIVE, Checkpoint, Run, Status
from uqweb.runs.tasks import FIRST_RESEND, send
from uqweb.studies.models import Study
from uqweb.surrogates.services import pin_surrogate

MAX_SEED = 2**63 - 1


def start_run(*, study: Study, analysis: str, user: User, seed: int | None = None, number: int | None = None) -> Run:
    """Queue one analysis of version `number`, or else the latest, pinned so that nothing later changes its result.

    The seed is the one given, else the analysis' own, else 0, as for `uqweb run`. Raises `StudyError`.
    """
    require(study, user, Role.EDITOR)
    version = study.versions.get(number=number) if number else study.latest
    document, datasets = pin_datasets(study.project, _seeded(version.document, analysis, seed))
    document, surrogates = pin_surrogate(study.project, document)
    with transaction.atomic():
        run = study.runs.create(
            version=version,
            analysis=analysis,
            seed=document["analyses"][analysis].get("seed", 0),
            document=document,
            started_by=user,
            due=timezone.now() + FIRST_RESEND,
        )
        run.datasets.set(datasets)
        run.surrogates.set(surrogates)
        record(project=study.project, user=user, verb="ran", subject=str(run), url=run.get_absolute_url())
        transaction.on_commit(partial(send, run.pk))
    return run


def cancel_run(*, run: Run, user: User) -> Run:
    """The worker notices at its next heartbeat. A run that has ended stays as it is."""
    require(run, user, Role.EDITOR)
    if Run.objects.filter(pk=run.pk, status__in=ACTIVE).update(status=Status.CANCELLED, finished=timezone.now()):
        Checkpoint.objects.filter(run=run).delete()
        run.pieces.all().delete()
        record(project=run.study.project, user=user, verb="cancelled", subject=str(run), url=run.get_absolute_url())
    run.refresh_from_db()
    return run


def _seeded(document: dict[str, Any], analysis: str, seed: int | None) -> dict[str, Any]:
    """The document with the seed written into it, so that the exported study gives the run's numbers."""
    specs = document.get("analyses", {})
    if analysis not in specs:
        raise invalid(f'The study has no analysis named "{analysis}". {suggest(analysis, specs)}', "analysis")
    if seed is not None:
        specs = specs | {name: specs[name] | {"seed": seed} for name in in_turn(specs, analysis)}
    return analyses.load_study({**document, "analyses": specs}).document()
