import subprocess
import sys

import pytest
from click.testing import CliRunner

from tests.bundles import DATA, FORMAT_1, STUDY, changed, computed_run, with_result
from tests.serving import UQWEB
from tests.studies import COUPONS
from uqweb.cli import main
from uqweb.exports.services import export


@pytest.fixture
def verify(tmp_path):
    def run(content):
        (tmp_path / "bundle.zip").write_bytes(content)
        return CliRunner().invoke(main, ["verify", str(tmp_path / "bundle.zip")], catch_exceptions=False)

    return run


def test_a_bundle_of_format_1_is_recomputed_without_django():
    command = [sys.executable, "-X", "importtime", *UQWEB[1:], "verify", FORMAT_1]
    done = subprocess.run(command, capture_output=True, text=True)
    assert all(words in done.stdout for words in ("All 5 files match", "pf upper", "quantiles[0] lower"))
    assert "Not recomputed" not in done.stdout
    assert not any(f" {package}\n" in done.stderr for package in ("django", "celery", "plotly"))


def test_a_fresh_bundle_agrees_to_rounding_at_every_level(verify, project, owner):
    document = {
        "inputs": {"x": {"kind": "fuzzy_random", "distribution": "normal", "mean": {"fuzzy": [1, 2, 3]}, "std": 1}},
        "model": {"formula": "y = 2 * x"},
        "analyses": {"spread": {"kind": "propagation", "output": "y", "levels": [0, 1], "quantiles": [0.05]}},
    }
    run = computed_run(project, owner, document=document, analysis="spread", seed=5)
    done = verify(export("bundle", [run]).content)
    assert done.exit_code == 0
    assert "α = 1: quantiles[0] upper" in done.stdout
    assert not any(words in done.stdout for words in ("within its error", "not judged"))


def test_a_file_that_the_server_has_lost_is_reported(verify, project, owner):
    run = computed_run(project, owner, analysis="strength")
    assert verify(export("bundle", [run]).content).exit_code == 0
    run.datasets.get().file.delete(save=False)
    assert "coupons.csv is missing" in verify(export("bundle", [run]).content).stdout


@pytest.mark.parametrize(
    ("bundle", "status", "words"),
    [
        (lambda: changed({DATA: COUPONS + b"400,a\n"}), 1, "coupons.csv has changed"),
        (lambda: changed({STUDY: None}), 1, "study.toml is missing"),
        (lambda: changed({DATA: COUPONS + b"400,a\n"}, reseal=True), 1, "with the study's checksum"),
        (lambda: with_result(pf=[1e-9, 1e-8]), 1, "DIFFERS"),
        (lambda: with_result(verdict="met"), 1, "verdict"),
        (lambda: with_result(pf="low"), 2, "result.json is not valid"),
        (lambda: b"text", 2, "not a zip"),
    ],
)
def test_what_is_wrong_is_named(verify, bundle, status, words):
    done = verify(bundle())
    assert done.exit_code == status
    assert words in done.output
    assert "Verified" not in done.output
