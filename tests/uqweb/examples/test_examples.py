import numpy as np
import pytest
from django.urls import reverse
from scipy import stats

import analyses
from uqweb.examples import EXAMPLES
from uqweb.projects.models import Project
from uqweb.runs.services import start_run
from uqweb.studies.models import Study


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_one_click_gives_a_study_that_is_ready_to_run(example, owner, owner_client):
    response = owner_client.post(reverse("projects:example", args=[example.slug]))
    study = Study.objects.get()
    assert response.url == study.get_absolute_url()
    assert all(spec["unit"] and spec["description"] for spec in example.document["inputs"].values())
    for name in example.document["analyses"]:
        assert start_run(study=study, analysis=name, user=owner).datasets.count() == len(example.datasets)


def test_each_user_gets_one_copy(api, outsider, api_for):
    url = "/api/v1/examples/tie-rod/open/"
    assert api.post(url).json() == api.post(url).json() != api_for(outsider).post(url).json()
    assert [project.datasets.get().versions.count() for project in Project.objects.all()] == [1, 1]


def test_only_the_listed_examples_open(api, owner_client):
    assert [row["name"] for row in api.get("/api/v1/examples/").json()["results"]] == list(EXAMPLES)
    assert api.post("/api/v1/examples/other/open/").status_code == 404
    assert owner_client.post("/examples/other/").status_code == 404


def test_the_coupons_do_not_decide_the_tie_rod():
    path = EXAMPLES["tie-rod"].path
    results = {name: analyses.run(path, only=name)["analyses"][name] for name in ("safety", "spread")}
    assert results["safety"]["verdict"] == "undecided"
    assert results["safety"]["beta"][0] < 3.8 < results["safety"]["beta"][1]
    assert results["spread"]["converged"]


@pytest.mark.slow
def test_more_coupons_would_not_decide_it_either():
    result = analyses.run(EXAMPLES["tie-rod"].path, only="next")["analyses"]["next"]
    assert result["voi"]["load"] > result["voi"]["fy"] > result["voi"]["d"] == 0
    assert [forecast["verdict"] for forecast in result["outlook"]["fy"]] == ["undecided"] * 3


def test_the_load_test_turns_the_verdict():
    found = analyses.run(EXAMPLES["load-test"].path)["analyses"]
    assert (found["before"]["verdict"], found["after"]["verdict"]) == ("missed", "met")
    assert not found["fit"]["warnings"]


def test_the_truss_gives_the_published_bounds():
    result = analyses.run(EXAMPLES["truss"].path)["analyses"]["serviceability"]
    assert result["pf"] == pytest.approx([1.11e-4, 1.19e-2], rel=0.12)  # both sides carry sampling error


def test_the_floor_beam_has_the_mean_of_its_closed_form():
    # The factors are independent: E[1/E] = (1 + cov²) / mean, and the depth's scatter adds 0.04 %.
    per_load = 5 * 4500**4 / (384 * 120 * 240**3 / 12) * (1 + 0.13**2)
    result = analyses.run(EXAMPLES["floor-beam"].path)["analyses"]["spread"]
    assert result["mean"] == pytest.approx([per_load * 2.25 / 11500, per_load * 3.2 / 10500], rel=0.01)


@pytest.mark.slow
def test_the_damper_with_the_least_mean_wins_most_often():
    results = analyses.run(EXAMPLES["tuned-mass-damper"].path)["analyses"]
    assert results["front"]["utopia"] == pytest.approx({"mean": 12.4, "std": 1.17}, rel=0.04)  # Medina's Table 5.2
    wins = [low for low, _ in results["winner"]["dominance"]]
    assert max(wins) == wins[0]


@pytest.mark.slow
def test_the_half_car_has_the_published_dampers():
    result = analyses.run(EXAMPLES["half-car"].path)["analyses"]["best"]
    assert result["design"] == pytest.approx({"damper_front": 713, "damper_rear": 606}, abs=110)


@pytest.mark.slow
def test_the_plate_has_the_published_compliance():
    stiffest = analyses.run(EXAMPLES["topology"].path)["analyses"]["stiffest"]["front"][0]
    assert [stiffest["mean"][0], stiffest["std"][0]] == pytest.approx([39.01, 29.85], rel=0.03)  # Medina's Table 5.8


@pytest.mark.slow
def test_the_lightest_joist_is_as_slender_as_allowed_and_just_safe():
    result = analyses.run(EXAMPLES["joist"].path, only="lightest")["analyses"]["lightest"]
    b, h = result["design"].values()
    load = stats.gumbel_r(4.4 - 0.8 * np.euler_gamma * 6**0.5 / np.pi, 0.8 * 6**0.5 / np.pi)
    strength = stats.lognorm(np.log(1.04) ** 0.5, scale=36 / 1.04**0.5)
    assert h / b == pytest.approx(3, rel=1e-3)
    assert load.expect(lambda q: strength.cdf(q * 12e6 / (b * h**2)), lb=0, ub=40) == pytest.approx(1e-3, rel=0.05)


def test_the_boreholes_pin_the_gravel_under_the_foundation():
    result = analyses.run(EXAMPLES["foundation"].path, only="ground")["analyses"]["ground"]
    at = result["points"].index(-0.5)
    assert (result["mean"][at][0], result["std"][at][0]) == pytest.approx((-1.28, 0), abs=1e-5)
    assert result["warnings"] == []
