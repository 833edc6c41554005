"""From a file to an input, as an engineer does it."""

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.datasets.services import add_dataset

STRENGTHS = ["31,5", "28,9", "35,2", "33,0", "30,4", "27,6", "36,8", "32,1", "29,7", "34,3", "31,0", "-99"]
CORES = "Bohrkerne, Brücke Süd\nKern;Druckfestigkeit [MPa]\n" + "".join(f"K{i};{x}\n" for i, x in enumerate(STRENGTHS))

DROP = """names => {
    const dataTransfer = new DataTransfer();
    for (const name of names) dataTransfer.items.add(new File(["x\\n1.5\\n2.5\\n"], name));
    document.querySelector(".dropzone").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def upload_page(signed_in_page, live_server, project):
    signed_in_page.goto(f"{live_server.url}/projects/{project.pk}/datasets/new/")
    return signed_in_page


def test_from_upload_to_input(upload_page, project):
    page = upload_page
    file = {"name": "cores.csv", "mimeType": "text/csv", "buffer": CORES.encode("cp1252")}
    page.get_by_label("Drop files here").set_input_files(file)
    expect(page.get_by_role("heading", level=1)).to_have_text("cores.csv")
    expect(page.get_by_role("region", name="Skipped rows")).to_contain_text("Brücke Süd")

    page.get_by_text("Correct how it is read").click()
    page.get_by_label("Missing values").fill("-99")
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_text("corrected", exact=True)).to_be_visible()
    column = page.get_by_role("article", name="Druckfestigkeit")
    column.scroll_into_view_if_needed()
    expect(column.locator(".js-plotly-plot")).to_have_count(3)

    column.get_by_role("link", name="Use as input").click()
    plot = page.locator("#candidate-plot")
    expect(plot).to_contain_text("Confidence box")
    page.get_by_role("button", name="Lower tail").click()
    page.get_by_label("Family", exact=True).select_option("normal")
    page.get_by_label("Confidence level").fill("90")
    expect(page.get_by_role("heading", name="What 90 % confidence does not promise")).to_be_visible()
    expect(plot).to_contain_text("Probability of this value or less")

    page.get_by_role("checkbox", name="Chebyshev bounds").check()
    expect(plot).to_contain_text("Chebyshev bounds")
    expect(page.get_by_role("region", name="The fit of each family")).to_contain_text("least AIC")

    page.get_by_label("Input name").fill("f c")
    page.get_by_role("button", name="Add input").click()
    expect(page.get_by_text("cannot be a name")).to_be_visible()
    page.get_by_label("Input name").fill("fc")
    page.get_by_role("button", name="Add input").click()
    expect(page.get_by_text("Added the input fc")).to_be_visible()

    study = project.studies.get()
    added = study.latest.document["inputs"]["fc"]
    assert page.url.endswith(study.get_absolute_url())
    assert (added["distribution"], added["confidence"], added["unit"]) == ("normal", 0.9, "MPa")


def test_from_a_scatter_to_two_dependent_inputs(signed_in_page, live_server, project, owner):
    page = signed_in_page
    content = b"E,f,rho\n" + "".join(f"{10 + i},{30 + i * 7 % 5},{400 + i + i * 5 % 7}\n" for i in range(12)).encode()
    page.goto(
        live_server.url + add_dataset(project=project, user=owner, name="a.csv", content=content).get_absolute_url()
    )
    page.get_by_label("Up", exact=True).select_option(label="rho")
    expect(page.get_by_role("group", name="Scatter of rho against E")).to_be_visible()
    page.get_by_role("link", name="Use both as inputs").click()
    page.get_by_role("button", name="Add both inputs").click()
    expect(page.get_by_text("Added the inputs E and rho")).to_be_visible()


def test_several_files_can_be_dropped(upload_page, project):
    upload_page.evaluate(DROP, ["a.csv", "b.csv"])
    expect(upload_page.get_by_text("Added 2 files")).to_be_visible()
    assert project.datasets.count() == 2


def test_a_file_beyond_the_limit_is_not_sent(upload_page, project):
    upload_page.locator("[data-upload]").evaluate("form => form.dataset.limit = 5")
    upload_page.evaluate(DROP, ["a.csv"])
    expect(upload_page.get_by_role("alert")).to_contain_text("a.csv is larger than")
    assert not project.datasets.exists()


def test_the_pages_are_accessible_and_fit_a_phone(signed_in_page, live_server, project, owner):
    page = signed_in_page
    dataset = add_dataset(project=project, user=owner, name="cores.csv", content=CORES.encode()).get_absolute_url()
    page.set_viewport_size({"width": 360, "height": 2400})
    for path, last in [
        (f"/projects/{project.pk}/datasets/new/", ".dropzone"),
        (dataset, ".js-plotly-plot"),
        (f"{dataset}columns/1/input/", ".js-plotly-plot"),
    ]:
        page.goto(live_server.url + path)
        expect(page.locator(last).last).to_be_visible()
        found = audit(page)
        assert found.violations_count == 0, found.generate_report()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
