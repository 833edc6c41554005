"""Tables of points, results and runs, through the API."""

import csv
import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.simulators import BEAM, POINTS, waiting_run
from tests.studies import edited
from uqweb.projects.services import create_project
from uqweb.studies.services import create_study, save_study


@pytest.fixture
def send(api, study):
    def post(content, route="upload", to=study, **more):
        file = SimpleUploadedFile("runs.csv", content.encode() if isinstance(content, str) else content)
        return api.post(
            f"/api/v1/studies/{to.pk}/simulator/{route}/", {"file": file, **more}, format="multipart"
        ).json()

    return post


@pytest.fixture
def fetch(api, study):
    return lambda route, of=study: api.get(f"/api/v1/studies/{of.pk}/simulator/{route}/").getvalue().decode()


@pytest.fixture
def asked(run, fetch):
    return list(csv.DictReader(io.StringIO(fetch("download"))))


def table(rows, names=None):
    text = io.StringIO()
    writer = csv.DictWriter(text, names or list(rows[0]), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def problems(receipt):
    return {problem["row"]: problem["message"] for problem in receipt["problems"]}


def kept(simulator):
    return [(entry.inputs, entry.outputs.get("g", entry.status)) for entry in simulator.entries.all()]


def test_the_download_has_every_digit_and_comes_back_in_parts(run, asked, send, simulator):
    assert [{name: float(row[name]) for name in "rs"} for row in asked] == POINTS
    assert list(asked[0]) == ["id", "r", "s", "g", "status"]
    asked[2]["g"] = "3.5"
    assert send(table(asked)) == {"recorded": 1, "failed": 0, "known": 0, "not_run": 2, "problems": [], "notes": []}
    asked[0]["g"], asked[1]["status"] = "1.25", "Failed"
    receipt = send(table(asked[::-1], ["status", "g", "s", "id", "r"]))
    assert (receipt["recorded"], receipt["failed"], receipt["known"]) == (2, 1, 1)
    assert kept(simulator) == [(POINTS[2], 3.5), (POINTS[1], "failed"), (POINTS[0], 1.25)]
    run.refresh_from_db()
    assert run.status == "queued"


@pytest.mark.parametrize("style", [".15g", ".12f", ".6g", ".2f", ".2E"])
@pytest.mark.parametrize("names", [["g", "s", "r"], ["id", "r", "s", "g"]])
def test_rounded_inputs_find_their_points(asked, send, simulator, style, names):
    rows = [row | {name: format(float(row[name]), style) for name in "rs"} | {"g": g} for g, row in enumerate(asked)]
    receipt = send(table(rows, names).replace(",", ";").replace(".", ","))
    assert kept(simulator) == [(point, g) for g, point in enumerate(POINTS)], receipt
    assert bool(receipt["notes"]) == style.startswith(".2")


def test_a_workbook_may_say_failed_in_place_of_a_number(run, send, simulator):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [
        ["R [kN]", "s", "g"],
        *([*p.values(), g] for p, g in zip(POINTS, ["failed", 2.5, "failed"], strict=True)),
    ]:
        book.active.append(row)
    book.save(file)
    assert send(file.getvalue())["problems"] == []
    assert kept(simulator) == [(POINTS[0], "failed"), (POINTS[1], 2.5), (POINTS[2], "failed")]


def test_doubtful_rows_are_named_and_the_others_recorded(asked, send, simulator):
    first, second, third = asked
    rows = [
        first | {"id": second["id"], "g": 1},
        first | {"id": "", "r": 9.5, "g": 1},
        first | {"id": "", "r": 4, "s": 0, "g": 1},
        first | {"id": "17", "g": 1},
        first | {"g": "NaN"},
        first | {"status": "done"},
        second | {"g": 1},
        second | {"g": 2},
        third | {"status": "so so", "g": 1},
        third | {"g": 3},
    ]
    found = problems(send(table(rows)))
    words = [
        "Its id",
        "no request",
        "no request",
        '"17"',
        "write failed",
        "no number for g",
        "Row 9",
        "Row 8",
        "no status",
    ]
    assert list(found) == list(range(2, 11))
    assert [word for word, message in zip(words, found.values(), strict=True) if word not in message] == []
    assert kept(simulator) == [(POINTS[2], 3)]
    assert "another result already (g = 3.0)" in problems(send(table([third | {"g": 4}])))[2]


def test_points_that_rounding_makes_equal_are_not_guessed(study, owner, send, simulator):
    points = [{"r": 4.0, "s": 1.0}, {"r": 4.000001, "s": 1.0}, {"r": 4.0, "s": 1.000001}]
    waiting_run(study, owner, points)
    assert "fit 3 requests" in problems(send("r,s,g\n4.00,1.00,3\n"))[2]
    assert send("r,s,g\n4.000001,1,3.1\n")["recorded"] == 1
    assert "fit 3 requests" in problems(send("r,s,g\n4,1,3.1\n"))[2]
    assert send("r,s,g\n4,1,3\n4.000001,1,3.1\n4,1.000001,2.9\n")["recorded"] == 2
    assert kept(simulator) == [(points[1], 3.1), (points[0], 3), (points[2], 2.9)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("r,g\n4.12,1\n", 'no column "s"'),
        ("r [N],s,g\n4.12,0.30,1\n", "is in N, but r is in kN"),
        ("r,s,g,g\n4.12,0.30,1,2\n", "several columns"),
        ("r,s,g\n4.12,0.30,1.5\n3.05,0.00,2.5\n5.72,2.69,oops\n", 'row 4, column "g"'),
        ("r,s,g\n4.12,0.30,1.5\n3.05,0.00,2.5\n5.72,2.69,-999\n", "placeholder"),
        ("r,s,g\n4.12,0.30,1.5\n3.05,0.00,2.5\n5.72,2.69,1e30\n", "placeholder"),
    ],
)
def test_a_table_that_cannot_be_read_for_sure_records_nothing(run, send, simulator, content, words):
    assert words in send(content)["errors"][0]["message"]
    assert kept(simulator) == []


def test_read_options_settle_a_doubt(run, send):
    assert send("r,s,g\n4.12,0.30,1.5\n5.72,2.69,-999\n", read='{"missing": []}')["recorded"] == 2
    assert send("r,s,g\n4.12,0.30,1.5\n", read='{"decimal": 3}')["errors"][0]["key"] == "read.decimal"


def test_an_export_imports_again(run, agent, api, fetch, send, owner):
    first, second, third = agent.lease()
    agent.report([first], status="timed_out", duration=600, log='=1+1; "step"\t3\n\n# 1,2,3\nr,s,g\n' * 40 + "end")
    agent.report([second, third], duration=1.5)
    api.post(f"{agent.url}retry/")
    agent.report(agent.lease())
    exported = fetch("export")
    assert "'=1+1" in exported

    copy = create_study(project=create_project(user=owner, name="Copy"), user=owner, document=BEAM)
    assert send(exported, "import", copy) == {
        "recorded": 4,
        "failed": 1,
        "known": 0,
        "not_run": 0,
        "problems": [],
        "notes": [],
    }
    assert fetch("export", copy).replace('"ws1 (owner), imported"', "ws1 (owner)") == exported
    rows = list(csv.DictReader(io.StringIO(exported)))
    saved_again = [row | {name: row[name] and format(float(row[name]), ".10g") for name in "rsg"} for row in rows]
    receipt = send(table(saved_again), "import", copy)
    assert (receipt["recorded"], receipt["known"]) == (0, 4)


def test_an_import_answers_requests_and_names_what_it_cannot_take(run, send, simulator):
    rows = [
        POINTS[0] | {"g": 1, "mesh": 5},
        {"r": 1, "s": 2, "g": 3},
        {"r": 1, "s": 2, "g": 4},
        {"r": 1, "s": 3},
        {"r": 2, "g": 1},
    ]
    receipt = send(table(rows), "import")
    assert (list(problems(receipt)), receipt["notes"]) == ([4, 5, 6], ['These columns were not used: "mesh".'])
    assert kept(simulator) == [(POINTS[0], 1), ({"r": 1, "s": 2}, 3)]
    assert run.use.wants.exclude(answer=None).count() == 1


def test_inputs_may_have_the_names_of_the_other_columns(project, owner, fetch, send):
    inputs = dict.fromkeys(["duration", "id", "E", "e"], BEAM["inputs"]["s"])
    study = create_study(project=project, user=owner, document=edited({"inputs": inputs, "title": "Fire"}, BEAM))
    waiting_run(study, owner, [{"duration": 30.5, "id": 2.5, "E": 210.5, "e": 0.5}])
    (row,) = csv.DictReader(io.StringIO(fetch("download", study)))
    assert send(table([row | {"g": 1}]), to=study)["recorded"] == 1
    assert fetch("export", study).startswith(
        "number,duration,id,E,e,g,status,duration of run,who,log\n1,30.5,2.5,210.5,0.5,1.0,done,,"
    )


def test_an_earlier_version_is_only_read(study, owner, simulator, send, api, owner_client):
    send("r,s,g\n1,2,3\n", "import")
    save_study(study=study, user=owner, document=edited({"model.version": 2}, BEAM))
    url, old = f"/studies/{study.pk}/simulator/", f"?ledger={simulator.pk}"
    assert [api.get(f"/api/v1{url}runs/{query}").json()["count"] for query in ("", old)] == [0, 1]
    assert old in owner_client.get(url).text
    assert "Import runs" not in owner_client.get(url + old).text
    assert api.post(f"/api/v1{url}retry/{old}").status_code == 400
    assert owner_client.get(f"{url}?ledger=1").status_code == 404
