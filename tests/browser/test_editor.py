"""The study editor as it is typed into."""

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from tests.studies import ROD
from uqweb.datasets.services import add_dataset
from uqweb.studies.services import create_study


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=ROD)


@pytest.fixture
def opened(signed_in_page, live_server, study):
    signed_in_page.goto(live_server.url + study.get_absolute_url())
    return signed_in_page


def save(page, number):
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#save-state")).to_have_text(f"Saved as version {number}")


def add_input(page, kind, name):
    page.get_by_text("Add an input").click()
    page.get_by_role("button", name=kind).click()
    row = page.locator(".input-row").nth(2)
    expect(row.get_by_label("Name")).to_be_focused()
    page.keyboard.type(name)
    return row


def test_the_plot_follows_the_typing(opened, study):
    row = add_input(opened, "Parametric p-box", "load")
    row.get_by_label("Distribution").select_option("gumbel")
    row.get_by_label("Given by").select_option("mean cov")
    row.get_by_label("Mean", exact=True).fill("100 +- 5")
    row.get_by_label("Coefficient of variation").fill("0.1")
    expect(row.locator("summary").first).to_contain_text("mean 95 to 105")
    before = row.locator(".band").get_attribute("d")

    opened.keyboard.type(" to 0.3")

    expect(row.locator(".band")).not_to_have_attribute("d", before)
    expect(row.get_by_label("Coefficient of variation")).to_be_focused()
    save(opened, 2)
    load = {"kind": "parametric_pbox", "distribution": "gumbel", "mean": [95, 105], "cov": [0.1, 0.3]}
    assert study.latest.document["inputs"]["load"] == load


def test_an_input_from_a_dataset(opened, study, owner):
    add_dataset(project=study.project, user=owner, name="cores.csv", content=b"depth,fc\n1,31\n2,35\n3,29\n4,38\n")
    row = add_input(opened, "From data", "fc")
    row.get_by_role("combobox", name="Dataset").select_option("cores.csv")
    row.get_by_role("combobox", name="Column").select_option("fc")
    row.get_by_label("Distribution").select_option("lognormal")
    expect(row.get_by_role("img")).to_be_visible()
    row.get_by_label("Inference").select_option("empirical")
    expect(row.get_by_label("Distribution")).to_have_count(0)


def test_a_fuzzy_number_has_nested_bands(opened, study):
    row = add_input(opened, "Fuzzy number One", "gap")
    row.get_by_label("Least possible").fill("1")
    row.get_by_label("Most plausible").fill("2 to 3")
    row.get_by_label("Greatest possible").fill("5")
    expect(row.locator(".level")).to_have_count(4)
    save(opened, 2)
    assert study.latest.document["inputs"]["gap"] == {"kind": "fuzzy", "shape": [1, 2, 3, 5]}


def test_readings_with_prior_knowledge(opened, study):
    row = add_input(opened, "From data", "fc")
    row.get_by_label("Readings", exact=True).select_option("Typed here")
    row.get_by_label("Values").fill("31, 35, 29, 38")
    row.get_by_label("Inference").select_option("bayesian")
    row.get_by_label("Distribution").select_option("normal")
    row.get_by_label("Prior knowledge").select_option("mean std")
    for name, least, greatest in [("mean", "20", "50"), ("standard deviation", "1", "9")]:
        prior = row.get_by_role("group", name=f"Prior for the {name}")
        prior.get_by_label("Distribution").select_option("uniform")
        prior.get_by_label("Given by").select_option("min max")
        prior.get_by_label("Minimum").fill(least)
        prior.get_by_label("Maximum", exact=True).fill(greatest)
    expect(row.get_by_role("img")).to_be_visible()
    save(opened, 2)
    assert study.latest.document["inputs"]["fc"]["prior"]["std"] == {"distribution": "uniform", "min": 1, "max": 9}


def test_a_dependence_from_paired_columns(signed_in_page, live_server, project, owner):
    page = signed_in_page
    add_dataset(project=project, user=owner, name="cores.csv", content=b"a,b\n1,31\n2,35\n3,29\n4,38\n5,40\n")
    inputs = {name: {"kind": "data", "dataset": "cores.csv", "column": name, "inference": "empirical"} for name in "ab"}
    document = {"inputs": inputs, "dependence": [{"inputs": ["a", "b"], "kendall": 0.1}]}
    page.goto(live_server.url + create_study(project=project, user=owner, document=document).get_absolute_url())
    page.get_by_label("Measured by").select_option("Their paired readings")
    page.get_by_label("Copula").select_option("Best fit")
    expect(page.get_by_text("5 pairs of a and b give Kendall's τ = 0.6")).to_be_visible()


@pytest.mark.parametrize("button", [None, "Save", "Add a dependence", "Text"])
def test_a_late_answer_takes_neither_text_nor_focus(opened, button):
    held = []
    opened.route(opened.url, lambda route: held.append(route), times=1)
    formula = opened.get_by_label("Formula", exact=True)
    with opened.expect_request(opened.url):
        formula.fill("g = 1")
        if button:
            opened.get_by_role("button", name=button, exact=True).click()
    formula.press("End")
    opened.keyboard.type(" + 22")
    opened.keyboard.press("ArrowLeft")
    held[0].continue_()

    if button == "Text":
        expect(opened.get_by_label("The study as TOML")).to_contain_text("g = 1 + 22")
    else:
        expect(opened.get_by_role("cell", name="23", exact=True)).to_be_visible()
        opened.keyboard.type("0")
        expect(formula).to_have_value("g = 1 + 202")


def test_the_summary_leads_to_the_place_of_a_fault(opened):
    formula = opened.get_by_label("Formula", exact=True)
    formula.fill("a = 1\ng = strength - strss")
    expect(opened.locator("mark")).to_have_text("strss")
    opened.get_by_role("button", name="Save", exact=True).click()
    expect(opened.locator("#problems")).to_be_focused()

    opened.get_by_role("link", name="line 2, column 16").click()

    expect(formula).to_be_focused()
    assert formula.evaluate("control => control.value.slice(control.selectionStart)") == "strss"


def test_text_import_and_form_show_the_same_study(opened, study):
    opened.get_by_role("button", name="Text", exact=True).click()
    text = opened.get_by_label("The study as TOML")
    text.fill(text.input_value().replace("[200, 250]", "[210, 240]"))
    opened.get_by_role("button", name="Form", exact=True).click()
    expect(opened.get_by_label("Bounds", exact=True)).to_have_value("210 to 240")
    save(opened, 2)

    file = {"name": "other.toml", "mimeType": "text/plain", "buffer": b'title = "Imported"'}
    opened.get_by_label("Import a file").set_input_files(file)
    expect(opened.get_by_label("Title")).to_have_value("Imported")
    save(opened, 3)
    assert study.latest.document == {"format": 1, "title": "Imported"}


def test_leaving_asks_only_while_edits_are_unsaved(opened):
    asked = []
    opened.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    opened.get_by_label("Title").press_sequentially("A ")
    with opened.expect_event("dialog"):
        opened.get_by_role("link", name="History").click(no_wait_after=True)
    save(opened, 2)
    opened.get_by_role("link", name="History").click()
    expect(opened.get_by_role("link", name="Version 2", exact=True)).to_be_visible()
    assert asked == ["beforeunload"]


def test_edits_outlast_a_server_that_does_not_answer(opened):
    opened.route(opened.url, lambda route: route.abort(), times=1)
    opened.get_by_label("Title").fill("Kept")
    expect(opened.get_by_role("alert").filter(has_text="does not answer")).to_be_visible()
    save(opened, 2)
    expect(opened.get_by_role("heading", level=1)).to_have_text("Kept")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_editor_is_accessible_and_fits_a_phone(opened, scheme):
    def check():
        found = audit(opened)
        assert found.violations_count == 0, found.generate_report()
        assert opened.evaluate("document.documentElement.scrollWidth") <= 360

    opened.emulate_media(color_scheme=scheme, reduced_motion="reduce")
    opened.set_viewport_size({"width": 360, "height": 740})
    add_input(opened, "From data", "fc")
    opened.get_by_role("button", name="Add a dependence").click()
    opened.get_by_role("button", name="Save", exact=True).click()
    expect(opened.locator("#problems")).to_be_visible()
    opened.evaluate("document.querySelectorAll('details.plain').forEach(fold => fold.open = true)")
    check()
    opened.get_by_role("button", name="Text", exact=True).click()
    expect(opened.get_by_label("The study as TOML")).to_be_visible()
    check()
