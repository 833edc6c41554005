"""Tables that people bring: results for requested points, and runs that exist already. No row is guessed."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction
from django.urls import reverse

from analyses.ledger import Point as Values
from analyses.ledger import flat
from analyses.tables import Table
from analyses.tables.doubts import shown
from frontend.summaries.numbers import count
from uqweb.accounts.models import User
from uqweb.projects.services import record
from uqweb.runs.sweeper import resume_runs
from uqweb.simulators import queue
from uqweb.simulators.fields import Fields, brief
from uqweb.simulators.ledgers import names_in, units_in
from uqweb.simulators.matching import Matcher, misfits, slack_of
from uqweb.simulators.models import Outcome, Point, Simulator, SimulatorRun, digest_of
from uqweb.simulators.services import writable
from uqweb.simulators.sheets import MARK_IT, Row, RowError, Sheet, gathered
from uqweb.studies.models import Study

SAME = 5e-9
"""A ledger that a spreadsheet has saved again differs by no more, relatively."""
ROUNDED = (
    "Some inputs have fewer than six digits left. Each run is recorded at the point that was requested, so the "
    "simulator must have had every digit."
)


@dataclass
class Receipt:
    """What became of the rows."""

    recorded: int = 0
    failed: int = 0
    known: int = 0
    not_run: int = 0
    problems: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def sentence(self) -> str:
        parts = {
            f"{self.failed:,} of them failed": self.failed,
            f"{self.known:,} in the ledger already": self.known,
            f"{self.not_run:,} not run yet": self.not_run,
            f"{count(len(self.problems), 'row')} not recorded": self.problems,
        }
        return ", ".join([f"{count(self.recorded, 'run')} recorded", *filter(parts.get, parts)]) + "."

    @contextmanager
    def naming(self, row: Row) -> Iterator[None]:
        try:
            yield
        except RowError as error:
            self.problems.append({"row": row.number, "message": str(error)})


def upload_results(*, study: Study, simulator: Simulator, user: User, table: Table) -> Receipt:
    """Record the rows that answer one request for sure, and name the others. Raises `TableError`."""
    document = writable(study, simulator, user)
    fields = Fields.of(document)
    points = [point for point in simulator.points.all() if fields.fit(point.inputs)]
    inputs, outputs = names_in(document, [(point.inputs, point.outputs) for point in points])
    sheet = Sheet(table, inputs, outputs, units_in(document), fields.sizes)
    sheet.require([] if sheet.has("id") else document["inputs"])
    sheet.require([] if sheet.has("status") else document["model"]["outputs"])
    rows, receipt = sheet.rows(), Receipt(notes=sheet.notes())
    by_id, by_key = {str(point.pk): point for point in points}, {point.key: point for point in points}
    nameless = [row for row in rows if not row.id]
    for row in nameless:
        _mark(row, fields)
    matcher = Matcher({key: flat(point.inputs) for key, point in by_key.items()}, rows) if nameless else Matcher({}, [])

    claims: dict[str, list[tuple[Row, Point]]] = defaultdict(list)
    for row in rows:
        receipt.not_run += row.untouched
        with receipt.naming(row):
            if row.fault:
                raise RowError(row.fault)
            if not row.untouched:
                point = _identified(row, by_id) if row.id else by_key[_matched(row, matcher)]
                claims[point.key].append((row, point))

    with transaction.atomic():
        simulator.lock()
        asked = {point.key: point for point in simulator.points.filter(open=True)}
        history, runs = _history(simulator), []
        for key, claimants in claims.items():
            for row, point in claimants:
                with receipt.naming(row):
                    _check_agreement(row, [other for other, _ in claimants])
                    if key not in asked or (row.failed and asked[key] != point):
                        _check_known(row, history[key])
                        receipt.known += 1
                        continue
                    runs.append(_run(row, point.inputs, asked[key].outputs, f"{user.get_username()}, by hand", fields))
                    history[key].append(runs[-1])
                    del asked[key]
                    if ROUNDED not in receipt.notes and not _close(row.inputs, flat(point.inputs), 5e-6):
                        receipt.notes.append(ROUNDED)
        return _store(study, simulator, user, runs, receipt, "uploaded")


def import_runs(*, study: Study, simulator: Simulator, user: User, table: Table) -> Receipt:
    """Add the rows that the ledger lacks, and name those that it contradicts. Raises `TableError`."""
    document = writable(study, simulator, user)
    fields = Fields.of(document)
    known = [run for run in simulator.entries.values_list("inputs", "outputs") if fields.fit(run[0])]
    sheet = Sheet(table, *names_in(document, known), units_in(document), fields.sizes)
    sheet.require([*document["inputs"], *document["model"]["outputs"]])
    rows, receipt = sheet.rows(), Receipt(notes=sheet.notes())
    asked = filter(fields.fit, simulator.points.filter(open=True).values_list("inputs", flat=True))
    points = {digest_of(point): point for point in [*asked, *(inputs for inputs, _ in known)]}
    shapes = {frozenset(inputs) for inputs in [[*document["inputs"], *fields.marks], *points.values()]}
    matcher, found = Matcher({key: flat(point) for key, point in points.items()}, []), []
    for row in rows:
        with receipt.naming(row):
            _mark(row, fields)
            if row.fault:
                raise RowError(row.fault)
            if not fields.fit(inputs := gathered(row.inputs, fields.sizes)):
                raise RowError("Its fields lie at other points than the study's, so it is a run of another model.")
            if frozenset(inputs) not in shapes:
                raise RowError(f"Its inputs are not those of the study: {', '.join(document['inputs'])}.")
            slack = {name: SAME * abs(value) for name, value in row.inputs.items()}
            if same := matcher.within(row.inputs, slack):
                written = slack_of(row, flat(points[same[0]]) if len(same) == 1 else None)
                same = matcher.within(row.inputs, {name: min(far, slack[name]) for name, far in written.items()})
            needed = [] if row.status == Outcome.DONE and row.outputs else document["model"]["outputs"]
            who = f"{row.who[:200]}, imported" if row.who else f"{user.get_username()}, imported"
            found.append((row, _run(row, points[same[0]] if len(same) == 1 else inputs, needed, who, fields)))

    with transaction.atomic():
        simulator.lock()
        history, runs = _history(simulator), []
        for row, run in found:
            earlier = history[digest_of(run.inputs)]
            with receipt.naming(row):
                if earlier and not _adds_to(earlier[-1], run):
                    _check_known(row, earlier)
                    receipt.known += 1
                else:
                    earlier.append(run)
                    runs.append(run)
        return _store(study, simulator, user, runs, receipt, "imported")


def _mark(row: Row, fields: Fields) -> None:
    """Its fields lie at the study's points, unless it says otherwise."""
    row.inputs = fields.marks | row.inputs
    row.written = {name: repr(mark) for name, mark in fields.marks.items()} | row.written


def _identified(row: Row, by_id: Mapping[str, Point]) -> Point:
    if (point := by_id.get(row.id.lower())) is None:
        raise RowError(f'No request of this simulator and version has the id "{shown(row.id)}".')
    inputs = flat(point.inputs)
    for name in misfits(row.inputs, slack_of(row, inputs), inputs):
        asked = f"{name} = {inputs[name]!r}" if name in inputs else f"no {name}"
        raise RowError(
            f"Its id is that of a request with {asked}, but the row has {shown(row.written[name])}. "
            "Were some columns sorted without the others?"
        )
    return point


def _matched(row: Row, matcher: Matcher) -> str:
    match matcher.candidates(row):
        case [key]:
            return key
        case []:
            raise RowError("Its inputs match no request. Check their digits, or import it as a run of your own.")
        case several:
            raise RowError(f"Its inputs fit {len(several)} requests. Keep the id column, or more digits.")


def _check_agreement(row: Row, rows: Sequence[Row]) -> None:
    if other := next((r for r in rows if (r.failed, r.outputs) != (row.failed, row.outputs)), None):
        raise RowError(f"Row {other.number} gives another result for the same request. Keep one of them.")


def _check_known(row: Row, runs: Sequence[SimulatorRun]) -> None:
    if any(run.failed == row.failed and (row.failed or _close(row.outputs, flat(run.outputs))) for run in runs):
        return
    if runs[-1].failed:
        raise RowError("This point is recorded as failed. Press Retry beside it, and upload the row again.")
    held = ", ".join(f"{name} = {value!r}" for name, value in brief(runs[-1].outputs).items())
    raise RowError(f"This point has another result already ({held}). If the simulator changed, give it a new version.")


def _adds_to(last: SimulatorRun, run: SimulatorRun) -> bool:
    """It succeeds where the last failed, or has further outputs."""
    more = run.outputs.keys() > last.outputs.keys() and _close(flat(last.outputs), flat(run.outputs))
    return not run.failed and (last.failed or more)


def _close(some: Mapping[str, float], every: Mapping[str, float], tolerance: float = SAME) -> bool:
    return all(math.isclose(value, every.get(name, math.nan), rel_tol=tolerance) for name, value in some.items())


def _run(row: Row, inputs: Values, wanted: Collection[str], who: str, fields: Fields) -> SimulatorRun:
    outputs = gathered(row.outputs, fields.sizes)
    if not row.failed and (missing := [name for name in wanted if name not in outputs]):
        raise RowError(f"It has no number for {', '.join(missing)}. {MARK_IT}")
    status = row.status or Outcome.DONE
    outputs = status.trusted(outputs, wanted)
    return SimulatorRun(inputs=inputs, outputs=outputs, status=status, duration=row.duration, who=who, log=row.log)


def _history(simulator: Simulator) -> dict[str, list[SimulatorRun]]:
    runs = defaultdict(list)
    for run in simulator.entries.defer("log", "inputs"):
        runs[run.key].append(run)
    return runs


def _store(
    study: Study, simulator: Simulator, user: User, runs: list[SimulatorRun], receipt: Receipt, verb: str
) -> Receipt:
    if runs:
        queue.append(simulator, runs)
        resume_runs(simulator)
        verb, url = f"{verb} {count(len(runs), 'run')} of", reverse("simulators:detail", args=[study.pk])
        record(project=study.project, user=user, verb=verb, subject=str(simulator), url=url)
    receipt.recorded, receipt.failed = len(runs), sum(run.failed for run in runs)
    receipt.problems.sort(key=lambda problem: problem["row"])
    return receipt
