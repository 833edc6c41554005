"""From the link in the terminal to a worked example's result, on a real server."""

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.examples import EXAMPLES
from uqweb.examples.services import open_example


def test_the_setup_link_leads_to_an_example_and_its_answer(first_account, page, password):
    page.get_by_role("button", name="Tie rod from coupon tests").click()
    page.get_by_role("button", name="Run").first.click()
    page.wait_for_url("**/runs/**")

    page.get_by_role("link", name="Example: Tie rod").click()
    expect(page.locator("#results")).to_contain_text("The failure probability in 50 years", timeout=120_000)

    page.get_by_text("Account of").locator("..").click()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Username").fill("owner")
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("link", name="Example: Tie rod")).to_be_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_pages_are_accessible_and_fit_a_phone(signed_in_page, live_server, owner, project, scheme):
    page = signed_in_page
    example = open_example(example=EXAMPLES["tie-rod"], user=owner).project
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": 360, "height": 740})
    paths = ["/", "/projects/new/", "/accounts/tokens/", "/accounts/password/change/", "/nowhere"]
    for path in [*paths, project.get_absolute_url(), example.get_absolute_url()]:
        page.goto(live_server.url + path)
        found = audit(page)
        assert found.violations_count == 0, found.generate_report()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
