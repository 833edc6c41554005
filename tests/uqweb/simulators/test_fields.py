"""A field in the ledger: by agent, by hand, on the page, and in a bundle."""

import csv
import io

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analyses.numerics.mesh import Mesh
from analyses.tables import TableError, read_table
from tests.simulators import ROD, waiting_run
from tests.studies import edited
from uqweb.simulators.fields import Fields
from uqweb.simulators.ledgers import simulator_of
from uqweb.spreadsheets import csv_file
from uqweb.studies.services import create_study

MOVED = edited({"inputs.E.grid": {"x": [1, 2, 2100]}}, ROD)
VALUES = np.random.default_rng(1).lognormal(3.4, 0.2, (3, 2100)).tolist()


def asking(project, owner, document):
    study = create_study(project=project, user=owner, document=document)
    waiting_run(study, owner, [{"E": row, "F": 10.5, **Fields.of(document).marks} for row in VALUES])
    return study


@pytest.fixture
def study(project, owner):
    return asking(project, owner, ROD)


@pytest.fixture
def with_history(monkeypatch):
    """u is a field too, and a short one."""
    meshes = {"E": Mesh.grid(np.linspace(0, 1, 2100)), "u": Mesh.grid(np.arange(3.0))}
    monkeypatch.setattr("uqweb.simulators.fields.simulator_fields", lambda _: meshes)


def fetch(api, study, route):
    content = api.get(f"/api/v1/studies/{study.pk}/simulator/{route}/").getvalue().decode()
    return list(csv.DictReader(io.StringIO(content)))


def send(api, study, route, rows, without=()):
    text = io.StringIO()
    writer = csv.DictWriter(text, [name for name in rows[0] if not name.startswith(without)], extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    file = SimpleUploadedFile("runs.csv", text.getvalue().encode())
    return api.post(f"/api/v1/studies/{study.pk}/simulator/{route}/", {"file": file}, format="multipart").json()


def test_a_lease_has_lists_and_the_coordinates_of_the_study_that_asked(project, owner, agent):
    asking(project, owner, MOVED)
    first, second = (agent.post("leases", count=100).json() for _ in range(2))
    for lease, ends in [(first, [0, 1]), (second, [1, 2])]:
        assert [point["inputs"] for point in lease["points"]] == [{"E": row, "F": 10.5} for row in VALUES]
        assert lease["fields"]["E"]["x"][::2099] == ends


def test_a_history_of_another_length_is_no_result(with_history, agent, study):
    lease = agent.post("leases", count=3).json()
    assert lease["fields"]["u"] == {"x": [0, 1, 2]}
    outputs = zip(lease["points"], [[1, 2, 3], [1, 2], 1], strict=True)
    agent.post("results", results=[{"point": p["id"], "status": "done", "outputs": {"u": u}} for p, u in outputs])
    runs = list(simulator_of(study, ROD).entries.all())
    assert [(run.status, run.outputs) for run in runs] == [("done", {"u": [1, 2, 3]}), *[("unparsable", {})] * 2]
    assert "each of the 3 points of u" in runs[1].log


def test_a_study_declares_its_histories(project, owner, api):
    document = edited({"model.histories": {"excitation": ["E"]}, "analyses": {}}, ROD)
    study = create_study(project=project, user=owner, document=document | {"title": "Shaken"})
    lease = api.post(f"/api/v1/studies/{study.pk}/simulator/leases/", {"agent": "ws1", "count": 0}).json()
    assert lease["fields"]["u"] == lease["fields"]["E"]


def test_by_hand_and_from_one_ledger_to_another(with_history, api, study, project, owner):
    asked = fetch(api, study, "download")
    assert list(asked[0]) == ["id", *(f"E[{index}]" for index in range(2100)), "F", "u[0]", "u[1]", "u[2]", "status"]
    assert fetch(api, study, "coordinates")[2099] == {"column": "E[2099]", "x": "1.0"}
    rows = [row | {"u[0]": 0.5, "u[1]": number + 0.5, "u[2]": 1.5} for number, row in enumerate(asked)]
    partial = send(api, study, "upload", [rows[0] | {"u[1]": ""}, rows[1]], without="E")
    assert (partial["recorded"], partial["problems"]) == (1, [{"row": 2, "message": "It has 2 of the 3 values of u."}])
    rounded = [row | {name: f"{float(x):.7g}" for name, x in row.items() if name[0] == "E"} for row in rows]
    receipt = send(api, study, "upload", rounded, without="id")
    assert (receipt["recorded"], receipt["known"], receipt["problems"]) == (2, 1, [])

    other = create_study(project=project, user=owner, document=ROD | {"title": "Copy"})
    assert send(api, other, "import", fetch(api, study, "export"))["recorded"] == 3
    kept = [
        list(simulator_of(one, one.latest.document).entries.values_list("key", "outputs")) for one in (study, other)
    ]
    assert kept[0] == kept[1]
    assert kept[0][0][1] == {"u": [0.5, 1.5, 1.5]}


def test_runs_at_other_points_or_of_another_size_are_not_imported(api, study, project, owner, agent, client):
    points = agent.lease()
    agent.post("results", results=[{"point": p["id"], "status": "done", "outputs": {"u": 1.5}} for p in points[:2]])
    agent.post("results", results=[{"point": points[2]["id"], "status": "failed"}])
    runs = fetch(api, study, "export")
    moved = create_study(project=project, user=owner, document=MOVED | {"title": "Moved"})
    receipt = send(api, moved, "import", runs)
    assert (receipt["recorded"], len(receipt["problems"])) == (0, 3)
    assert "other points" in receipt["problems"][0]["message"]
    assert "from E[0] to E[2098]. Its 2,100 points" in str(send(api, moved, "import", runs, without="E[2099]"))

    client.force_login(owner)
    page = client.get(f"/studies/{study.pk}/simulator/").text
    assert "field_mean(E) [GPa]" in page
    assert f"field_max(E) = {max(VALUES[2]):.6g}" in page
    assert len(page) < 50_000


def test_a_dataset_may_be_as_wide_as_a_field():
    content = csv_file([f"E[{index}]" for index in range(2100)], np.transpose(VALUES).tolist())
    table = read_table(content, "runs.csv")
    assert [(column.index, column.unit) for column in table.field("E", 2100)] == [(at, None) for at in range(2100)]
    with pytest.raises(TableError, match="more than 2,000 columns"):
        read_table(content.replace(b"[", b"_").replace(b"]", b""), "runs.csv")
