from datetime import timedelta

import pytest
from django.utils import timezone

from tests.simulators import BEAM, Agent, waiting_run
from uqweb.runs.tasks import execute_run
from uqweb.simulators import agents
from uqweb.simulators.ledgers import simulator_of
from uqweb.studies.services import create_study


@pytest.fixture(autouse=True)
def sent(monkeypatch):
    """The ids that were sent to the broker, by a server that has been up for long."""
    ids = []
    monkeypatch.setattr(execute_run, "delay", ids.append)
    monkeypatch.setattr(agents, "STARTED", timezone.now() - timedelta(days=1))
    return ids


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=BEAM)


@pytest.fixture
def simulator(study):
    return simulator_of(study, BEAM)


@pytest.fixture
def run(study, owner):
    return waiting_run(study, owner)


@pytest.fixture
def agent(api, study):
    return Agent(api, study)
