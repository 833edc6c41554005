"""Turns a review bundle into a project: all of it, or nothing."""

import json
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from analyses import read_result
from analyses.errors import StudyError
from analyses.results import Result
from analyses.study import observation_tables
from frontend.report import Provenance, result_context
from uqweb.accounts.models import User
from uqweb.datasets.models import DatasetVersion
from uqweb.datasets.reading import start_reading
from uqweb.datasets.services import pin_datasets, set_read_options, store_dataset
from uqweb.exports.manifest import IMPORTED_CAVEAT, IMPORTED_WARNING, Entry
from uqweb.exports.packing import Stored
from uqweb.exports.unpacking import AGAIN, Bundle, BundleError
from uqweb.projects.models import Project
from uqweb.projects.services import create_project, record
from uqweb.runs.models import Status
from uqweb.simulators.services import restore_entries
from uqweb.studies.models import Study
from uqweb.studies.services import create_study
from uqweb.surrogates.services import add_surrogate, pin_surrogate

Loaded = tuple[Entry, dict[str, Any], dict[str, Any]]
"""An entry with its study and its result."""


def import_bundle(*, user: User, file: IO[bytes]) -> Project:
    """A new project of the user's. Raises `ValidationError`, about `file`."""
    try:
        bundle = Bundle(file)
        if faults := [f"{path} {fault}" for path, fault in bundle.faults().items()]:
            raise BundleError(f"The bundle is not as it was written. {'; '.join(faults[:5])}. {AGAIN}")
        return _store(user, bundle, [_load(bundle, entry) for entry in bundle.manifest.results])
    except BundleError as error:
        raise ValidationError({"file": str(error)}) from None
    except ValidationError as error:
        raise ValidationError({"file": f"The bundle cannot be stored. {' '.join(error.messages)}"}) from None


def _load(bundle: Bundle, entry: Entry) -> Loaded:
    document, read = bundle.load(entry)
    result = _marked(read).model_dump(mode="json", exclude_none=True)
    try:
        # The schema cannot tell whether the fields fit together, as they must for every later visit to the page.
        body = result_context(result, document, Provenance(analysis=entry.analysis, when=entry.finished))["body"]
        json.dumps([result, body.time, [chart.data for chart in body.charts]], allow_nan=False)
    except Exception as error:
        raise BundleError(f"{entry.result} is not valid: its fields do not fit together. {AGAIN}") from error
    return entry, document, result


def _marked(result: Result) -> Result:
    """The mark is in the result itself, so that it follows the numbers into every list, link, export and API call."""
    caveats, warnings = [IMPORTED_CAVEAT, *result.caveats], [IMPORTED_WARNING, *result.warnings]
    return result.model_copy(update={"caveats": [*dict.fromkeys(caveats)], "warnings": [*dict.fromkeys(warnings)]})


def _store(user: User, bundle: Bundle, loaded: list[Loaded]) -> Project:
    manifest = bundle.manifest
    name = " ".join(manifest.title.split())[:200] or "Imported bundle"
    description = f"Imported from a review bundle of {manifest.created.date()}."
    used = {path for entry in manifest.results for path in (*entry.data, *entry.surrogates)}
    stored: list[Stored] = []
    try:
        with transaction.atomic():
            project = create_project(user=user, name=name, description=description)
            for path, file in manifest.files.items():
                if path in used and file.role == "surrogate":
                    stored.append(add_surrogate(project=project, user=user, name=file.name, content=bundle.read(path)))
                elif path in used:
                    stored.append(store_dataset(project=project, user=user, name=file.name, content=bundle.read(path)))
            studies: dict[str, Study] = {}
            for entry, document, result in loaded:
                if (text := json.dumps(document)) not in studies:
                    studies[text] = create_study(project=project, user=user, document=document)
                _add_run(user, studies[text], entry, result)
                if use := (read := read_result(result)).simulator:
                    rows = [row.model_dump() for row in bundle.runs(entry, read)]
                    restore_entries(project, use.name, use.version, rows, studies[text])
    except BaseException:
        for version in stored:
            version.file.delete(save=False)
        raise
    # Reading is slow, and inside the transaction it would keep SQLite's other writers waiting.
    for version in DatasetVersion.objects.filter(dataset__project=project):
        start_reading(version, version.read)
    _read_as_pinned(user, project, [document for _, document, _ in loaded])
    return project


def _read_as_pinned(user: User, project: Project, documents: list[dict[str, Any]]) -> None:
    """Corrections to how a file is read hold for the dataset's page and for new studies too."""
    tables = [table for one in documents for table in (*one.get("inputs", {}).values(), one.get("model", {}))]
    tables += [table for one in documents for _, table in observation_tables(one)]
    pinned = {table.get("checksum"): table.get("read") for table in tables}
    for dataset in project.datasets.all():
        if (read := pinned.get(dataset.latest.checksum)) and read != dataset.latest.read_in_force:
            set_read_options(dataset=dataset, user=user, read=read)


def _add_run(user: User, study: Study, entry: Entry, result: dict[str, Any]) -> None:
    version = study.latest
    try:
        document, datasets = pin_datasets(study.project, version.document)
        document, surrogates = pin_surrogate(study.project, document)
    except StudyError as error:
        lacking = f"The bundle lacks the data of {error.faults[0].key} in {entry.study}, or they cannot be read."
        raise BundleError(f"{lacking} Ask for a bundle with its data.") from None
    run = study.runs.create(
        version=version,
        analysis=entry.analysis,
        seed=entry.seed,
        document=document,
        status=Status.DONE,
        progress=1,
        result=result,
        model_runs=result["model_runs"],
        finished=entry.finished or timezone.now(),
    )
    run.datasets.set(datasets)
    run.surrogates.set(surrogates)
    record(project=study.project, user=user, verb="imported", subject=str(run), url=run.get_absolute_url())
