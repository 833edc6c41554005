import pytest

from uqweb.celery import app
from uqweb.datasets import reading
from uqweb.datasets.services import add_dataset


@pytest.fixture
def coupons():
    strengths = [352.0, 361.5, 348.2, 370.1, 355.4, 366.0, 343.9, 358.8, 374.3, 350.6, 362.7, 357.5]
    rows = (f"C{number},{strength}\n" for number, strength in enumerate(strengths, 1))
    return ("Specimen,Yield strength [MPa]\n" + "".join(rows)).encode()


@pytest.fixture
def add(project, owner):
    def add(content, name="coupons.csv"):
        return add_dataset(project=project, user=owner, name=name, content=content)

    return add


@pytest.fixture
def dataset(add, coupons):
    return add(coupons)


@pytest.fixture
def ambiguous():
    """Either 1.25, 2.5 and 3.75, or a thousand times as much."""
    return b"id;load\na;1,250\nb;2,500\nc;3,750\n"


@pytest.fixture
def sent(monkeypatch):
    """Makes every file count as large, and lists the versions whose reading is sent to a worker."""
    ids = []
    monkeypatch.setattr(reading, "SMALL_FILE", 0)
    monkeypatch.setattr(app, "send_task", lambda name, args: ids.append(args[0]))
    return ids
