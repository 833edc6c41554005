"""Tables of runs and stored surrogates, as they are entered in the study editor."""

import numpy as np
import pytest
from playwright.sync_api import expect

import analyses
from tests.accessibility import audit
from uqweb.datasets.services import add_dataset
from uqweb.studies.services import create_study
from uqweb.surrogates.services import add_surrogate

UNIFORM = {"kind": "random", "distribution": "uniform", "min": 1, "max": 2}
INPUTS = {"span": UNIFORM | {"unit": "m"}, "load": UNIFORM | {"unit": "kN"}}
POINTS = np.random.default_rng(0).uniform(1, 2, (20, 2))


@pytest.fixture
def open_study(signed_in_page, live_server, project, owner):
    def open_with(inputs):
        study = create_study(project=project, user=owner, document={"title": "Beam", "inputs": inputs})
        signed_in_page.goto(live_server.url + study.get_absolute_url())
        return signed_in_page, study

    return open_with


def save_and_check(page):
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    page.set_viewport_size({"width": 360, "height": 740})
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_table_of_runs_with_a_surrogate_question(open_study, project, owner):
    rows = "".join(f"{span},{load},{span * load},ok\n" for span, load in POINTS)
    content = f"span [m],Force [kN],Max. sag [mm],state\n{rows}".encode()
    add_dataset(project=project, user=owner, name="runs.csv", content=content)
    page, study = open_study(INPUTS)

    page.get_by_label("Given as").select_option("A table of finished runs")
    page.get_by_label("Dataset").select_option("runs.csv")
    page.get_by_label("Column", exact=True).select_option("Max. sag [mm]")
    page.get_by_role("group", name="Outputs 1").get_by_label("Name").fill("sag")
    expect(page.locator("#model .error")).to_contain_text("load")
    page.get_by_label("Column of load").select_option("Force [kN]")
    page.get_by_role("button", name="Add a condition").click()
    condition = page.get_by_role("group", name="Only the rows where 1")
    condition.get_by_label("Column").select_option("state")
    condition.get_by_label("Equals").fill("ok")
    page.get_by_role("button", name="Can a fast surrogate").click()
    page.get_by_label("Output", exact=True).select_option("sag")
    page.get_by_label("Validation runs").fill("4")
    page.get_by_text("Advanced").click()
    page.get_by_label("Method").select_option("Polynomial chaos")
    page.get_by_label("Degree").fill("1 to 3")
    page.get_by_label("Values of load").fill("1.2, 1.8")
    save_and_check(page)

    expect(page.locator("#problem-count")).to_have_count(0)
    assert study.latest.document["model"] == {
        "table": "runs.csv",
        "outputs": ["sag"],
        "columns": {"load": "Force [kN]", "sag": "Max. sag [mm]"},
        "filter": [{"column": "state", "equals": "ok"}],
    }
    question = {"kind": "surrogate", "output": "sag", "validate": 4, "effects_at": {"load": [1.2, 1.8]}}
    assert study.latest.document["analyses"]["surrogate"] == question | {"method": "pce", "options": {"degree": [1, 3]}}
    page.get_by_role("link", name="Design of experiments").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Design")


def test_a_stored_surrogate_asks_for_its_inputs(open_study, project, owner):
    fitted = analyses.fit_surrogate(INPUTS, POINTS, POINTS.prod(axis=1), method="pce")
    add_surrogate(project=project, user=owner, name="beam", content=fitted.to_bytes())
    page, study = open_study({"span": UNIFORM | {"unit": "mm"}})

    page.get_by_label("Given as").select_option("A stored surrogate")
    page.get_by_label("Surrogate", exact=True).select_option("beam")
    expect(page.locator("#model-needs")).to_contain_text("In mm")
    page.locator(".input-row summary").first.click()
    page.locator(".input-row").get_by_label("Unit").fill("m")
    page.get_by_role("button", name="Add the input load").click()
    row = page.locator(".input-row").nth(1)
    row.get_by_label("Distribution").select_option("uniform")
    row.get_by_label("Given by").select_option("min max")
    row.get_by_label("Minimum").fill("1")
    row.get_by_label("Maximum", exact=True).fill("2")
    expect(page.get_by_role("row", name=f"{fitted.output} 2.25")).to_be_visible()
    page.get_by_role("button", name="What drives the output?").click()
    page.get_by_label("Output", exact=True).select_option(fitted.output)
    save_and_check(page)

    assert study.latest.document["inputs"]["load"] == INPUTS["load"]
    assert study.latest.document["model"] == {"surrogate": "beam"}
    assert study.latest.document["analyses"] == {"drivers": {"kind": "sobol", "output": fitted.output}}
