"""The run page and share links. The tests play the worker, so that each state lasts until it has been seen."""

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from tests.studies import RESULT, finished_run, queued_run
from uqweb.runs.lease import Lease
from uqweb.runs.models import Run

ESTIMATES = [
    {"model_runs": runs, "estimate": {"field": "pf", "bound": bound, "value": pf, "error": [pf / 2, pf * 2]}}
    for bound, runs, pf in [("upper", 1000, 5e-4), ("upper", 4000, 3e-4), ("lower", 8000, 2e-6), ("lower", 12000, 1e-6)]
]


@pytest.fixture
def page_of(signed_in_page, live_server):
    def open_run(run):
        signed_in_page.goto(live_server.url + run.get_absolute_url())
        return signed_in_page

    return open_run


def serious_findings(page):
    violations = audit(page).response["violations"]
    return [found["id"] for found in violations if found["impact"] in ("serious", "critical")]


def test_the_page_follows_a_run_and_turns_into_its_result(page_of, project, owner):
    run = queued_run(project, owner)
    page = page_of(run)
    expect(page.get_by_text("Waiting for a free worker")).to_be_visible()

    lease = Lease.claim(run.pk)
    lease.renew(stage="Sampling the lower bound", progress=0.6, model_runs=12000, estimates=ESTIMATES)
    expect(page.get_by_text("12\N{NARROW NO-BREAK SPACE}000")).to_be_visible()
    expect(page.get_by_role("progressbar")).to_have_attribute("value", "60")
    expect(page.locator("#live-plot .legend")).to_contain_text("Lower bound")
    expect(page.locator("#live-plot")).to_be_visible()
    assert serious_findings(page) == []

    page.goto("about:blank")
    expect(page_of(run).get_by_text("Sampling the lower bound")).to_be_visible()

    lease.finish(RESULT)
    expect(page.get_by_text("The failure probability lies between").first).to_be_visible()
    page.get_by_text("More", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the study").click()
    assert download.value.suggested_filename == "tie-rod.toml"


def test_the_page_outlasts_a_server_that_is_away(page_of, project, owner):
    page = page_of(queued_run(project, owner))

    page.route("**/progress/", lambda route: route.abort())
    expect(page.locator("#offline")).to_be_visible()
    page.unroute("**/progress/")
    expect(page.locator("#offline")).to_be_hidden()


def test_cancel_and_run_again(page_of, project, owner):
    page = page_of(queued_run(project, owner, seed=5))

    page.get_by_role("button", name="Cancel the run").click()
    page.get_by_role("button", name="Run again").click()

    expect(page.get_by_text("Waiting for a free worker")).to_be_visible()
    assert list(Run.objects.values_list("status", "seed")) == [("queued", 5), ("cancelled", 5)]


def test_a_link_opens_signed_out_until_it_is_revoked(page_of, project, owner, new_context):
    page = page_of(finished_run(project, owner))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("link", name="Share", exact=True).click()
    page.get_by_label("The link works").select_option(label="for 7 days")
    page.get_by_role("button", name="Create a link").click()
    page.get_by_role("button", name="Copy", exact=True).click()
    expect(page.get_by_text("Copied.")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    assert serious_findings(page) == []

    reviewer = new_context().new_page()
    reviewer.goto(link)
    expect(reviewer.get_by_text("The failure probability lies between").first).to_be_visible()
    expect(reviewer.locator(".js-plotly-plot").first).to_be_visible()
    expect(reviewer.locator("body")).not_to_contain_text(project.name)
    assert reviewer.context.cookies() == []

    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Revoke").click()
    expect(page.get_by_label("Share link")).to_have_count(0)
    assert reviewer.reload().status == 404
    expect(reviewer.get_by_role("heading", name="This link does not work")).to_be_visible()
