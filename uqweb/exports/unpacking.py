"""Reads a review bundle, which is untrusted input. Nothing is written to disk, and nothing here needs Django."""

import hashlib
import json
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pydantic import ValidationError

import analyses
from analyses.errors import StudyError
from analyses.results import Result
from analyses.schema import validate
from analyses.study import parse_text
from uqweb.exports.agreement import pairs_in
from uqweb.exports.manifest import FORMAT, MANIFEST, Entry, Manifest
from uqweb.exports.replay import Row, Runs

MOST_FILES = 1000
LARGEST_BUNDLE = 500 * 2**20  # unpacked
LARGEST_DOCUMENT = 10 * 2**20
_LARGEST_RUNS = 300 * 2**20
AGAIN = "Ask for the bundle again."
_DAMAGE = (BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)


class BundleError(ValueError):
    """The file is no bundle that this release can use."""


class Bundle:
    def __init__(self, file: IO[bytes]) -> None:
        try:
            self._zip = ZipFile(file)
        except _DAMAGE:
            raise BundleError(f"This is not a zip file, or it was cut short. {AGAIN}") from None
        self._members = _members(self._zip.infolist())
        self.manifest = self._read_manifest()

    def faults(self) -> dict[str, str]:
        """What is wrong with each file that is not as the manifest says, by its path."""
        listed = self.manifest.files
        found = {path: "is not in the manifest" for path in self._members if path not in listed and path != MANIFEST}
        for path, file in listed.items():
            if path not in self._members:
                found[path] = "is missing"
                continue
            try:
                if hashlib.sha256(self.read(path)).hexdigest() != file.sha256:
                    found[path] = "has changed: its checksum is not the manifest's"
            except BundleError:
                found[path] = "is damaged"
        return found

    def read(self, path: str) -> bytes:
        member = self._members[path]
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size)  # never more than was declared, which is limited
        except _DAMAGE:
            raise BundleError(f"{path} is damaged. {AGAIN}") from None

    def load(self, entry: Entry) -> tuple[dict[str, Any], Result]:
        """An entry's study and its result, both valid, and the one an answer to the other."""
        with _reading(entry.study):
            document = analyses.load_study(parse_text(self._text(entry.study), "toml")).document()
            asked = document.get("analyses", {}).get(entry.analysis)
            if asked is None:
                raise ValueError(f'it has no analysis "{entry.analysis}"')
        with _reading(entry.result):
            match parse_text(self._text(entry.result), "json"):
                case {"format": 1, "analyses": dict(results)} if isinstance(results.get(entry.analysis), dict):
                    stored = results[entry.analysis]
                case _:
                    raise ValueError(f'it holds no result "{entry.analysis}" of format 1')
            json.dumps(stored, allow_nan=False, ensure_ascii=False).encode()  # what cannot be stored
            if stored.get("kind") != asked["kind"]:
                raise ValueError(f"the study asks for a result of the kind {asked['kind']}")
            result = analyses.read_result(stored)
            if not result.seed == entry.seed == asked.get("seed", 0):
                raise ValueError("the result, the study and the manifest do not name the same seed")
            if not all(0 <= count < 2**63 for count in (result.model_runs, result.failed_runs)):
                raise ValueError("its counts of model runs are impossible")
            _check_bounds(result)
        return document, result

    def runs(self, entry: Entry, result: Result) -> list[Row]:
        """The runs of an external simulator that an entry's result used; none for another model."""
        if not result.simulator:
            return []
        if not entry.runs:
            raise BundleError(f"The bundle lacks the simulator's runs for {entry.result}. Ask for one with its data.")
        with _reading(entry.runs):
            rows = validate(Runs, parse_text(self._text(entry.runs, _LARGEST_RUNS), "json")).runs
            if sorted(row.number for row in rows) != sorted([*result.simulator.reused, *result.simulator.new]):
                raise ValueError("it does not hold exactly the runs that the result names")
        return rows

    def _text(self, path: str, largest: int | None = None) -> str:
        if self._members[path].file_size > (largest := largest or LARGEST_DOCUMENT):
            raise BundleError(f"{path} is larger than {largest >> 20} MB, the most that it may be.")
        return self.read(path).decode()

    def _read_manifest(self) -> Manifest:
        if MANIFEST not in self._members:
            raise BundleError(f"This zip has no {MANIFEST} at its top, so it is not a review bundle of uqweb.")
        with _reading(MANIFEST):
            document = parse_text(self._text(MANIFEST), "json")
            if isinstance(number := document.get("format"), int) and number > FORMAT:
                raise BundleError(f"This bundle has format {number}, which a later uqweb wrote. Upgrade to open it.")
            manifest = validate(Manifest, document)
            for entry in manifest.results:
                for path, role in [
                    (entry.study, "study"),
                    (entry.result, "result"),
                    *((p, "data") for p in entry.data),
                    *((p, "surrogate") for p in entry.surrogates),
                    *([(entry.runs, "runs")] if entry.runs else []),
                ]:
                    if path not in manifest.files or manifest.files[path].role != role:
                        raise ValueError(f"it lists no {role} file {path}")
            if len({entry.result for entry in manifest.results}) < len(manifest.results):
                raise ValueError("it names one result twice")
        return manifest


def _members(infos: list[ZipInfo]) -> dict[str, ZipInfo]:
    if len(infos) > MOST_FILES:
        raise BundleError(f"The zip holds more than {MOST_FILES} files. Export fewer results at a time.")
    if sum(info.file_size for info in infos) > LARGEST_BUNDLE:
        raise BundleError(f"The zip unpacks to more than {LARGEST_BUNDLE >> 20} MB. Export fewer results at a time.")
    members = {}
    for info in infos:
        path = info.filename
        if {"", ".", ".."} & set(path.removesuffix("/").split("/")) or set("\\:") & set(path) or not path.isprintable():
            raise BundleError(f"The zip holds the path {path[:200]!r}, which no bundle has. {AGAIN}")
        if path in members:
            raise BundleError(f"The zip holds {path} twice. {AGAIN}")
        if info.flag_bits & 1 or info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise BundleError(f"{path} is encrypted, or packed in an unusual way. Use the zip as uqweb wrote it.")
        if not info.is_dir():
            members[path] = info
    return members


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except BundleError:
        raise
    except (ValueError, RecursionError) as error:
        raise BundleError(f"{path} is not valid: {_cause(error)[:300].rstrip('.')}. {AGAIN}") from None


def _cause(error: Exception) -> str:
    match error:
        case StudyError():
            return str(error.faults[0])
        case ValidationError():
            first = error.errors()[0]
            return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        case UnicodeError():
            return "it is not UTF-8 text"
    return str(error)


def _check_bounds(result: Result) -> None:
    levels: Sequence[Result] = result.levels or []
    for level in [result, *levels]:
        for field in level.BOUNDS:
            for lower, upper in pairs_in(field, getattr(level, field)).values():
                if lower > upper and not math.isclose(lower, upper):
                    raise ValueError(f"the lower bound of {field} is above the upper one")
