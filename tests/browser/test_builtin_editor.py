from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.studies.services import create_study


def test_a_built_in_model_is_chosen_and_set(signed_in_page, live_server, project, owner):
    inputs = {"force_x": {"kind": "interval", "bounds": [-1, 1]}}
    study = create_study(project=project, user=owner, document={"title": "Plate", "inputs": inputs})
    page = signed_in_page
    page.goto(live_server.url + study.get_absolute_url())

    page.get_by_label("Given as").select_option("A built-in model")
    page.get_by_label("Built-in model").select_option("Topology of a plate")
    expect(page.get_by_role("button", name="Add the input force_y")).to_be_visible()
    expect(page.locator("#model-facts")).to_contain_text("378.8")
    page.get_by_label("Elements").fill("20, 10")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    assert study.latest.document["model"] == {"builtin": "topology", "settings": {"elements": [20, 10]}}
    page.set_viewport_size({"width": 360, "height": 740})
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
