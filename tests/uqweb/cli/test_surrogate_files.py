import json

import pytest
import tomli_w
from click.testing import CliRunner

from tests.studies import edited
from tests.surrogates import FIT, USE
from uqweb.cli import main


@pytest.fixture
def uqweb(tmp_path):
    def invoke(command, document, *options):
        (tmp_path / "study.toml").write_text(tomli_w.dumps(document))
        return CliRunner().invoke(main, [command, str(tmp_path / "study.toml"), *map(str, options)])

    return invoke


@pytest.mark.parametrize("name", ["kept/fit.npz", "kept/fit"])
def test_a_saved_surrogate_is_found_from_the_folder_of_the_study(uqweb, tmp_path, name):
    assert uqweb("run", FIT, "--save-surrogates", tmp_path / "kept").exit_code == 0
    done = uqweb("run", edited({"model.surrogate": name}, USE), "--json")
    assert json.loads(done.stdout)["analyses"]["spread"]["mean"] == pytest.approx([30, 30], rel=0.01)


def test_the_name_of_an_analysis_stays_inside_the_folder(uqweb, tmp_path):
    uqweb("run", edited({"analyses": {"../fit": FIT["analyses"]["fit"]}}, FIT), "--save-surrogates", tmp_path / "kept")
    assert list(tmp_path.rglob("*.npz")) == [tmp_path / "kept" / "..%2Ffit.npz"]


def test_a_missing_surrogate_is_an_invalid_study(uqweb):
    done = uqweb("run", USE)
    assert (done.exit_code, "fit cannot be opened" in done.stderr) == (2, True)


def test_a_design_is_printed_as_csv(uqweb):
    header, *points = uqweb("design", FIT, "--count", 8, "--sampling", "sobol").stdout.splitlines()
    assert (header, len(set(points))) == ("a,b", 8)
    assert uqweb("design", {"title": "Empty"}, "--count", 8).exit_code == 2
