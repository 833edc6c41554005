"""Which job a worker takes next."""

import threading
from datetime import timedelta

import pytest
from django.utils import timezone

from tests.studies import RESULT, ROD, queued_run
from tests.uqweb.runs.test_pieces import spread
from uqweb.runs import engine, tasks, turns
from uqweb.runs.models import Run
from uqweb.runs.presentation import live_state
from uqweb.runs.sweeper import sweep
from uqweb.runs.turns import Slot, claim_next


@pytest.fixture(autouse=True)
def room(monkeypatch):
    """For two long jobs."""
    monkeypatch.setattr(turns, "long_jobs", threading.Semaphore(2))


def fill_the_worker():
    assert all(Slot().take() for _ in range(2))


def test_users_take_turns_whoever_queued_first(project, owner, editor):
    runs = [queued_run(project, user, ROD) for user in [owner] * 4 + [editor] * 2]
    served = []
    for _ in runs:
        lease = claim_next(runs[0].pk, Slot())
        served.append(lease.run.started_by)
        lease.finish(RESULT)
    assert served[:4] in ([owner, editor] * 2, [editor, owner] * 2)
    assert claim_next(runs[0].pk, Slot()) is None


def test_pieces_take_turns_with_the_jobs_of_others(project, owner, editor):
    large = queued_run(project, owner, ROD)
    spread(large)
    other = queued_run(project, editor, ROD)
    Run.objects.update(long=True)
    assert [claim_next(large.pk, Slot()).run for _ in range(2)] == [other, large]


def test_a_short_job_passes_long_ones_that_find_no_room(project, owner, sent):
    long = queued_run(project, owner, ROD)
    Run.objects.update(long=True, due=timezone.now() + timedelta(hours=1))
    short = queued_run(project, owner, ROD)
    fill_the_worker()

    assert claim_next(long.pk, Slot()).run == short
    assert claim_next(long.pk, Slot()) is None
    sweep()
    assert sent == [str(long.pk)]  # for a worker that has room


def test_a_job_that_turns_out_long_makes_way_in_a_full_worker(run, sent, settings, monkeypatch):
    settings.SHORT_JOB = 0
    monkeypatch.setattr(engine, "COMMAND", ["sleep", "600"])
    fill_the_worker()

    tasks.execute_run(str(run.pk))

    run.refresh_from_db()
    assert (run.status, run.long, run.interruptions, live_state(run)["restarted"]) == ("queued", True, 0, False)
    turns.long_jobs.release()
    assert claim_next(run.pk, Slot()).run == run


def test_the_end_of_a_job_frees_its_room_and_wakes_a_long_one(project, owner, sent, monkeypatch):
    monkeypatch.setattr(engine, "COMMAND", ["false"])
    first, second = (queued_run(project, owner, ROD) for _ in range(2))
    Run.objects.update(long=True)

    tasks.execute_run(str(first.pk))

    assert set(sent) == {str(second.pk)}
    fill_the_worker()
