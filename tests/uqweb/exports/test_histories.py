import json
import re

from click.testing import CliRunner

from analyses import read_result
from frontend.figures.compare import compare
from tests.bundles import computed_run
from tests.histories import as_csv, columns, rows_of, study
from uqweb.cli import main
from uqweb.datasets.services import add_dataset
from uqweb.sharing.services import share_run


def test_shared_histories_are_withheld_and_their_bundle_verifies(client, project, owner, tmp_path):
    table = columns()
    add_dataset(project=project, user=owner, name="runs.csv", content=as_csv(rows_of(table)))
    add_dataset(project=project, user=owner, name="new.csv", content=as_csv(rows_of(columns(2, seed=4), ["y"])))
    run = computed_run(project, owner, document=study(validate=3, predict={"table": "new.csv"}), analysis="fit")
    closed, opened = (share_run(run=run, user=owner, allow_data=given).get_absolute_url() for given in (False, True))

    reading = repr(table["y"][-1, 30].item())[:12]
    shown = client.get(f"/api/v1{closed}").json()["results"][0]["result"]
    assert reading in json.dumps(run.result)
    assert reading not in json.dumps(shown) + client.get(closed).text
    assert [sorted(one) for one in shown["predictions"]["runs"]] == [["extrapolates", "peak", "run"]] * 2
    assert client.get(f"{closed}exports/xlsx/").status_code == 200
    assert sorted(version.name for version in run.files()) == ["new.csv", "runs.csv"]
    assert "validation runs" in compare([read_result(run.result)] * 2).table.csv

    (tmp_path / "bundle.zip").write_bytes(client.get(f"{opened}exports/bundle/").getvalue())
    done = CliRunner().invoke(main, ["verify", str(tmp_path / "bundle.zip")], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert re.search(r"validation_error .*agrees to rounding", done.output)
