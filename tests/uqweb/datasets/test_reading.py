"""Large files, which a worker reads."""

from datetime import timedelta

import pytest
from django.utils import timezone

from uqweb.datasets import reading, tasks
from uqweb.datasets.models import DatasetVersion
from uqweb.datasets.reading import read_version, resume_readings
from uqweb.datasets.services import add_dataset, set_read_options
from uqweb.datasets.tasks import read_dataset

pytestmark = pytest.mark.django_db(transaction=True)


def stored():
    return DatasetVersion.objects.get()


def lapse(*, claimed):
    """What a killed worker (claimed) or a lost message leaves behind, once the lease is over."""
    DatasetVersion.objects.update(claimed=claimed, due=timezone.now() - timedelta(seconds=1))


def test_a_large_file_waits_for_the_task(sent, add, coupons):
    dataset = add(coupons)
    assert (dataset.status, dataset.columns, sent) == ("reading", [], [str(dataset.latest.pk)])

    read_dataset(sent[0])
    assert (stored().status, stored().progress, stored().row_count) == ("ready", 1, 12)


def test_a_second_message_does_nothing(sent, add, coupons):
    add(coupons)
    read_dataset(sent[0])
    attempt = stored().attempt
    read_dataset(sent[0])
    assert stored().attempt == attempt


def test_the_sweeper_leaves_a_live_reading_alone(sent, add, coupons):
    add(coupons)
    resume_readings()
    assert len(sent) == 1


@pytest.mark.parametrize("claimed", [False, True])
def test_a_lost_reading_finishes(sent, add, coupons, claimed):
    add(coupons)
    lapse(claimed=claimed)
    resume_readings()
    read_dataset(sent[1])
    assert (stored().status, stored().interruptions) == ("ready", claimed)


def test_a_file_that_keeps_killing_its_worker_fails(sent, add, coupons):
    add(coupons)
    for _ in range(reading.MOST_INTERRUPTIONS):
        lapse(claimed=True)
        resume_readings()
    assert stored().status == "failed"
    assert "interrupted 3 times" in stored().problem["message"]


def test_a_correction_voids_the_reading_in_flight(sent, add, coupons, owner, monkeypatch):
    dataset, store = add(coupons), reading._store

    def correct_then_store(row, outcome):
        set_read_options(dataset=dataset, user=owner, read={"skip_rows": [2]})
        store(row, outcome)

    with monkeypatch.context() as patch:
        patch.setattr(reading, "_store", correct_then_store)
        read_version(sent[0])
    assert stored().status == "reading"

    read_version(sent[1])
    assert stored().row_count == 11


def test_a_fault_of_the_reader_lands_on_the_row(add, coupons, monkeypatch, caplog):
    monkeypatch.setattr(reading, "read_table", lambda *args, **keys: 1 / 0)
    dataset = add(coupons)
    assert dataset.status == "failed"
    assert "ZeroDivisionError" in caplog.text
    assert "ZeroDivisionError" not in dataset.latest.problem["message"]


def test_a_worker_reads_one_large_file_at_a_time_and_then_sends_for_the_next(sent, project, owner, coupons):
    first, second = (
        add_dataset(project=project, user=owner, name=n, content=coupons).latest for n in ("a.csv", "b.csv")
    )
    with tasks._reading:
        read_dataset(str(second.pk))
    assert not DatasetVersion.objects.filter(status="ready").exists()

    sent.clear()
    read_dataset(str(first.pk))
    assert (DatasetVersion.objects.get(status="ready"), sent) == (first, [str(second.pk)])
