"""Comments, search and the bin in a browser."""

import pytest
from playwright.sync_api import expect

from tests.accessibility import audit
from tests.studies import finished_run
from uqweb.comments.models import Comment


@pytest.fixture
def run(project, owner):
    return finished_run(project, owner)


def assert_accessible(page, part):
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        found = audit(page, context=part).response["violations"]
        assert [each["id"] for each in found if each["impact"] in ("serious", "critical")] == []


def test_commenting_keeps_unsaved_edits_and_other_drafts(signed_in_page, live_server, run):
    page = signed_in_page
    page.goto(live_server.url + run.study.get_absolute_url())
    title = page.locator("#editor [name=title]")
    title.fill("Tie rod, not saved")
    new = page.get_by_label("New comment")
    new.fill("Is the load characteristic?")
    page.get_by_role("button", name="Post comment").dblclick()
    expect(page.locator(".comment-text")).to_have_text(["Is the load characteristic?"])
    expect(new).to_have_value("")

    new.fill("Half a thought")
    page.locator(".reply > summary").click()
    page.get_by_label("Your reply").fill("Yes, of 50 years.")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".comment-text")).to_have_count(2)
    assert_accessible(page, "#comments")
    page.get_by_role("button", name="Resolve").click()
    page.get_by_text("Resolved by owner").click()
    page.get_by_role("button", name="Reopen").click()
    expect(page.get_by_text("1 open")).to_be_visible()

    expect(new).to_have_value("Half a thought")
    expect(title).to_have_value("Tie rod, not saved")
    assert run.study.versions.count() == 1
    assert Comment.objects.count() == 2


def test_a_draft_outlasts_a_reload_and_the_end_of_a_session(signed_in_page, live_server, settings, run):
    page = signed_in_page
    page.goto(live_server.url + run.get_absolute_url())
    new = page.get_by_label("New comment")
    new.fill("A long thought")
    page.reload()
    expect(new).to_have_value("A long thought")
    page.context.clear_cookies(name=settings.SESSION_COOKIE_NAME)
    page.get_by_role("button", name="Post comment").click()
    expect(page.get_by_text("You are signed out")).to_be_visible()
    expect(new).to_have_value("A long thought")


def test_a_study_is_found_deleted_and_restored(signed_in_page, live_server, run):
    page = signed_in_page
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(live_server.url)
    page.get_by_label("Search your projects").fill("area")
    page.keyboard.press("Enter")
    expect(page.locator("mark").first).to_have_text("area")
    assert_accessible(page, "main")
    page.get_by_role("link", name="Tie rod").click()
    page.locator("details.menu", has_text="Delete study").locator("summary").click()
    page.get_by_role("button", name="Delete study").click()
    page.get_by_role("link", name="the bin", exact=True).click()
    expect(page.get_by_role("heading", name="Bin")).to_be_visible()
    assert_accessible(page, "main")
    page.get_by_role("button", name="Restore").click()
    expect(page.get_by_text("Restored Tie rod.")).to_be_visible()
