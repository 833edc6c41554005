"""An optimisation that is built in the forms, run on a real server and taken into its study; and a front."""

import re

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from tests.designs import FRONT, design_run


def add_input(page, kind, name):
    rows = page.locator(".input-row")
    count = rows.count()
    page.get_by_text("Add an input").click()
    page.get_by_role("button", name=re.compile(f"^{kind}")).click()
    expect(rows).to_have_count(count + 1)
    rows.last.get_by_label("Name").fill(name)
    return rows.nth(count)


def assert_accessible(page):
    found = audit(page)
    assert found.violations_count == 0, found.generate_report()


def test_from_the_forms_to_a_design_in_the_study(first_account, page):
    page.get_by_role("link", name="New project").click()
    page.get_by_label("Name").fill("Hanger")
    page.get_by_role("button", name="Create project").click()
    page.get_by_role("link", name="New study").first.click()
    size = add_input(page, "Design variable", "size")
    size.get_by_label("Bounds").fill("10 to 30")
    size.get_by_label("Unit").fill("kN")
    load = add_input(page, "Distribution", "load")
    load.get_by_label("Distribution", exact=True).select_option("normal")
    load.get_by_label("Mean", exact=True).fill("12")
    load.get_by_label("Standard deviation", exact=True).fill("2")
    page.get_by_label("Formula", exact=True).fill("cost = 3 * size")

    page.get_by_role("button", name="Which design is best?").click()
    page.get_by_label("Output", exact=True).select_option("cost")
    page.get_by_role("button", name="Add a constraint").click()
    limit = page.get_by_role("group", name="Constraint 1")
    limit.get_by_label("Limit on").select_option("The probability of a condition")
    limit.get_by_label("Probability that").fill("load > size")
    limit.get_by_label("At most").fill("0.02275")  # two standard deviations
    expect(page.get_by_role("img", name="A choice from 10 to 30")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Run best").click()

    expect(page.locator(".sentence")).to_contain_text("The best design found has size = ", timeout=120_000)
    expect(page.locator(".js-plotly-plot .point").first).to_be_attached()
    page.get_by_role("link", name="Use this design").click()
    page.get_by_role("button", name="Use this design").click()

    expect(page.get_by_text("Saved as version 2, with size = ")).to_be_visible()
    assert float(size.get_by_label("Value").input_value()) == pytest.approx(16, abs=0.05)


def test_a_point_of_the_front_is_chosen_by_mouse_or_keyboard(signed_in_page, live_server, project, owner):
    page, run = signed_in_page, design_run(project, owner, FRONT)
    page.goto(live_server.url + run.get_absolute_url())
    front, offers = page.locator("figure:has([data-front])"), page.locator("#use-design")

    point = front.locator(".scatterlayer .trace").first.locator(".point").last
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    expect(front.locator(".hovertext")).to_contain_text("b = 150 mm")
    point.click(force=True)
    expect(front.get_by_role("radio", name="Weight 1")).to_be_checked()
    expect(offers.get_by_role("radio", name="Weight 1")).to_be_checked()
    front.get_by_role("radio", name="Weight 1").press("ArrowUp")
    expect(offers.get_by_role("radio", name="Weight 0.5")).to_be_checked()
    assert_accessible(page)

    page.keyboard.press("ArrowUp")  # to the point that breaks a constraint
    offers.get_by_role("button", name="Use this design").click()
    expect(page.get_by_text("Choose one of the feasible designs.")).to_be_visible()
    assert run.study.latest.number == 1
