"""A run as it is exported, and the zip of a review bundle."""

import hashlib
import io
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import tomli_w

from frontend.report import Provenance
from uqweb.datasets.models import DatasetVersion
from uqweb.exports.manifest import MANIFEST, Entry, File, Manifest, software
from uqweb.surrogates.models import SurrogateVersion

Stored = DatasetVersion | SurrogateVersion


@dataclass(frozen=True)
class Exported:
    result: dict[str, Any]
    document: dict[str, Any]
    provenance: Provenance
    runs: Sequence[dict[str, Any]] = ()
    """Those of an external simulator, for a bundle."""


def results_json(items: Sequence[Exported]) -> str:
    """What `uqweb run --json` prints. A name that recurs gets a number."""
    results: dict[str, Any] = {}
    for number, item in enumerate(items, 1):
        name = item.provenance.analysis
        while name in results:
            name += f" ({number})"
        results[name] = item.result
    return json.dumps({"format": 1, "analyses": results}, indent=2, ensure_ascii=False)


def study_toml(item: Exported) -> str:
    exact = r"\r\n" not in json.dumps(item.document)  # a string of several lines would lose the carriage return
    return tomli_w.dumps(item.document, multiline_strings=exact)


def bundle(title: str, items: Sequence[tuple[Exported, Sequence[Stored]]]) -> bytes:
    """The results, each with its study and these files. A file that several use is there once."""
    files: dict[str, File] = {}
    zipped = io.BytesIO()
    with ZipFile(zipped, "w", ZIP_DEFLATED) as archive:

        def add(path: str, content: bytes, role: str) -> str:
            archive.writestr(path, content)
            files[path] = File(role=role, sha256=hashlib.sha256(content).hexdigest())
            return path

        paths: dict[tuple[str, str, str], str] = {}
        for version in sorted({v for _, versions in items for v in versions}, key=lambda version: version.created):
            if _key(version) not in paths:
                place = f"{len(paths) + 1}/{_portable(version.name)}"
                path = paths[_key(version)] = f"data/{place}" if _role(version) == "data" else f"surrogates/{place}.npz"
                files[path] = File(role=_role(version), sha256=version.checksum, name=version.name)
                with suppress(FileNotFoundError):  # one that the storage has lost is reported by `verify` as missing
                    archive.writestr(path, version.content())
        entries = [
            Entry(
                analysis=item.provenance.analysis,
                seed=item.result["seed"],
                study=add(f"results/{number}/study.toml", study_toml(item).encode(), "study"),
                result=add(f"results/{number}/result.json", results_json([item]).encode(), "result"),
                data=[paths[_key(version)] for version in versions if _role(version) == "data"],
                surrogates=[paths[_key(version)] for version in versions if _role(version) == "surrogate"],
                runs=add(f"results/{number}/runs.json", _runs_json(item), "runs") if item.runs else "",
                author=item.provenance.author,
                finished=item.provenance.when,
            )
            for number, (item, versions) in enumerate(items, 1)
        ]
        manifest = Manifest(
            format=1, title=title, created=datetime.now(UTC), software=software(), results=entries, files=files
        )
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=2, exclude_defaults=True))
    return zipped.getvalue()


def _runs_json(item: Exported) -> bytes:
    """A line for each run, since a field has thousands of values."""
    lines = ",\n".join(json.dumps(run, ensure_ascii=False) for run in item.runs)
    return f'{{"format": 1, "runs": [\n{lines}\n]}}'.encode()


def _role(version: Stored) -> str:
    return "surrogate" if isinstance(version, SurrogateVersion) else "data"


def _key(version: Stored) -> tuple[str, str, str]:
    return _role(version), version.name, version.checksum


def _portable(name: str) -> str:
    """A name that every system can unpack."""
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name)[-100:].strip(".") or "data"
