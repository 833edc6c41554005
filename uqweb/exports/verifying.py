"""Computes the results of a bundle again, from its own files alone."""

from collections.abc import Callable
from typing import Any

import analyses
from analyses.context import Context, Progress
from analyses.errors import AnalysisError, invalid
from analyses.ledger import Ledger, Waiting
from analyses.results import Result
from analyses.tables import ReadOptions, Table, TableError, read_table
from uqweb.exports.agreement import Check, compare
from uqweb.exports.manifest import IMPORTED_CAVEAT, IMPORTED_WARNING, Entry
from uqweb.exports.replay import all_at_once, as_it_was
from uqweb.exports.unpacking import Bundle


def recompute(
    bundle: Bundle, entry: Entry, document: dict[str, Any], stated: Result, progress: Callable[[Progress], None]
) -> list[Check]:
    """Check what `bundle.load` gave for an entry whose files are intact. Raises what `analyses.run` does."""
    paths = {bundle.manifest.files[path].sha256: path for path in (*entry.data, *entry.surrogates)}

    def tables(name: str, read: ReadOptions | None, checksum: str | None) -> Table:
        if not (path := paths.get((checksum or "").lower())):
            raise TableError(f"The bundle has no file {name} with the study's checksum. Ask for one with its data.")
        return read_table(bundle.read(path), name, read)

    def surrogates(name: str, checksum: str | None) -> bytes:
        if not (path := paths.get((checksum or "").lower())):
            raise invalid(
                f'The bundle has no surrogate "{name}" with the study\'s checksum. Ask for one with its data.'
            )
        return bundle.read(path)

    def computed(ledger: Ledger | None) -> Any:
        of_analysis = (lambda _: ledger) if ledger else None
        context = Context(tables=tables, surrogates=surrogates, progress=progress, ledger=of_analysis)
        return analyses.run(document, only=entry.analysis, context=context)["analyses"][entry.analysis]

    rows = bundle.runs(entry, stated)
    try:
        found = computed(as_it_was(rows, stated.simulator) if stated.simulator else None)
    except Waiting:
        try:
            found = computed(all_at_once(rows))
        except Waiting:
            raise AnalysisError(
                "Here the analysis asks for a run of the simulator that the bundle does not hold. "
                "Install the versions that the manifest names, or check the study with the simulator itself."
            ) from None
    unmarked = {
        "caveats": [text for text in stated.caveats if text != IMPORTED_CAVEAT],
        "warnings": [text for text in stated.warnings if text != IMPORTED_WARNING],
    }
    return compare(stated.model_copy(update=unmarked), analyses.read_result(found))
