"""`uqweb verify`: computes a review bundle again, with no server, database or broker."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from uqweb.cli.run import Failed, Invalid, explained_failures

if TYPE_CHECKING:
    from uqweb.exports.agreement import Check
    from uqweb.exports.manifest import Entry
    from uqweb.exports.unpacking import Bundle


@click.command()
@click.argument("bundle", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def verify(bundle: Path) -> None:
    """Check a review bundle's files, and compute its results again.

    Exit status: 0 everything agrees, 1 a number or a file differs, 2 this is not a valid bundle.
    """
    from uqweb.exports.unpacking import Bundle, BundleError

    with bundle.open("rb") as file:
        try:
            opened = Bundle(file)
        except BundleError as error:
            raise Invalid(str(error)) from None
        _introduce(opened)
        faults = opened.faults()
        for path, fault in faults.items():
            _say(f"{path} {fault}.", fg="red")
        if not faults:
            _say(f"All {len(opened.manifest.files)} files match their checksums.")
        statuses = [_verify(opened, entry, faults) for entry in opened.manifest.results]
    if faults or any(statuses):
        files = f", and {len(faults)} of the files are not as the manifest says" if faults else ""
        _say(f"\nNOT VERIFIED: {statuses.count(0)} of {len(statuses)} results agree{files}.", fg="red", bold=True)
        raise SystemExit(max(1, *statuses))
    _say("\nVerified: every result agrees with what its study and data give here.", fg="green", bold=True)


def _introduce(bundle: "Bundle") -> None:
    from uqweb.exports.manifest import software

    here, there = software(), bundle.manifest.software
    _say(bundle.manifest.title, bold=True)
    _say(f"Written on {bundle.manifest.created.date()} with {', '.join(map(' '.join, there.items()))}.")
    if others := [f"{name} {version}" for name, version in here.items() if there.get(name) != version]:
        _say(f"Different here: {', '.join(others)}.")


def _verify(bundle: "Bundle", entry: "Entry", faults: dict[str, str]) -> int:
    """Print what became of one result, and give its exit status."""
    from uqweb.cli.terminal import progress_bar
    from uqweb.exports.agreement import Outcome
    from uqweb.exports.unpacking import BundleError
    from uqweb.exports.verifying import recompute

    click.echo()
    _say(f"{entry.analysis} ({entry.result}, seed {entry.seed})", bold=True)
    if touched := [
        path for path in (entry.study, entry.result, entry.runs, *entry.data, *entry.surrogates) if path in faults
    ]:
        _say(f"Not recomputed, because of {', '.join(touched)}.", fg="red")
        return 1
    try:
        document, stated = bundle.load(entry)
        bundle.runs(entry, stated)
        with explained_failures(entry.study), progress_bar() as listener:
            checks = recompute(bundle, entry, document, stated, listener)
    except (BundleError, Failed) as error:
        _say(f"Not recomputed. {error}", fg="red")
        return 2 if isinstance(error, BundleError) else 1
    _print_checks(checks)
    if stated.simulator:
        _say("The simulator was not run: its outputs are taken from the bundle.")
    return int(any(check.outcome == Outcome.DIFFERS for check in checks))


def _print_checks(checks: list["Check"]) -> None:
    """Plain lines, which no terminal's width cuts short."""
    from uqweb.exports.agreement import Outcome

    rows = [["Number", "Stated", "Recomputed", "Stated error", "Outcome"]]
    rows += [[check.name, *map(_shown, (check.stated, check.found, check.error)), check.outcome] for check in checks]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        _say("  ".join(map(str.ljust, row, widths)).rstrip(), fg="red" if row[-1] == Outcome.DIFFERS else None)
    for check in checks:
        if check.name in ("warnings", "caveats"):
            for text in check.found:
                _say(f"Among the recomputed {check.name}: {text}", fg="yellow")


def _shown(value: Any) -> str:
    match value:
        case None:
            return "none"
        case float():
            return f"{value:.8g}"
        case (float() as low, float() as high):
            return f"{low:.6g} to {high:.6g}"
        case dict() | list():
            return "…"
    return " ".join(str(value).split())[:40]


def _say(text: str, **style: Any) -> None:
    from uqweb.cli.terminal import printable

    click.secho(printable(text), **style)
