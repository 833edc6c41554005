"""A spread run: its rows and leases, and then the task with real child processes."""

import threading
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

import analyses
from tests.spreading import BY_FORM
from tests.studies import queued_run, sampled
from uqweb.runs import engine, tasks
from uqweb.runs.lease import MAX_INTERRUPTIONS, Lease
from uqweb.runs.live import LiveView
from uqweb.runs.models import Piece, Run
from uqweb.runs.pieces import PieceLease, Trail, outcomes_of
from uqweb.runs.presentation import live_state
from uqweb.runs.services import cancel_run
from uqweb.runs.sweeper import sweep


def trail_at(index, size, lead=0):
    trail = Trail()
    for earlier in range(index + 1):
        trail.add({"began": {"call": 0, "index": earlier, "size": size, "lead": lead}})
        if earlier < index:
            trail.add({"outcome": f"outcome {earlier}"})
    return trail


def spread(run, index=0, size=3):
    return PieceLease.spread(Lease.claim(run.pk), trail_at(index, size), LiveView())


def report(fraction, runs, bound=None):
    estimate = {"field": "pf", "bound": bound, "value": 0.1, "error": None}
    return {"stage": "Sampling", "fraction": fraction, "model_runs": runs, "estimate": estimate}


def lapse(lease):
    Piece.objects.filter(pk=lease.piece.pk).update(due=timezone.now())
    sweep()


@pytest.mark.parametrize(
    ("index", "lead", "seconds", "pays"),
    [(0, 0, 100, True), (0, 0, -100, False), (0, 1000, 100, False), (2, 0, 100, False)],
    ids=["slow", "quick", "costly to reach", "the last"],
)
def test_spreading_pays_only_for_slow_pieces(index, lead, seconds, pays, settings):
    settings.SPREAD_RATIO = 3
    trail = trail_at(index, 3, lead)
    trail.call_began -= seconds
    assert trail.pays_to_spread() == pays


def test_a_spread_run_looks_like_a_running_one_and_its_last_piece_queues_it(run, sent):
    kept = spread(run, index=1)
    Run.objects.update(due=timezone.now() - timedelta(hours=1))
    sweep()
    state = live_state(Run.objects.get())
    assert (state["status"], state["restarted"], sent) == ("running", False, [str(run.pk)])

    other = PieceLease.claim(run.pk)
    assert PieceLease.claim(run.pk) is None
    other.finish("outcome 2")
    assert Lease.claim(run.pk) is None
    kept.finish("outcome 1")

    resumed = Lease.claim(run.pk).run
    assert outcomes_of(resumed) == [(0, index, f"outcome {index}") for index in range(3)]
    assert not live_state(resumed)["restarted"]


def test_progress_adds_up_and_a_piece_that_is_redone_counts_once(run, sent):
    lower, upper = spread(run, size=2), PieceLease.claim(run.pk)
    lower.renew([report(0.25, 100, "lower")], 1)
    upper.renew([report(0.125, 50, "upper")], 1)
    lapse(upper)
    PieceLease.claim(run.pk).renew([report(0.0625, 25, "upper"), report(0.25, 100, "upper")], 1)

    run.refresh_from_db()
    assert (run.progress, run.model_runs) == (0.5, 200)
    drawn = [(point["estimate"]["bound"], point["model_runs"]) for point in run.estimates]
    assert drawn == [("lower", 100), ("upper", 150), ("upper", 200)]


def test_the_holder_of_a_lapsed_piece_can_write_no_more(run, sent):
    stale = spread(run, size=2)
    lapse(stale)
    fresh = PieceLease.claim(run.pk)

    assert not stale.renew([], 1)
    stale.fail("Too late.")
    fresh.finish("fresh")
    stale.finish("stale")

    assert (Run.objects.get().status, outcomes_of(run)) == ("running", [(0, 0, "fresh")])


def test_a_piece_that_keeps_killing_its_worker_fails_the_run(run, sent):
    lease, claims = spread(run), 0
    while lease:
        lapse(lease)
        lease, claims = PieceLease.claim(run.pk), claims + 1
    assert (claims, Run.objects.get().status, Piece.objects.count()) == (MAX_INTERRUPTIONS, "failed", 0)


@pytest.mark.parametrize("end", ["cancelled", "failed"])
def test_every_piece_ends_with_its_run(run, owner, end):
    first, second = spread(run), PieceLease.claim(run.pk)
    if end == "cancelled":
        cancel_run(run=run, user=owner)
    else:
        first.fail("No point gave a number.")

    assert (first.renew([], 1), second.renew([], 1), PieceLease.claim(run.pk)) == (False, False, None)
    assert (Run.objects.get().status, Piece.objects.count()) == (end, 0)


def test_the_time_limit_is_for_all_pieces_together(run, settings, sent, monkeypatch):
    monkeypatch.setattr(engine, "COMMAND", ["sleep", "600"])
    first, second = spread(run), PieceLease.claim(run.pk)
    for lease in (first, second):
        lease.renew([], 0.6 * settings.RUN_TIME_LIMIT)

    tasks.execute_run(str(run.pk))

    assert "the longest that a run may take" in Run.objects.get().message


@pytest.mark.django_db(transaction=True)
def test_pieces_that_are_claimed_and_end_at_once_queue_their_run(run, sent):
    spread(run, size=5).finish("first")
    together = threading.Barrier(4)

    def work():
        together.wait(60)
        lease = PieceLease.claim(run.pk)
        together.wait(60)
        lease.finish("later")
        connection.close()

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()

    assert (Run.objects.get().status, len(outcomes_of(run))) == ("queued", 5)


@pytest.mark.parametrize(
    "study", [BY_FORM, pytest.param(sampled(10**7 + 1), marks=pytest.mark.slow)], ids=["levels", "blocks"]
)
def test_a_spread_run_gives_the_numbers_of_one_in_place(project, owner, sent, monkeypatch, settings, study):
    settings.SPREAD_RATIO = 0
    # The worker hears one message at a time, so it meets the first piece under way however quick that is.
    monkeypatch.setattr(engine.Engine, "listen", lambda self, _: [self._messages.get(timeout=120)])
    run, seen = queued_run(project, owner, study), []

    sent.append(str(run.pk))
    while sent:
        tasks.execute_run(sent.pop())
        run.refresh_from_db()
        seen.append((run.status, run.model_runs))

    expected = analyses.run(study, only="safety")["analyses"]["safety"]
    assert (run.result, run.attempt, run.pauses, Piece.objects.count()) == (expected, 2, 1, 0)
    # After the blocks, the run itself still draws the margin.
    assert ("queued", expected["model_runs"] if study is BY_FORM else expected["history"][-1]["model_runs"]) in seen


def test_a_run_that_an_earlier_release_spread_starts_over(run):
    kept = spread(run, index=1)
    Piece.objects.update(release="0.0.1")

    assert PieceLease.claim(run.pk) is None
    assert not kept.renew([], 1)
    resumed = Lease.claim(run.pk).run
    assert (outcomes_of(resumed), Piece.objects.count(), resumed.model_runs) == ([], 0, 0)
