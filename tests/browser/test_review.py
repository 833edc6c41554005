"""A reviewer without an account opens a link with a password, comments and accepts."""

from playwright.sync_api import expect

from tests.accessibility import audit
from tests.studies import TIE_ROD, finished_run


def check_accessible(page):
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        violations = audit(page).response["violations"]
        assert [found["id"] for found in violations if found["impact"] in ("serious", "critical")] == []


def test_a_reviewer_comments_and_accepts(signed_in_page, live_server, project, owner, password, new_context):
    team, reviewer = signed_in_page, new_context().new_page()
    team.goto(live_server.url + finished_run(project, owner).get_absolute_url())
    team.get_by_label("Password").fill(password)
    team.get_by_label("may comment and decide").check()
    team.get_by_role("button", name="Create a link").click()

    reviewer.goto(team.get_by_label("Share link").input_value())
    reviewer.get_by_label("Password").fill("not this one")
    reviewer.get_by_role("button", name="Open").click()
    expect(reviewer.get_by_text("This is not the password")).to_be_visible()
    check_accessible(reviewer)
    reviewer.get_by_label("Password").fill(password)
    reviewer.get_by_role("button", name="Open").click()
    comments, decision = (reviewer.get_by_role("region", name=name) for name in ("Comments", "Decision"))
    comments.get_by_label("Your name").fill("reviewer")
    comments.get_by_label("New comment").fill("Is the load a 50-year maximum?")
    comments.get_by_role("button", name="Post comment").click()
    expect(comments.locator(".comment-text")).to_have_text("Is the load a 50-year maximum?")
    decision.get_by_label("Accepted").check()
    decision.get_by_label("Your name").fill("reviewer")
    decision.get_by_role("button", name="Record the decision").click()
    expect(decision.get_by_role("listitem")).to_contain_text("Accepted")
    check_accessible(reviewer)

    team.reload()
    expect(team.locator("#decisions")).to_contain_text("Accepted reviewer name as typed")
    expect(team.locator("#comments")).to_contain_text("50-year maximum")
    expect(team.locator("#share")).to_contain_text("opened on")
    check_accessible(team)


def test_a_report_is_put_in_order_and_opened(signed_in_page, live_server, project, owner):
    page = signed_in_page
    for title in ("Hanger", "Tie rod"):
        finished_run(project, owner, TIE_ROD | {"title": title})
    page.goto(f"{live_server.url}/projects/{project.pk}/reports/new/")
    page.get_by_label("Title").fill("Deck supports")
    page.get_by_label("Notes for the reviewer").fill("The hanger governs.")
    for title in ("Hanger", "Tie rod"):
        page.locator(".report-row", has_text=title).get_by_role("button", name="Add").click()
    page.locator(".report-row", has_text="Hanger").get_by_label("Note").fill("See drawing 12.")
    check_accessible(page)
    page.get_by_role("button", name="Create the report").click()
    link = page.get_by_label("Share link").input_value()
    check_accessible(page)

    page.context.clear_cookies()
    page.goto(link)
    contents = page.get_by_role("navigation", name="Contents").get_by_role("link")
    expect(contents).to_have_text(["1. Hanger: safety", "2. Tie rod: safety"])
    expect(page.locator("#result-2 .js-plotly-plot").first).to_be_visible()
    check_accessible(page)
