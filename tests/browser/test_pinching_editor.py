"""Pinching, the evolution strategy and an unknown dependence, as they are entered in the study editor."""

from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.studies.services import create_study

NORMAL = {"kind": "random", "distribution": "normal", "mean": 1, "std": 2}
DATA = {"kind": "data", "values": [4, 5, 7], "inference": "confidence_box", "distribution": "normal"}
SPREAD = {"kind": "propagation", "output": "g"}
ROD = {
    "inputs": {"R": DATA, "S": NORMAL},
    "dependence": [{"inputs": ["R", "S"], "kendall": 0.3}],
    "model": {"formula": "g = R - S"},
    "analyses": {"spread": SPREAD},
}


def test_each_choice_brings_its_own_fields(signed_in_page, live_server, project, owner):
    page, study = signed_in_page, create_study(project=project, user=owner, document=ROD)
    page.goto(live_server.url + study.get_absolute_url())

    page.get_by_label("Copula").select_option("unknown")
    expect(page.get_by_label("Measured by")).to_have_count(0)
    spread = page.get_by_role("group", name="How does the output vary?")
    spread.get_by_text("Advanced").click()
    expect(spread.get_by_label("Offspring")).to_have_count(0)
    spread.get_by_label("Optimizer").select_option("Evolution strategy")
    spread.get_by_label("Offspring").fill("12")
    page.get_by_role("button", name="What should we measure next?").click()
    question = page.get_by_role("group", name="What should we measure next?")
    question.get_by_label("Fails when").fill("g <= 0")
    question.get_by_label("Target β").fill("3.8")
    question.get_by_label("More readings").fill("10, 30")
    question.get_by_text("Advanced").click()
    question.get_by_label("Pinch to").select_option("Average CDF")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    assert study.latest.document["dependence"] == [{"inputs": ["R", "S"], "copula": "unknown"}]
    assert study.latest.document["analyses"] == {
        "spread": SPREAD | {"options": {"optimizer": "evolution_strategy", "offspring": 12}},
        "next": {"kind": "pinching", "failure": "g <= 0", "target_beta": 3.8, "additional": [10, 30]}
        | {"options": {"pinch": "average_cdf"}},
    }
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
