"""The questions about failure and about rarely passed values, as they are entered in the study editor."""

from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.studies.services import create_study

NORMAL = {"kind": "random", "distribution": "normal", "mean": 1, "std": 2}
FAILURE = {"kind": "reliability", "failure": "g <= 0", "method": "subset_fixed_levels"}
ROD = {"inputs": {"R": NORMAL, "S": NORMAL}, "model": {"formula": "g = R - S"}, "analyses": {"safety": FAILURE}}


def test_steps_by_input_and_a_quantile_by_active_learning(signed_in_page, live_server, project, owner):
    page, study = signed_in_page, create_study(project=project, user=owner, document=ROD)
    page.goto(live_server.url + study.get_absolute_url())

    page.get_by_label("Steps", exact=True).select_option("One for each input")
    page.get_by_label("Step of S").fill("0.5")
    page.get_by_role("button", name="What value is rarely passed?").click()
    rare = page.get_by_role("group", name="What value is rarely passed?")
    rare.get_by_label("Output").select_option("g")
    rare.get_by_label("Probability").fill("99.99 %")
    rare.get_by_label("Budget").fill("80")
    rare.get_by_text("Advanced").click()
    rare.get_by_label("Method").select_option("Active learning")
    rare.get_by_label("Learning function").select_option("Expected feasibility")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    assert study.latest.document["analyses"] == {
        "safety": FAILURE | {"options": {"radius": {"S": 0.5}}},
        "extreme": {"kind": "quantile", "output": "g", "probability": 0.9999, "budget": 80}
        | {"method": "active", "options": {"learning": "eff"}},
    }
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
