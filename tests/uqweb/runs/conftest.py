import pytest

from tests.studies import queued_run
from uqweb.runs.tasks import execute_run


@pytest.fixture
def run(project, owner):
    return queued_run(project, owner)


@pytest.fixture
def sent(monkeypatch):
    """The ids that were sent to the broker."""
    ids = []
    monkeypatch.setattr(execute_run, "delay", ids.append)
    return ids


@pytest.fixture(autouse=True)
def in_one_process(settings):
    """However slow the machine, a run is not spread unless its test asks for that."""
    settings.SPREAD_RATIO = float("inf")
