"""A calibration that is built in the forms; and its result page, from which another question takes it up."""

from playwright.sync_api import expect

from tests.accessibility import audit
from tests.calibrations import READINGS, SPRING, calibration_run
from tests.studies import edited
from uqweb.studies.services import create_study


def test_a_calibration_is_entered_in_the_forms(signed_in_page, live_server, project, owner):
    page, study = signed_in_page, create_study(project=project, user=owner, document=edited({"analyses": None}, SPRING))
    page.goto(live_server.url + study.get_absolute_url())
    page.get_by_role("button", name="What do measurements say").click()
    page.get_by_label("Unknown 1").select_option("k")
    page.get_by_role("button", name="Add an output to Observed").click()
    page.get_by_label("Output", exact=True).select_option("y")
    page.get_by_label("Values", exact=True).fill(", ".join(map(str, READINGS)))
    page.get_by_label("Measurement error").fill("1.5")
    page.get_by_role("button", name="Add an input to Conditions").click()
    row = page.get_by_role("group", name="Conditions", exact=True)
    row.get_by_label("Input", exact=True).select_option("F")
    row.get_by_label("Values given as").select_option("Typed numbers")
    row.get_by_label("Values", exact=True).fill("1, 2, 1, 2")
    assert (found := audit(page)).violations_count == 0, found.generate_report()
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Version 2").first).to_be_visible()
    assert study.latest.document["analyses"]["fit"] == {
        "kind": "calibration",
        "calibrate": ["k"],
        "observed": {"y": {"values": READINGS, "noise": 1.5}},
        "conditions": {"F": [1, 2, 1, 2]},
    }


def test_one_click_takes_it_into_another_question(signed_in_page, live_server, project, owner):
    page = signed_in_page
    page.goto(live_server.url + calibration_run(project, owner).get_absolute_url())
    page.get_by_role("button", name="Use these inputs").click()
    expect(page.get_by_label("Calibration", exact=True)).to_have_value("fit")
