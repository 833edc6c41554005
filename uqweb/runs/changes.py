"""How a run's study and data differ from today's, and from another run's."""

from copy import deepcopy
from dataclasses import dataclass, replace

from analyses.errors import StudyError
from analyses.study import in_turn, observation_tables
from frontend.summaries.difference import Change, Document, differences
from frontend.summaries.numbers import count
from uqweb.datasets.models import DatasetVersion, Status
from uqweb.datasets.services import pin_datasets
from uqweb.runs.models import Run
from uqweb.surrogates.models import SurrogateVersion


@dataclass(frozen=True)
class Since:
    """What has changed since a run began. Questions that it does not rest on are left out."""

    latest: int
    study: list[Change]
    data: list[Change]

    @property
    def changes(self) -> list[Change]:
        return self.study + self.data

    @property
    def matters(self) -> bool:
        """Whether a new run could give other numbers."""
        return not all(change.is_wording for change in self.changes)


def changes_since(run: Run) -> Since:
    latest = run.study.latest
    study = differences(*(_asking(version.document, run.analysis) for version in (run.version, latest)))
    pinned = run.datasets.select_related("dataset").prefetch_related("dataset__versions")
    idle = _checksums(run.document) - _checksums(_asking(run.document, run.analysis))  # other questions' observations
    data = [change for version in pinned if version.checksum not in idle for change in _data_changes(run, version)]
    data += [change for version in run.surrogates.all() for change in _surrogate_changes(version)]
    return Since(latest.number, study, data)


def changes_between(first: Run, other: Run) -> list[Change]:
    """In what the runs were given. Their questions are compared with each other, whatever their names."""
    name = " / ".join(dict.fromkeys([first.analysis, other.analysis]))
    changes = [change for change in differences(_given(first, name), _given(other, name)) if not change.is_wording]
    releases = [str(run.result.get("version") or "unknown") for run in (first, other)]
    return changes + ([Change(("version",), "Software", "release", *releases)] if len(set(releases)) > 1 else [])


def _asking(document: Document, analysis: str) -> Document:
    asked = document.get("analyses", {})
    return document | {"analyses": {name: asked[name] for name in in_turn(asked, analysis) if name in asked}}


def _given(run: Run, question: str) -> Document:
    """The study as it was run, with each file's version in place of its checksum."""
    files = {version.checksum: _file(version) for version in run.files()}
    document = deepcopy(run.document)

    def labelled(table: Document) -> Document:
        return table | {"checksum": files.get(table["checksum"], table["checksum"])} if "checksum" in table else table

    inputs = {name: labelled(table) for name, table in run.document.get("inputs", {}).items()}
    for _, table in observation_tables(document):
        table |= labelled(table)
    asked = document["analyses"][run.analysis] | {"seed": run.seed}
    named = {name: t for name, t in _asking(document, run.analysis)["analyses"].items() if name != run.analysis}
    model = labelled(run.document.get("model", {}))
    return run.document | {"inputs": inputs, "model": model, "analyses": named | {question: asked}}


def _file(version: DatasetVersion | SurrogateVersion) -> str:
    return f"version {version.number} (checksum {version.checksum[:8]})"


def _surrogate_changes(used: SurrogateVersion) -> list[Change]:
    now, path, subject = used.surrogate.latest, ("surrogates", used.name), f"Surrogate {used.name}"
    if used.surrogate.deleted:
        return [Change(path, subject, "", "in the project", "in the bin")]
    return [Change(path, subject, "file", _file(used), _file(now))] if now.checksum != used.checksum else []


def _data_changes(run: Run, used: DatasetVersion) -> list[Change]:
    dataset = used.dataset
    now, path, subject = dataset.latest, ("datasets", dataset.name), f"Dataset {dataset.name}"
    if dataset.deleted:
        return [Change(path, subject, "", "in the project", "in the bin")]
    if now.checksum != used.checksum:
        rows = (f", {count(v.row_count, 'row')}" if v.row_count is not None else "" for v in (used, now))
        return [Change(path, subject, "file", *(_file(v) + more for v, more in zip((used, now), rows, strict=True)))]
    then = {name: t for name, t in _readers(run.document).items() if t.get("checksum") == used.checksum}
    try:
        written = _readers(run.version.document)
        today, _ = pin_datasets(dataset.project, {"inputs": {name: written[name] for name in then}})
    except StudyError as error:
        return [Change(path, subject, "reading", "readable", error.faults[0].message)]
    return list(
        dict.fromkeys(
            replace(change, path=(*path, *change.path[2:]), subject=subject)
            for change in differences({"inputs": then}, today)
            if change.path[2] == "read" and _was_corrected(change, now)
        )
    )


def _readers(document: Document) -> Document:
    """The inputs; and in the form of one, under names that none can have, a model's table and the observations."""
    observations = {".".join(map(str, path)): one | {"kind": "data"} for path, one in observation_tables(document)}
    model = document.get("model", {})
    table = {key: model[key] for key in ("checksum", "read") if key in model}
    return (
        document.get("inputs", {})
        | observations
        | ({"": table | {"kind": "data", "dataset": model["table"]}} if "table" in model else {})
    )


def _checksums(document: Document) -> set[str | None]:
    return {table.get("checksum") for table in _readers(document).values()}


def _was_corrected(change: Change, now: DatasetVersion) -> bool:
    """While a file is being read, its detected options are not known. That they become known is no change."""
    if not change.before:
        return change.path[-1] in now.read
    return bool(change.after) or now.status != Status.READING
