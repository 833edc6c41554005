import pytest
from click.testing import CliRunner

from tests.bundles import computed_run
from tests.fragility import INPUTS
from uqweb.cli import main
from uqweb.sharing.services import share_run


@pytest.mark.parametrize("method", ["conditional", "kernel"])
def test_a_shared_curve_exports_and_verifies(client, project, owner, tmp_path, method):
    question = {"kind": "fragility", "intensity": "pga", "failure": "drift > 1", "at": [0.5], "method": method}
    document = {"inputs": INPUTS, "model": {"formula": "drift = pga * scatter"}}
    document["analyses"] = {"curve": question | {"options": {"samples": 600}}}
    run = computed_run(project, owner, document=document, analysis="curve")
    closed, opened = (share_run(run=run, user=owner, allow_data=given).get_absolute_url() for given in (False, True))

    assert client.get(f"/api/v1{closed}").json()["results"][0]["result"] == run.result
    assert [client.get(f"{closed}{part}").status_code for part in ("", "exports/xlsx/")] == [200, 200]
    (tmp_path / "curve.zip").write_bytes(client.get(f"{opened}exports/bundle/").getvalue())
    verified = CliRunner().invoke(main, ["verify", str(tmp_path / "curve.zip")])
    assert verified.exit_code == 0, verified.output
    assert "median lower" in verified.output
