"""The studies, code and links in the documentation work as written."""

import re
import tomllib
from pathlib import Path

import pytest

import analyses
from tests import study_keys

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_example_study_runs():
    result = analyses.run(tomllib.loads(block("study-format.md", "toml")))["analyses"]["safety"]
    assert 0 < result["pf"][0] < result["pf"][1] < 0.01


@pytest.mark.slow
def test_the_p_box_comparison_gives_the_figures_of_its_table():
    study = tomllib.loads(block("p-boxes.md", "toml"))
    for name, pf in {"both_sides_parametric": [2.7e-3, 0.023], "both_sides_free": [6.3e-5, 0.046]}.items():
        assert analyses.run(study, only=name)["analyses"][name]["pf"] == pytest.approx(pf, rel=0.08)


def test_the_fragility_example_runs():
    result = analyses.run(tomllib.loads(block("fragility.md", "toml")))["analyses"]["curve"]
    assert result["median"] == pytest.approx([1, 1], abs=0.01)


def test_the_field_example_runs():
    result = analyses.run(tomllib.loads(block("fields.md", "toml")))["analyses"]["spread"]
    assert 5.14 * 20 < result["quantiles"][0][0] < result["quantiles"][0][1] < 5.14 * 28


def test_the_calibration_example_is_valid():
    assert analyses.load_study(tomllib.loads(block("calibration.md", "toml"))).analyses["service"].calibration == "fit"


def test_the_dynamics_example_is_valid():
    assert analyses.load_study(tomllib.loads(block("dynamics.md", "toml"))).model.builtin == "oscillator"


def test_the_page_of_keys_follows_the_schema():
    assert study_keys.PAGE.read_text(encoding="utf-8") == study_keys.page(), "Run python -m tests.study_keys"


def test_the_python_example_runs():
    names = {}
    exec(block("study-format.md", "python"), names)
    assert names["result"]["analyses"]["spread"]["mean"] == pytest.approx([0, 2], abs=1e-3)


def test_the_surrogate_example_runs():
    names = {}
    exec(block("surrogates.md", "python"), names)
    assert names["mean"] == pytest.approx(0.8244, abs=1e-3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
