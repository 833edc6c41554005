"""Uploaded histories, from the editor to the result."""

from playwright.sync_api import expect

from tests.accessibility import audit
from tests.bundles import computed_run
from tests.histories import OMEGA, as_csv, columns, rows_of, study
from uqweb.datasets.services import add_dataset
from uqweb.studies.services import create_study


def test_histories_are_entered_fitted_and_drawn(signed_in_page, live_server, project, owner):
    page = signed_in_page
    add_dataset(project=project, user=owner, name="runs.csv", content=as_csv(rows_of(columns())))
    add_dataset(project=project, user=owner, name="new.csv", content=as_csv(rows_of(columns(2, seed=4), ["y"])))
    saved = create_study(project=project, user=owner, document={"title": "Duffing", "inputs": {"omega": OMEGA}})
    page.goto(live_server.url + saved.get_absolute_url())

    page.get_by_label("Given as").select_option("A table of finished runs")
    page.get_by_label("Dataset").select_option("runs.csv")
    page.get_by_label("Column", exact=True).select_option("y")
    page.locator("#model summary").first.click()
    page.get_by_label("Excitations").fill("force")
    page.get_by_label("Column of the run").select_option("run")
    page.get_by_label("Column of the time").select_option("t")
    page.get_by_role("button", name="Can a fast surrogate").click()
    page.get_by_label("Output", exact=True).select_option("y")
    page.get_by_text("Advanced").click()
    page.get_by_role("group", name="Excitations to predict").get_by_label("Dataset").select_option("new.csv")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#save-state")).to_have_text("Saved as version 2")

    document, wanted = saved.latest.document, study(predict={"table": "new.csv"})
    assert (document["model"], document["analyses"]["surrogate"]) == (wanted["model"], wanted["analyses"]["fit"])
    run = computed_run(project, owner, document=document, analysis="surrogate")
    page.goto(live_server.url + run.get_absolute_url())
    expect(page.get_by_text("The surrogate of y is very accurate")).to_be_visible()
    expect(page.locator(".js-plotly-plot").first).to_be_visible()
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()
