"""The observations of a field are pinned, bundled, verified and withheld as other readings are."""

import json

import pytest
from click.testing import CliRunner

from tests.bundles import computed_run, unzipped
from tests.uqweb.sharing.test_withholding import READINGS, leaks
from uqweb.cli.verify import verify
from uqweb.datasets.services import add_dataset
from uqweb.sharing.exposure import exposed_inputs
from uqweb.sharing.services import share_run
from uqweb.sharing.withholding import withheld

SOUNDING = "x,cu\n" + "".join(f"{x},{reading}\n" for x, reading in enumerate(READINGS))
SOURCES = {
    "typed": {"observations": [{"x": x, "value": reading} for x, reading in enumerate(READINGS)]},
    "dataset": {"dataset": "cone.csv", "column": "cu", "x_column": "x"},
}
FIELD = {"kind": "random_field", "distribution": "normal", "mean": 355, "std": 10, "correlation": "exponential"}


@pytest.fixture
def run_of(project, owner):
    add_dataset(project=project, user=owner, name="cone.csv", content=SOUNDING.encode())

    def run(analysis, source="dataset", formula="m = field_mean(cu)"):
        document = {
            "title": "Cone",
            "inputs": {"cu": FIELD | {"length_x": 1, "grid": {"x": [0, 10, 21]}} | SOURCES[source]},
            "model": {"formula": formula},
            "analyses": {
                "look": {"kind": "describe", "input": "cu"},
                "spread": {"kind": "propagation", "output": "m", "options": {"samples": 256}},
            },
        }
        return computed_run(project, owner, document=document, analysis=analysis)

    return run


@pytest.mark.parametrize(("analysis", "source"), [("look", "typed"), ("look", "dataset"), ("spread", "typed")])
def test_no_observation_leaves_through_a_link(client, owner, run_of, analysis, source):
    share = share_run(run=(run := run_of(analysis, source)), user=owner)
    assert exposed_inputs(run) == {}
    assert leaks(client, share) == {}
    assert "withheld the observations of cu" in client.get(share.get_absolute_url()).text


def test_the_author_is_told_if_the_answer_may_be_an_observation(run_of):
    assert "cu" in exposed_inputs(run_of("spread", formula="m = field_at(cu, 2)"))


def test_the_picture_of_an_observed_field_is_withheld(run_of):
    run = run_of("spread")
    picture = {"model": "slope", "output": "m", "greatest": True, "value": 1, "inputs": {}, "data": {"y": READINGS}}
    assert withheld(run.result | {"picture": picture}, run.document)[0]["picture"] is None


def test_a_bundle_carries_the_sounding_and_verifies(client, owner, run_of, tmp_path):
    run = run_of("look")
    assert run.document["inputs"]["cu"]["checksum"] == run.result["random_fields"]["cu"]["checksum"]
    share = share_run(run=run, user=owner, allow_data=True)
    assert leaks(client, share)[share.get_absolute_url()] == READINGS
    (path := tmp_path / "bundle.zip").write_bytes(client.get(f"{share.get_absolute_url()}exports/bundle/").getvalue())
    files = unzipped(path.read_bytes())
    assert files["data/1/cone.csv"] == SOUNDING.encode()
    assert len(json.loads(files["results/1/result.json"])["analyses"]["look"]["mean"]) == 21
    checked = CliRunner().invoke(verify, [str(path)])
    assert checked.exit_code == 0, checked.output
    assert "mean lower, at all points" in checked.output
