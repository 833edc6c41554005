"""A stored surrogate that reads a field, on its page and in the API."""

import csv
import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

import analyses
from tests.analyses.test_field_surrogates import draws, inputs, true
from uqweb.spreadsheets import csv_file
from uqweb.surrogates.services import upload_surrogate


def test_it_predicts_for_lists_and_for_a_column_a_point(project, owner, owner_client, api):
    content = analyses.fit_surrogate(inputs(), draws(60), true(draws(60)), method="pce", degree=1).to_bytes()
    surrogate = upload_surrogate(project=project, user=owner, file=SimpleUploadedFile("soil.npz", content), name="")
    assert "<code>f[20]</code>" in owner_client.get(surrogate.get_absolute_url()).text

    x, url = draws(3, seed=5), f"/api/v1/surrogates/{surrogate.pk}/"
    points = {"f": x[:, :-1].tolist(), "F": x[:, -1].tolist()}
    assert api.post(f"{url}predict/", {"points": points}).json()["value"] == pytest.approx(true(x), abs=0.02)
    assert "a list of 21 numbers" in api.post(f"{url}predict/", {"points": points | {"f": [1, 2, 3]}}).text
    file = SimpleUploadedFile("x.csv", csv_file([*(f"f[{index}]" for index in range(21)), "F"], x.T.tolist()))
    table = api.post(f"{url}predict/table/", {"file": file}, format="multipart").getvalue().decode()
    found = [float(row["y predicted"]) for row in csv.DictReader(io.StringIO(table))]
    assert found == pytest.approx(true(x), abs=0.02)
