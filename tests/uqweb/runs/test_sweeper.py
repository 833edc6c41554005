"""Leases and the sweeper, on a clock that the tests move."""

import threading
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from tests.studies import RESULT
from uqweb.runs import sweeper
from uqweb.runs.lease import LEASE, MAX_INTERRUPTIONS, Lease
from uqweb.runs.models import Run
from uqweb.runs.services import cancel_run
from uqweb.runs.sweeper import FIRST_RESEND, sweep
from uqweb.runs.tasks import execute_run


@pytest.fixture
def clock(monkeypatch, run):
    clock = SimpleNamespace(now=timezone.now())
    monkeypatch.setattr(timezone, "now", lambda: clock.now)
    return clock


def test_a_second_message_claims_nothing(run):
    assert Lease.claim(run.pk).run.attempt == 1
    assert Lease.claim(run.pk) is None


def test_a_renewed_lease_is_left_alone(run, clock, sent):
    lease = Lease.claim(run.pk)
    for _ in range(5):
        clock.now += LEASE / 2
        sweep()
        assert lease.renew()
    assert sent == []


def test_a_stale_lease_is_queued_again_and_its_holder_can_write_no_more(run, clock, sent):
    stale = Lease.claim(run.pk)
    stale.renew(progress=0.5)
    clock.now += LEASE
    sweep()
    assert (Run.objects.get().status, Run.objects.get().progress, sent) == ("queued", 0, [str(run.pk)])

    fresh = Lease.claim(run.pk)
    assert not stale.renew()
    stale.fail("Too late.")
    fresh.finish(RESULT)
    stale.finish(RESULT | {"pf": [0, 0]})

    run.refresh_from_db()
    assert (run.status, run.attempt, run.result, run.message) == ("done", 2, RESULT, "")


def test_a_cancelled_run_stays_cancelled(run, owner, clock, sent):
    lease = Lease.claim(run.pk)
    cancel_run(run=run, user=owner)

    assert not lease.renew()
    lease.finish(RESULT)
    lease.hand_back()
    clock.now += LEASE
    sweep()

    assert (Run.objects.get().status, Run.objects.get().result, sent) == ("cancelled", None, [])


def test_a_run_that_keeps_killing_its_worker_fails(run, clock, sent):
    claims = 0
    while Lease.claim(run.pk):
        claims += 1
        clock.now += LEASE
        sweep()

    run.refresh_from_db()
    assert (claims, run.status) == (MAX_INTERRUPTIONS, "failed")
    assert "interrupted 5 times" in run.message


def test_clean_stops_do_not_count_against_a_run(run):
    for _ in range(2 * MAX_INTERRUPTIONS):
        Lease.claim(run.pk).hand_back()
    assert Run.objects.values_list("status", "interruptions").get() == ("queued", 0)


def test_a_long_wait_sends_few_messages(run, clock, sent):
    sweep()
    assert sent == []
    for _ in range(360):  # an hour
        clock.now += timedelta(seconds=10)
        sweep()
    assert 8 <= len(sent) <= 15


def test_a_run_outlasts_a_broker_that_is_down(run, clock, monkeypatch):
    tried = []

    def refuse(run_id):
        tried.append(run_id)
        raise ConnectionError

    monkeypatch.setattr(execute_run, "delay", refuse)
    clock.now += timedelta(hours=1)
    sweep()
    clock.now += FIRST_RESEND
    sweep()

    assert (len(tried), Run.objects.get().status) == (2, "queued")


def test_the_sweeper_outlasts_a_failed_sweep(monkeypatch):
    stop, sweeps = threading.Event(), []

    def fail():
        sweeps.append(None)
        if len(sweeps) == 2:
            stop.set()
        raise OSError

    monkeypatch.setattr(sweeper, "sweep", fail)
    monkeypatch.setattr(sweeper, "INTERVAL", 0)
    thread = threading.Thread(target=sweeper.sweep_forever, args=[stop])
    thread.start()
    thread.join()
    assert len(sweeps) == 2
