from playwright.sync_api import expect

from tests.accessibility import audit
from tests.bundles import computed_run
from uqweb.datasets.services import add_dataset
from uqweb.examples import EXAMPLES
from uqweb.studies.services import create_study

FOUNDATION = EXAMPLES["foundation"]


def test_a_field_is_added_for_a_model_and_observed(signed_in_page, live_server, project, owner):
    add_dataset(project=project, user=owner, name="boreholes.csv", content=FOUNDATION.datasets[0].read_bytes())
    model = {"builtin": "strip_foundation", "settings": {"E_upper": 5000, "E_lower": 20000, "interface": -1}}
    document = {"title": "Footing", "inputs": {"pressure": {"kind": "constant", "value": 100}}, "model": model}
    study, page = create_study(project=project, user=owner, document=document), signed_in_page
    page.goto(live_server.url + study.get_absolute_url())
    expect(page.locator("#model-facts")).to_contain_text("0.020443")

    page.get_by_role("button", name="Add a 1-D field for interface").click()
    row = page.locator("details.input-row").nth(1)
    row.get_by_label("Distribution").select_option("normal")
    row.get_by_label("Correlation", exact=True).select_option("exponential")
    typed = {"Mean": "-1.5", "Standard deviation": "0.4", "x from": "-20", "x to": "20", "Points along x": "41"}
    for label, text in (typed | {"Correlation length along x": "5"}).items():
        row.get_by_label(label, exact=True).fill(text)
    expect(row.get_by_role("img", name="A realisation of the field, from x = −20 to x = 20")).to_be_visible()

    row.get_by_label("Observations", exact=True).select_option("Both")
    row.get_by_label("Observed values").fill("15, -1\n18, -2")
    row.get_by_label("Dataset").select_option("boreholes.csv")
    row.get_by_label("Column of values").select_option("Top of the gravel [m]")
    row.get_by_label("Column of x").select_option("x [m]")
    expect(row.locator("summary").first).to_contain_text("2 typed observations, observed in column")
    assert row.locator(".marks").get_attribute("d").count("M") == 7
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    saved = study.latest.document["inputs"]["interface"]
    assert (saved["grid"], saved["observations"][1]) == ({"x": [-20, 20, 41]}, {"x": 18, "value": -2})
    page.set_viewport_size({"width": 360, "height": 740})
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_plane_field_and_a_slip_circle_are_drawn(signed_in_page, live_server, project, owner):
    document, page = EXAMPLES["slope"].document, signed_in_page
    document["analyses"]["spread"]["budget"] = 64
    for analysis, maps in (("ground", 3), ("spread", 2)):
        page.goto(
            live_server.url + computed_run(project, owner, document=document, analysis=analysis).get_absolute_url()
        )
        expect(page.locator(".heatmaplayer image")).to_have_count(maps)
    expect(page.get_by_text("Critical circle").first).to_be_visible()
