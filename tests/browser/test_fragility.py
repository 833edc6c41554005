"""A fragility curve that is asked for in the forms, and its page."""

from playwright.sync_api import expect

from tests.accessibility import audit
from tests.bundles import computed_run
from tests.fragility import INPUTS
from uqweb.studies.services import create_study

STUDY = {"title": "Frame", "inputs": INPUTS, "model": {"formula": "drift = pga * scatter"}}


def test_from_the_form_to_the_curve(signed_in_page, live_server, project, owner):
    page, study = signed_in_page, create_study(project=project, user=owner, document=STUDY)
    page.goto(live_server.url + study.get_absolute_url())
    page.get_by_role("button", name="How does failure grow with the intensity?").click()
    page.get_by_label("Intensity", exact=True).select_option("pga")
    page.get_by_label("Fails when").fill("drift > 1")
    page.get_by_label("Intensities to report").fill("0.5, 1")
    page.get_by_role("button", name="Save").first.click()
    expect(page.get_by_text("Saved as version 2")).to_be_visible()

    study.refresh_from_db()
    document = study.latest.document
    assert document["analyses"]["curve"] == {
        "kind": "fragility",
        "intensity": "pga",
        "failure": "drift > 1",
        "at": [0.5, 1],
    }
    page.goto(live_server.url + computed_run(project, owner, document=document, analysis="curve").get_absolute_url())

    expect(page.locator(".sentence")).to_contain_text("The value of pga at which failure is as likely as not")
    expect(page.locator(".js-plotly-plot .legendtext", has_text="Runs that fail").first).to_be_visible()
    assert (found := audit(page)).violations_count == 0, found.generate_report()
