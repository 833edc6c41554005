"""A simulator as its file describes it. Every run is a process of its own, in a fresh folder."""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

from analyses.errors import StudyError
from analyses.ledger import Point
from uqweb.agent.outcome import Fields, Outcome, SetupError, Stopped
from uqweb.agent.outputs import read_outputs
from uqweb.agent.process import excerpt, execute
from uqweb.agent.spec import Command, Fmu, Function, read_spec
from uqweb.agent.templates import PLACEHOLDER, Template

_CHILD = [sys.executable, "-P", "-u", "-m", "uqweb.agent.child"]
_SCRIPTS = (".py", ".sh", ".jl", ".r", ".pl", ".tcl")
_NOT_STARTED = (126, 127)
"""The exit statuses of a shell that lacks a program, and of a program that lacks a library."""
_NO_MODULE = re.compile(r"No module named \S+\Z")


class Simulator:
    """All of it raises `SetupError` for a fault that is not a point's."""

    def __init__(self, path: Path) -> None:
        self._path, self._folder = path, path.absolute().parent
        self._parts: list[Path] = []
        with self._explained():
            self._spec = spec = read_spec(path)
            self.version = None if spec.version is None else str(spec.version)
            self._files = {_place_of(name): self._find(name, "files") for name in spec.files}
            if len(self._files) < len(spec.files):
                raise SetupError("files: Two of them would have the same name in the folder of the run.")
            templates = spec.templates if isinstance(spec, Command) else {}
            self._templates = {target: self._template(name) for target, name in templates.items()}
            self._words = (
                [Template("command", word) for word in self._command(spec)] if isinstance(spec, Command) else []
            )
            if isinstance(spec, Fmu):
                self._find(spec.fmu, "fmu")
            if isinstance(spec, Function):
                self._parts.append(self._folder / f"{spec.python.partition(':')[0].replace('.', '/')}.py")

    def checksum(self) -> str:
        """Of the keys that decide a result, and of the files that they name."""
        digest = hashlib.sha256(self._spec.model_dump_json(exclude={"version", "time_limit", "keep_failed"}).encode())
        with self._explained():
            for path in filter(Path.is_file, self._parts):
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]

    def check_version(self, wanted: str) -> None:
        """A file that states its version fills no other version's ledger."""
        if self.version not in (None, wanted):
            theirs = f'version "{wanted}"' if wanted else "no version"
            raise SetupError(
                f'{self._path} is for version "{self.version}" of the simulator, but the study names {theirs}. '
                "Check that the solver is the one that the study means, then make the two versions agree."
            )

    def check(self, wanted: Sequence[str], fields: Fields | None = None) -> None:
        """Find what can be found wrong with no run."""
        if not isinstance(self._spec, Command):
            with self._explained(), self._fresh_folder() as folder:
                self._execute(folder, None, wanted, fields or {}, threading.Event())

    def run(self, point: Point, wanted: Sequence[str], stop: threading.Event, fields: Fields | None = None) -> Outcome:
        """Raises `Stopped` if `stop` is set before the solver has finished."""
        if stop.is_set():
            raise Stopped
        fields = fields or {}
        with self._explained(), self._fresh_folder() as folder:
            (folder / "inputs.json").write_text(json.dumps(point, ensure_ascii=False), encoding="utf-8")
            if fields and "points.json" in self._files:
                raise SetupError("files: points.json is the name of the fields' coordinates. Rename yours.")
            if fields:
                (folder / "points.json").write_text(json.dumps(fields, ensure_ascii=False), encoding="utf-8")
            for name, template in self._templates.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(template.fill(point, fields).encode(errors="surrogateescape"))
            began = time.monotonic()
            status = self._execute(folder, point, wanted, fields, stop)
            outcome = self._outcome(folder, status, wanted, fields, round(time.monotonic() - began, 3))
            if outcome.status != "done" and self._spec.keep_failed:
                kept = shutil.move(folder.parent, self._folder / self._spec.keep_failed / folder.parent.name)
                return outcome.model_copy(update={"log": f"{outcome.log}\nIts files are in {kept}"})
            return outcome

    def _execute(
        self, folder: Path, point: Point | None, wanted: Sequence[str], fields: Fields, stop: threading.Event
    ) -> int | None:
        spec, root = self._spec, folder.parent
        if isinstance(spec, Command):
            command = [word.fill(point or {}, fields) for word in self._words]
            status = execute(command, folder, limit=spec.time_limit, stop=stop)
            if status in _NOT_STARTED or (status == 1 and _NO_MODULE.search(excerpt(root))):
                raise SetupError(excerpt(root, f"command: A program or library is missing (exit status {status})."))
            return status
        request = {"spec": spec.model_dump(), "folder": str(self._folder), "point": point, "wanted": list(wanted)}
        (root / "request.json").write_text(json.dumps(request | {"fields": fields}))
        status = execute(_CHILD, folder, limit=spec.time_limit, stop=stop, started=root / "started")
        if not (root / "started").exists():
            raise SetupError(excerpt(root) or "The simulator hung or crashed while it was being loaded.")
        return status

    def _outcome(
        self, folder: Path, status: int | None, wanted: Sequence[str], fields: Fields, duration: float
    ) -> Outcome:
        root = folder.parent
        if status is None:
            cause = f"The solver was ended at the time limit of {self._spec.time_limit or duration:g} s."
            return Outcome(status="timed_out", duration=duration, log=excerpt(root, cause))
        if status:
            cause = f"The solver ended with {'status' if status > 0 else 'signal'} {abs(status)}."
            return Outcome(status="failed", duration=duration, log=excerpt(root, cause))
        sources = self._spec.outputs if isinstance(self._spec, Command) else {}
        sizes = {name: len(places["x"]) for name, places in fields.items()}
        outputs, faults = read_outputs(folder, root / "stdout", sources, wanted, sizes)
        log = excerpt(root, " ".join(faults))
        if faults:
            return Outcome(status="unparsable", outputs=outputs, duration=duration, log=log)
        return Outcome(status="done", outputs=outputs, duration=duration, log=log[-1000:])

    @contextmanager
    def _fresh_folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="uqweb-run-", ignore_cleanup_errors=True) as root:
            folder = Path(root, "run")
            folder.mkdir()
            for name, source in self._files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
            for name in self._written():  # an old result among the copies must not pass for this run's
                (folder / name).unlink(missing_ok=True)
            yield folder

    def _written(self) -> set[str]:
        sources = self._spec.outputs.values() if isinstance(self._spec, Command) else ()
        return {"outputs.json", *(source.file for source in sources if source.file)}

    def _command(self, spec: Command) -> list[str]:
        """The program, and the files beside sim.toml that are not in the run's folder, get their whole paths."""
        program, *arguments = spec.command
        beside = shutil.which(self._folder / program) if program else None
        if not (found := beside or (shutil.which(program) if PurePath(program).name == program else None)):
            if os.path.isfile(self._folder / program):  # noqa: PTH113 - it takes any text
                raise SetupError(f"command: {program} is not executable. Make it so, or put its interpreter first.")
            raise SetupError(f'command: "{program}" is neither in {self._folder} nor on the PATH.')
        self._parts += [Path(beside)] if beside else []
        words, own = [str(Path(found).absolute())], {"inputs.json", *self._written(), *self._templates, *self._files}
        for word in arguments:
            path = PurePath(word)
            is_script = path.suffix.lower() in _SCRIPTS and not word.startswith("-")
            is_own = any(part.as_posix() in own for part in (path, *path.parents))
            if not is_own and ((is_script and len(words) == 1) or os.path.isfile(self._folder / word)):  # noqa: PTH113
                word = str(self._find(word, "command", part=is_script))
            words.append(word)
        return words

    def _template(self, name: str) -> Template:
        text = self._find(name, "templates").read_bytes().decode(errors="surrogateescape")
        if not PLACEHOLDER.search(text):
            raise SetupError(f"templates: {name} has no {{{{name}}}} in UTF-8. A file to copy belongs in files.")
        return Template(name, text)

    def _find(self, name: str, key: str, *, part: bool = True) -> Path:
        if not (path := self._folder / name).exists():
            raise SetupError(f"{key}: {name} does not exist. Its path starts from {self._folder}.")
        self._parts += [path] if part else []
        return path

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (StudyError, SetupError, OSError) as error:
            raise SetupError("\n  ".join([f"{self._path} cannot be used.", *str(error).splitlines()])) from None


def _place_of(name: str) -> str:
    """A copy keeps its path, unless it comes from outside the folder of sim.toml."""
    path = PurePath(name)
    if path.name in ("", ".."):
        raise SetupError(f'files: Found "{name}". Name each file or folder to copy.')
    return path.name if path.anchor or ".." in path.parts else path.as_posix()
