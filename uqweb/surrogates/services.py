"""The rules of stored surrogates: keeping a file, and giving studies the one that they name."""

import hashlib
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.db import transaction
from django.db.models import QuerySet

import analyses
from analyses.context import Surrogates
from analyses.errors import StudyError, invalid, suggest, under
from uqweb.accounts.models import User
from uqweb.datasets.services import clean_name
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.projects.storage import require_room, reserve_room
from uqweb.runs.models import Run
from uqweb.surrogates.models import Surrogate, SurrogateVersion

LARGEST_FILE = 200 * 2**20


def surrogates_of(project: Project) -> QuerySet[Surrogate]:
    """By name, without those in the bin. `latest` of each tells its `inputs`, `output` and `unit`."""
    return project.surrogates.filter(deleted=None).prefetch_related("versions")


def project_surrogates(project: Project) -> Surrogates:
    """The surrogates that a study of this project may use, and no others. A checksum also reaches into the bin."""
    return lambda name, checksum: stored_file(_find_version(project, name, checksum, from_bin=bool(checksum)))


def stored_file(version: SurrogateVersion) -> bytes:
    """Raises `StudyError` unless the storage holds the very bytes that it was given."""
    try:
        content = version.content()
    except OSError:
        raise invalid(f'"{version.name}" is missing from the server\'s storage. Fit or upload it again.') from None
    if hashlib.sha256(content).hexdigest() != version.checksum:
        raise invalid(f'The stored copy of "{version.name}" is damaged. Fit or upload it again.')
    return content


def pin_surrogate(project: Project, document: dict[str, Any]) -> tuple[dict[str, Any], list[SurrogateVersion]]:
    """A valid study with `checksum` beside the name of its model's surrogate, and that version, if it has one."""
    model = document.get("model", {})
    if model.get("surrogate") is None:
        return document, []
    with under("model", "surrogate"):
        version = _find_version(project, model["surrogate"], model.get("checksum"))
    return document | {"model": model | {"checksum": version.checksum}}, [version]


def upload_surrogate(*, project: Project, user: User, file: File, name: str = "") -> Surrogate:
    name = name or (file.name or "").removesuffix(".npz")
    return add_surrogate(project=project, user=user, name=name, content=file.read(LARGEST_FILE + 1)).surrogate


def add_surrogate(*, project: Project, user: User, name: str, content: bytes) -> SurrogateVersion:
    """Keep an uploaded file. A name that the project has already gets a new version, and leaves the bin."""
    require(project, user, Role.EDITOR)
    name = clean_name(name)
    if len(content) > LARGEST_FILE:
        raise ValidationError({"file": f"The file is larger than {LARGEST_FILE >> 20} MB, the most that it may be."})
    require_room(project, name, len(content))
    try:
        version = _described(content)
    except StudyError as error:
        raise ValidationError({"file": str(error)}) from None
    with _storing(version, content):
        reserve_room(project, name, version.size)
        surrogate, _ = Surrogate.objects.select_for_update().get_or_create(project=project, name=name)
        _append(surrogate, version, user, "uploaded")
    return version


def keep_surrogates(run: Run, files: Mapping[str, bytes], finish: Callable[[], bool]) -> None:
    """Keep what a run made if `finish` ends the run. They share a transaction, so one attempt alone leaves files."""
    versions = {name: _described(content) for name, content in files.items()}
    with ExitStack() as stack:
        for name, version in versions.items():
            stack.enter_context(_storing(version, files[name]))
        finished = finish()
        for name, version in versions.items():
            version.run = run
            if finished:
                _append(_surrogate_for(run, name), version, run.started_by, "fitted")
            else:
                version.file.delete(save=False)


def _surrogate_for(run: Run, analysis: str) -> Surrogate:
    """Named after the analysis. A name that is taken gets a number, lest other studies get another model unasked."""
    project = Project.objects.select_for_update().get(pk=run.study.project_id)
    if own := project.surrogates.select_for_update().filter(study=run.study, analysis=analysis).first():
        return own
    letters = ("-" if letter in "/\\" else letter for letter in analysis if letter.isprintable())
    wanted = unicodedata.normalize("NFC", "".join(letters)).strip(". ")[:240] or "surrogate"
    taken = set(project.surrogates.values_list("name", flat=True))
    names = (f"{wanted} ({number})" if number > 1 else wanted for number in count(1))
    name = next(name for name in names if name not in taken)
    return project.surrogates.create(name=name, study=run.study, analysis=analysis)


def _described(content: bytes) -> SurrogateVersion:
    model = analyses.load_surrogate(content)
    return SurrogateVersion(
        checksum=hashlib.sha256(content).hexdigest(),
        size=len(content),
        inputs=[
            {"name": name, "unit": model.units.get(name) or "", "low": float(low), "high": float(high)}
            | ({"points": len(model.points[name])} if name in model.points else {})
            for name in model.inputs
            for low, high in [model.domain[name]]
        ],
        output=model.output,
        unit=model.units.get(model.output) or "",
        method=model.method,
        purpose=model.purpose,
        model_runs=model.runs,
        loo_error=model.loo_error,
    )


@contextmanager
def _storing(version: SurrogateVersion, content: bytes) -> Iterator[None]:
    """A transaction, whose failure takes the file away again, even one that was written only in part."""
    try:
        version.file.save("surrogate.npz", ContentFile(content), save=False)
        with transaction.atomic():
            yield
    except BaseException:
        version.file.storage.delete(version.file.field.generate_filename(version, "surrogate.npz"))
        raise


def _append(surrogate: Surrogate, version: SurrogateVersion, user: User | None, verb: str) -> None:
    version.surrogate, version.number, version.added_by = surrogate, surrogate.versions.count() + 1, user
    version.save()
    verb = f"{'restored and ' if surrogate.deleted else ''}{verb} the surrogate"
    surrogate.deleted = surrogate.deleted_by = None
    surrogate.save(update_fields=["updated", "deleted", "deleted_by"])
    record(project=surrogate.project, user=user, verb=verb, subject=surrogate.name, url=surrogate.get_absolute_url())


def _find_version(project: Project, name: str, checksum: str | None, *, from_bin: bool = False) -> SurrogateVersion:
    name, known = unicodedata.normalize("NFC", name), {each.name: each for each in project.surrogates.all()}
    if name not in known:
        names = [each.name for each in known.values() if not each.deleted]
        advice = suggest(name, names) if names else "Fit or upload one first."
        raise invalid(f'This project has no surrogate named "{name}". {advice}')
    if known[name].deleted and not from_bin:
        raise invalid(f'The surrogate "{name}" is in the project\'s bin. Restore it there.')
    versions = known[name].versions.all()
    if version := (versions.filter(checksum=checksum.lower()) if checksum else versions).first():
        return version
    raise invalid(f'No version of "{name}" has the checksum {checksum}. Upload that file, or remove the checksum.')
