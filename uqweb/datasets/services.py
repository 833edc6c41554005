"""The rules of datasets: adding a file, correcting how it is read, and giving studies their tables."""

import hashlib
import unicodedata
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.db import transaction

from analyses.context import Tables
from analyses.errors import Fault, KeyPath, StudyError, suggest, under
from analyses.schema import validate
from analyses.study import observation_tables
from analyses.tables import MAX_BYTES, ReadOptions, Table, TableError, read_table
from uqweb.accounts.models import User
from uqweb.datasets.models import Dataset, DatasetVersion
from uqweb.datasets.profile import as_document
from uqweb.datasets.reading import SMALL_FILE, start_reading
from uqweb.projects.access import require
from uqweb.projects.models import Project, Role
from uqweb.projects.services import record
from uqweb.projects.storage import require_room, reserve_room

LONGEST_NAME = 255
SIZE_LIMIT = f"{MAX_BYTES >> 20} MB"


def add_dataset(*, project: Project, user: User, name: str, content: bytes | File) -> Dataset:
    """Keep a file and start reading it. A name that the project has already gets a new version, and leaves the bin."""
    version = store_dataset(project=project, user=user, name=name, content=content)
    dataset = version.dataset
    start_reading(version, version.read)
    dataset.latest = version
    return dataset


def store_dataset(*, project: Project, user: User, name: str, content: bytes | File) -> DatasetVersion:
    """Keep the file with its rows, or nothing. It is not read yet."""
    require(project, user, Role.EDITOR)
    name = clean_name(name)
    file = ContentFile(content) if isinstance(content, bytes) else content
    if not file.size:
        raise ValidationError({"file": f"{name} is empty. Save it again and upload that."})
    if file.size > MAX_BYTES:
        raise ValidationError({"file": f"{name} is larger than {SIZE_LIMIT}. Keep only the rows and columns you need."})
    require_room(project, name, file.size)
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)

    version = DatasetVersion(checksum=digest.hexdigest(), size=file.size, uploaded_by=user)
    try:
        version.file.save(name, file, save=False)
        with transaction.atomic():
            reserve_room(project, name, version.size)
            dataset, _ = Dataset.objects.select_for_update().get_or_create(project=project, name=name)
            version.dataset, version.number = dataset, 1
            if previous := dataset.versions.first():
                version.number = previous.number + 1
                version.read = previous.read if previous.checksum == version.checksum else _lasting(previous.read)
            version.save()
            verb = "restored and uploaded" if dataset.deleted else "uploaded"
            dataset.deleted = dataset.deleted_by = None
            dataset.save(update_fields=["updated", "deleted", "deleted_by"])
            record(project=project, user=user, verb=verb, subject=name, url=dataset.get_absolute_url())
    except BaseException:
        version.file.storage.delete(version.file.field.generate_filename(version, name))
        raise
    return version


def set_read_options(*, dataset: Dataset, user: User, read: dict[str, Any]) -> Dataset:
    """Replace the overrides of the latest version and read it again. Runs keep the options that they pinned."""
    require(dataset, user, Role.EDITOR)
    with under("read"):
        overrides = as_document(validate(ReadOptions, read))
    if overrides != dataset.read:
        url = dataset.get_absolute_url()
        record(project=dataset.project, user=user, verb="changed the reading of", subject=dataset.name, url=url)
    start_reading(dataset.latest, overrides)
    dataset.save(update_fields=["updated"])
    return dataset


def dropped_options(dataset: Dataset) -> list[str]:
    """The `read` keys that were corrected for the version before the latest and are detected for this one."""
    previous = dataset.versions.filter(number=dataset.latest.number - 1).first()
    return [key for key in previous.read if key not in dataset.read] if previous else []


def project_tables(project: Project) -> Tables:
    """The tables that a study of this project may use, and no others. A checksum also reaches into the bin."""

    def load(name: str, read: ReadOptions | None, checksum: str | None) -> Table:
        version = _find_version(project, name, checksum, from_bin=bool(checksum))
        options = _options(version, None if read is None else as_document(read), pinned=bool(checksum))
        cached = _small_table if version.size <= SMALL_FILE else _large_table
        return cached(version, ReadOptions.model_validate(options).model_dump_json(exclude_none=True))

    return load


def latest_table(dataset: Dataset) -> Table:
    """The latest version, as it is read now. Raises `TableError`."""
    return project_tables(dataset.project)(dataset.name, None, None)


def pin_datasets(project: Project, document: dict[str, Any]) -> tuple[dict[str, Any], list[DatasetVersion]]:
    """A copy of a valid study with `checksum` and `read` beside every file's name, and the versions that it names."""
    pinned = deepcopy(document)
    versions, faults = [], []
    for path, table in _file_keys(pinned):
        try:
            version = _find_version(project, table[str(path[-1])], table.get("checksum"))
        except TableError as error:
            faults.append(Fault(path, str(error)))
            continue
        if version.problem and not table.get("read"):
            faults.append(Fault(path, f"{version.problem['message']} Settle this on the dataset's page."))
        table["read"] = _options(version, table.get("read"), pinned=bool(table.get("checksum")))
        table["checksum"] = version.checksum
        versions.append(version)
    if faults:
        raise StudyError(*faults)
    return pinned, list(dict.fromkeys(versions))


def _file_keys(document: dict[str, Any]) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    """Each key of a study that names a file, with the table that holds the key."""
    for name, entry in document.get("inputs", {}).items():
        if entry.get("dataset") is not None:
            yield ("inputs", name, "dataset"), entry
    if (document.get("model") or {}).get("table") is not None:
        yield ("model", "table"), document["model"]
    for name, asked in document.get("analyses", {}).items():
        if asked.get("predict"):
            yield ("analyses", name, "predict", "table"), asked["predict"]
    for path, entry in observation_tables(document):
        yield (*path, "dataset"), entry


def _options(version: DatasetVersion, own: dict[str, Any] | None, *, pinned: bool) -> dict[str, Any]:
    """A study's own options over the dataset's. Beside a checksum they stand alone, so later corrections miss them."""
    if pinned and own is not None:
        return own
    if not own:
        return version.read_in_force
    if own.get("sheet", version.read_in_force.get("sheet")) != version.read_in_force.get("sheet"):
        return _lasting(version.read) | own
    return version.read | own


def _lasting(read: dict[str, Any]) -> dict[str, Any]:
    """The corrections that hold for other cells too. Row numbers and marks could misread those without a sign."""
    return {key: read[key] for key in ("sheet", "missing") if read.get(key) not in (None, [])}


def _find_version(project: Project, name: str, checksum: str | None, *, from_bin: bool = False) -> DatasetVersion:
    name = unicodedata.normalize("NFC", name)
    known = dict(
        (project.datasets.all() if from_bin else project.datasets.filter(deleted=None)).values_list("name", "pk")
    )
    if name not in known:
        if project.datasets.filter(name=name).exists():
            raise TableError(f'The dataset "{name}" is in the project\'s bin. Restore it there, or upload it again.')
        advice = suggest(name, known) if known else "Upload it first."
        raise TableError(f'This project has no dataset named "{name}". {advice}')
    versions = DatasetVersion.objects.filter(dataset=known[name]).select_related("dataset")
    if version := (versions.filter(checksum=checksum.lower()) if checksum else versions).first():
        return version
    raise TableError(f"No version of {name} has the checksum {checksum}. Upload that file, or remove the checksum.")


def _read(version: DatasetVersion, options: str) -> Table:
    name = version.dataset.name
    try:
        content = version.content()
    except OSError:
        raise TableError(f"{name} is missing from the server's storage. Upload it again.") from None
    return read_table(content, name, ReadOptions.model_validate_json(options))


# Live plots ask for the same table at every keystroke.
_small_table = lru_cache(maxsize=16)(_read)
_large_table = lru_cache(maxsize=1)(_read)


def clean_name(name: str) -> str:
    """The last part of a path, in one Unicode form, without control characters."""
    name = unicodedata.normalize("NFC", name.replace("\\", "/").rpartition("/")[2])
    name = "".join(letter for letter in name if unicodedata.category(letter) not in ("Cc", "Cs", "Zl", "Zp")).strip()
    if not name.strip("."):
        raise ValidationError({"name": "The file has no name. Give it one, such as coupons.csv."})
    if len(name) > LONGEST_NAME:
        raise ValidationError({"name": f"The name has {len(name)} characters. Shorten it to {LONGEST_NAME}."})
    return name
