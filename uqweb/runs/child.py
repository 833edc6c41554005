"""The process in which the engine runs one analysis. It imports no Django, and is told of nothing but its job.

Standard input carries one line of JSON (a `Job`) and then the bytes of its files. It stays open for as long as
the worker lives. Standard output carries lines of JSON: any number of `progress` and `checkpoint`, then one
`result`, `failure` or `waiting`, which lists the points that a simulator has yet to run.
On the way it says when a piece `began`, and its `outcome`. A child that was started for one piece ends after that.
The `surrogates` beside the result are the files that the analysis made, by name and in base 64.
"""

import base64
import contextlib
import hashlib
import json
import math
import os
import sys
import threading
import traceback
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO, NotRequired, TypedDict

from analyses import run
from analyses.context import Context, Progress, Surrogates, Tables
from analyses.errors import AnalysisError, StudyError, invalid
from analyses.ledger import Entry, Ledger, Point, Waiting, flat, key_of
from analyses.tables import ReadOptions, Table, TableError, read_table
from uqweb.runs.chain import Chain
from uqweb.runs.replay import PieceDone, Replay

_NICENESS = 7  # pages come before analyses; Linux heeds it only among the processes of one session


class Job(TypedDict):
    document: dict[str, Any]
    analysis: str
    memory_limit: int  # MB
    files: dict[str, int]  # size by checksum, in the order sent
    checkpoint: str  # JSON, or empty
    ledger: dict[str, list[dict[str, Any]]] | None  # the `earlier` entries, and the `answers` to its requests
    outcomes: NotRequired[list[list[Any]]]  # call, index and JSON of each finished piece
    piece: NotRequired[list[int] | None]  # call and index, if only this one is wanted


def main() -> None:
    channel = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # whatever a library prints goes to the log
    source = os.fdopen(os.dup(0), "rb")

    def say(**message: Any) -> None:
        print(json.dumps(message, allow_nan=False), file=channel, flush=True)

    def report(progress: Progress) -> None:
        progress = chain.as_one(progress)
        if (estimate := progress.estimate) and not all(map(math.isfinite, [estimate.value, *(estimate.error or ())])):
            drawable = estimate.model_copy(update={"error": None}) if math.isfinite(estimate.value) else None
            progress = progress.model_copy(update={"estimate": drawable})
        say(progress=progress.model_dump(mode="json"))

    if not (line := source.readline()).endswith(b"\n"):
        return
    job: Job = json.loads(line)
    files = {checksum: source.read(size) for checksum, size in job["files"].items()}
    threading.Thread(target=_die_with_parent, args=[source], daemon=True).start()
    _limit_memory(job["memory_limit"])
    if sys.platform != "win32":
        os.nice(_NICENESS)
    chain = Chain(job["document"], job["analysis"], job["checkpoint"])
    context = Context(
        tables=_tables(files),
        surrogates=_surrogates(files),
        progress=report,
        map=Replay(say, job.get("outcomes", []), job.get("piece")).map,
        checkpoint=lambda name, state: say(checkpoint=chain.checkpoint(name, state)),
        resume=chain.resume,
        ledger=lambda _: _ledger(**job["ledger"] or {}),
    )
    say(**_outcome(job, context))
    os._exit(0)


def _outcome(job: Job, context: Context) -> dict[str, Any]:
    name = job["analysis"]
    made: dict[str, str] = {}
    context = replace(context, keep=lambda key, file: made.update({key: base64.b64encode(file).decode()}))
    try:
        return {"result": run(job["document"], only=name, context=context)["analyses"][name], "surrogates": made}
    except PieceDone:
        return {"exit": 0}
    except Waiting as waiting:
        return {"waiting": list(waiting.points)}
    except (StudyError, AnalysisError) as error:
        return {"failure": str(error)}
    except MemoryError:
        return {
            "failure": f"The analysis needed more than the {job['memory_limit']} MB of memory that a run may use. "
            "Ask for fewer samples, or have UQWEB_RUN_MEMORY_LIMIT raised on the server."
        }
    except Exception as error:
        traceback.print_exc()
        return {
            "failure": f"The analysis stopped on a fault in uqweb itself ({type(error).__name__}). "
            "Try another method, and send the study to whoever runs this server: its log has the details."
        }


def _ledger(earlier: list[dict[str, Any]], answers: list[dict[str, Any]]) -> Ledger:
    known = {key_of(entry["inputs"]): Entry(**entry) for entry in answers}

    def ask(points: Sequence[Point]) -> list[Entry]:
        if missing := [point for point in points if key_of(point) not in known]:
            if not all(math.isfinite(value) for point in missing for value in flat(point).values()):
                raise AnalysisError("The analysis reached an input that is no finite number. Truncate the inputs.")
            raise Waiting(missing)
        return [known[key_of(point)] for point in points]

    return Ledger([Entry(**entry) for entry in earlier], ask)


def _tables(files: dict[str, bytes]) -> Tables:
    def load(name: str, read: ReadOptions | None, checksum: str | None) -> Table:
        if checksum is None or checksum not in files:
            raise TableError(f"{name} is not among the datasets of this run. Upload it, and run the study again.")
        table = read_table(files[checksum], name, read)
        if table.checksum != checksum:
            raise TableError(f"The stored copy of {name} is damaged. Upload it again, or restore it from a backup.")
        return table

    return load


def _surrogates(files: dict[str, bytes]) -> Surrogates:
    def load(name: str, checksum: str | None) -> bytes:
        content = files.get(checksum or "", b"")
        if hashlib.sha256(content).hexdigest() != checksum:
            raise invalid(f'The stored copy of "{name}" is damaged. Fit or upload it again, or restore a backup.')
        return content

    return load


def _die_with_parent(source: BinaryIO) -> None:
    source.read()
    os._exit(1)


def _limit_memory(megabytes: int) -> None:
    """Linux enforces the limit; macOS may ignore or refuse it, and Windows has none."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20, megabytes * 2**20))


if __name__ == "__main__":
    main()
