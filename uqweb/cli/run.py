"""`uqweb run`: a study file in, its results out, with no server, database or broker."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from uqweb.cli.agent import SIMULATOR_FILE, interruptible, jobs_option, say
from uqweb.cli.failures import Failed, Interrupted, Invalid

if TYPE_CHECKING:
    from analyses import Context


@dataclass(frozen=True, slots=True)
class Solving:
    """The options for an external model."""

    simulator: Path
    ledger: Path
    jobs: int
    retry: bool


@click.command()
@click.argument("study", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--only", metavar="NAME", help="Run only this analysis.")
@click.option("--seed", metavar="N", type=click.IntRange(min=0), help="Use this seed in every analysis.")
@click.option("--json", "as_json", is_flag=True, help="Print the full results as JSON, and nothing else.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Also write the results as one HTML file that works offline.",
)
@click.option(
    "--save-surrogates",
    "folder",
    metavar="DIR",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    help="Write each surrogate that an analysis fitted or learnt there, as NAME.npz.",
)
@click.option("--simulator", type=SIMULATOR_FILE, help="For an external model: the file that says how to run it.")
@jobs_option
@click.option(
    "--ledger",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the simulator's runs are kept. Default: sim.ledger beside sim.toml.",
)
@click.option("--retry-failed", is_flag=True, help="First run the ledger's failed runs again.")
def run(
    study: Path,
    only: str | None,
    seed: int | None,
    as_json: bool,
    report: Path | None,
    folder: Path | None,
    simulator: Path | None,
    jobs: int | None,
    ledger: Path | None,
    retry_failed: bool,
) -> None:
    """Run the analyses of a study file (TOML or JSON).

    Exit status: 0 done, 1 an analysis failed, 2 the study, a dataset or the simulator's set-up is invalid.
    """
    if not simulator and (jobs or ledger or retry_failed):
        raise click.UsageError("--jobs, --ledger and --retry-failed go with --simulator.")
    solving = None
    if simulator:
        solving = Solving(simulator, ledger or simulator.with_suffix(".ledger"), jobs or 1, retry_failed)
    if report and not report.parent.is_dir():
        raise click.BadParameter(f"The folder {report.parent} does not exist.", param_hint="--report")
    if report and report.exists() and report.samefile(study):
        raise click.BadParameter("That is the study itself. Name another file.", param_hint="--report")
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The folder {folder} cannot be made ({error.strerror})."
            raise click.BadParameter(cause, param_hint="--save-surrogates") from None

    from uqweb.cli.terminal import print_summaries

    source = study.read_bytes() if report else b""  # the file may be edited while a long analysis runs
    checksums: dict[str, str] = {}
    output = _compute(study, only, seed, checksums, folder, solving)
    if as_json:
        click.echo(json.dumps(output, allow_nan=False))
    else:
        print_summaries(output["analyses"])
    if report:
        _write_report(report, output["analyses"], _pinned(source, study.suffix, checksums))


def _compute(
    study: Path,
    only: str | None,
    seed: int | None,
    checksums: dict[str, str],
    folder: Path | None,
    solving: Solving | None,
) -> dict[str, Any]:
    """The results. The checksum of each file that was read is noted in `checksums`."""
    import analyses
    from analyses.context import Context, surrogates_in, tables_in
    from analyses.tables import ReadOptions, Table
    from uqweb.cli.terminal import progress_bar

    def tables(name: str, read: ReadOptions | None, checksum: str | None) -> Table:
        table = tables_in(study.parent)(name, read, checksum)
        checksums[name] = table.checksum
        return table

    def surrogates(name: str, checksum: str | None) -> bytes:
        """A study from a server names its surrogate without the ending that the download has."""
        bare = not (study.parent / name).is_file() and (study.parent / f"{name}.npz").is_file()
        content = surrogates_in(study.parent)(f"{name}.npz" if bare else name, checksum)
        checksums[name] = hashlib.sha256(content).hexdigest()
        return content

    def keep(analysis: str, content: bytes) -> None:
        if folder:
            _write_surrogate(folder, analysis, content)

    with explained_failures(str(study)), progress_bar() as listener:
        context = Context(tables=tables, surrogates=surrogates, keep=keep, progress=listener)
        if solving:
            return _with_simulator(study, only, seed, context, solving)
        return analyses.run(study, only=only, seed=seed, context=context)


def _with_simulator(
    path: Path, only: str | None, seed: int | None, base: "Context", solving: Solving
) -> dict[str, Any]:
    import analyses
    from analyses.errors import invalid
    from uqweb.agent.ledger import open_ledger
    from uqweb.agent.local import Session, identity
    from uqweb.agent.outcome import SetupError
    from uqweb.agent.simulator import Simulator

    study = analyses.load_study(parsed(path.read_bytes(), path.suffix))
    if not study.simulator:
        raise invalid("--simulator is for a model with external = true.", "model")
    try:
        simulator, key = Simulator(solving.simulator), identity(study, path.parent, only, seed)
        simulator.check_version(study.simulator[1])
        with interruptible(), open_ledger(solving.ledger, study.simulator, say) as ledger:
            session = Session(study, simulator, ledger, key=key, jobs=solving.jobs, say=say)
            with session.context(base, retry=solving.retry) as context:
                return analyses.run(study, only=only, seed=seed, context=context)
    except SetupError as error:
        raise Invalid(str(error)) from None
    except KeyboardInterrupt:
        raise Interrupted("Stopped. The finished runs are kept, and the same command goes on from here.") from None


def _write_surrogate(folder: Path, analysis: str, content: bytes) -> None:
    from uqweb.cli.terminal import printable

    name = re.sub(r'[\x00-\x1f%/\\:*?"<>|]', lambda sign: f"%{ord(sign[0]):02X}", analysis)
    path = folder / f"{name}.npz"
    try:
        path.write_bytes(content)
    except OSError as error:
        raise Failed(f"The surrogate cannot be written to {path} ({error.strerror}).") from None
    click.echo(printable(f"The surrogate is in {path}"), err=True)


@contextmanager
def explained_failures(study: str) -> Iterator[None]:
    """Turn whatever stops the engine into a message and an exit status."""
    from analyses.errors import AnalysisError, StudyError

    try:
        yield
    except Failed:
        raise
    except StudyError as error:
        raise Invalid("\n  ".join([f"{study} cannot be run.", *map(str, error.faults)])) from None
    except AnalysisError as error:
        raise Failed(str(error)) from None
    except MemoryError:
        raise Failed("The analysis ran out of memory. Ask for fewer samples, or try another method.") from None
    except Exception as error:
        if os.environ.get("UQWEB_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}"
        raise Failed(f"The fault is uqweb's own ({cause}). Set UQWEB_DEBUG=1 to see where.") from None


def parsed(source: bytes, suffix: str) -> dict[str, Any]:
    """The document in a study file, not yet validated. Raises `StudyError`."""
    from analyses.errors import invalid
    from analyses.study import parse_text

    try:
        return parse_text(source.decode(), "json" if suffix.lower() == ".json" else "toml")
    except UnicodeDecodeError:
        raise invalid("It is not UTF-8 text. Save it with that encoding.") from None


def _pinned(source: bytes, suffix: str, checksums: dict[str, str]) -> dict[str, Any]:
    """The study that ran, with the checksums of its data, by which a checker knows the files."""
    from analyses.study import observation_tables

    document = parsed(source, suffix)
    predicted = [asked.get("predict") or {} for asked in document.get("analyses", {}).values()]
    observations = (table for _, table in observation_tables(document))
    for spec in [*document.get("inputs", {}).values(), *observations, document.get("model") or {}, *predicted]:
        for key in ("dataset", "table", "surrogate"):
            if spec.get(key) in checksums:
                spec["checksum"] = checksums[spec[key]]
    return document


def _write_report(path: Path, results: dict[str, Any], document: dict[str, Any]) -> None:
    from frontend.report import render_report

    page = render_report(results, document)
    try:
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise Failed(f"The report cannot be written to {path} ({error.strerror}).") from None
    click.echo(f"The report is in {path}", err=True)
