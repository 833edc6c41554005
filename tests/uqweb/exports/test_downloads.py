import copy
import csv
import io
import json
import tomllib

import openpyxl
import pytest
from django.urls import reverse

import analyses
from frontend.summaries import summarise
from tests.bundles import computed_run, unzipped
from tests.studies import COUPONS, RESULT, TIE_ROD, finished_run, queued_run
from uqweb.exports.services import MEDIA_TYPES, export

PF = [1.2345678901234567e-06, 0.00034000000000000013]


@pytest.fixture
def run(project, owner):
    document = copy.deepcopy(TIE_ROD) | {"title": '=1+1 "rod"\r\n/[x]'}
    document["inputs"]["load"] |= {"description": "@SUM(A1)\x07", "unit": "-"}
    run = finished_run(project, owner, document)
    run.result = RESULT | {"pf": PF, "beta": [3.4, "inf"], "seed": 0}
    run.save()
    return run


def url(run, kind):
    return reverse("exports:download", args=[run.pk, kind])


def rows(response):
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_csv_holds_every_number_in_full_in_its_own_column(owner_client, run):
    header, pf, beta = rows(owner_client.get(url(run, "csv")))
    assert header[:4] == ["Quantity", "Lower bound", "Upper bound", "Error range, lower (lower end)"]
    assert list(map(float, pf[1:])) == [*PF, 1.0e-6, 1.4e-6, 3.1e-4, 3.7e-4]
    assert beta[1:4] == ["3.4", "inf", "not estimated"]


def test_text_is_never_a_formula(owner_client, run):
    assert rows(owner_client.get(url(run, "csv"), {"table": 1}))[2][2:4] == ["'-", "'@SUM(A1)\x07"]
    book = openpyxl.load_workbook(io.BytesIO(owner_client.get(url(run, "xlsx")).content))
    about, numbers, inputs = book.worksheets
    assert about["B2"].value.startswith("=1+1")
    assert inputs["D3"].value == "@SUM(A1)\ufffd"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert [numbers["B2"].value, numbers["C2"].value] == PF


def test_the_tables_of_inference_and_levels_export_as_numbers():
    data = {"kind": "data", "values": [9.1, 9.8, 10.3, 11.2, 10.1], "distribution": "normal"}
    inputs = {
        "fitted": data | {"inference": "maximum_likelihood"},
        "fuzzy": {"kind": "fuzzy_random", "distribution": "normal", "mean": {"fuzzy": [-3, -2, -1]}, "std": 1},
    }
    study = {"inputs": inputs, "analyses": {name: {"kind": "describe", "input": name} for name in inputs}}
    results = analyses.run(study)["analyses"].values()
    tables = [table for result in results for table in summarise(analyses.read_result(result)).tables]
    assert len(tables) >= 6
    assert [cell for table in tables for row in table.grid[1:] for cell in row[1:] if isinstance(cell, str)] == []
    assert "α\xa0=\xa00,-3.0,-1.0" in "".join(table.csv for table in tables)


def test_the_result_and_the_study_are_as_the_command_line_has_them(owner_client, run):
    assert owner_client.get(url(run, "json")).json() == {"format": 1, "analyses": {"safety": run.result}}
    assert analyses.load_study(tomllib.loads(owner_client.get(url(run, "toml")).text)).document() == run.document


@pytest.mark.parametrize("kind", MEDIA_TYPES)
def test_members_download_by_page_and_api_and_nobody_else(run, kind, viewer, outsider, client_for, api_for):
    route = f"/api/v1/runs/{run.pk}/export/{kind}/"
    for response in client_for(viewer).get(url(run, kind)), api_for(viewer).get(route, HTTP_ACCEPT=MEDIA_TYPES[kind]):
        assert response["Content-Type"] == MEDIA_TYPES[kind]
        assert response["Content-Disposition"].startswith('attachment; filename="11-rod-x')
    assert client_for(outsider).get(url(run, kind)).status_code == api_for(outsider).get(route).status_code == 404


def test_what_does_not_exist_is_not_found(owner_client, run, project, owner):
    waiting = queued_run(project, owner)
    for address in url(run, "pdf"), f"{url(run, 'csv')}?table=9", f"{url(run, 'csv')}?table=x", url(waiting, "json"):
        assert owner_client.get(address).status_code == 404
    assert owner_client.get(url(waiting, "toml")).status_code == 200


def test_several_runs_go_into_one_file(run, project, owner):
    runs = [run, finished_run(project, owner)]
    assert list(json.loads(export("json", runs).content)["analyses"]) == ["safety", "safety (2)"]
    assert export("html", runs).text.count("<h2>What went in</h2>") == 2
    assert len(openpyxl.load_workbook(io.BytesIO(export("xlsx", runs).content)).worksheets) == 6


def test_a_view_replaces_what_is_exported_and_keeps_the_data_out(project, owner):
    runs = [computed_run(project, owner, analysis="strength")]

    def view(run):
        return run.result, run.document | {"title": "Seen"}

    files = unzipped(export("bundle", runs, view=view).content)
    assert sorted(files) == ["manifest.json", "results/1/result.json", "results/1/study.toml"]
    assert not any(b"Tie rod" in content for content in files.values())
    assert COUPONS in unzipped(export("bundle", runs, view=view, with_data=True).content).values()
