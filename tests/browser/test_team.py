from playwright.sync_api import expect

from tests.accessibility import audit
from uqweb.accounts.models import User


def assert_accessible(page):
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        found = audit(page).response["violations"]
        assert [fault["id"] for fault in found if fault["impact"] in ("serious", "critical")] == [], page.url


def test_an_owner_invites_and_a_newcomer_joins_through_the_provider(
    signed_in_page, live_server, project, editor, provider, settings
):
    page, settings.MAIL_CONFIGURED = signed_in_page, True
    User.objects.filter(username="owner").update(is_superuser=True)
    for path in ("/administration/", "/accounts/profile/", f"/projects/{project.pk}/activity/"):
        page.goto(live_server.url + path)
        assert_accessible(page)
    page.get_by_role("link", name="Footbridge").click()
    page.get_by_role("link", name="Invite and manage").click()
    page.get_by_text("Manage editor").click()
    page.get_by_role("button", name="Make viewer").click()
    expect(page.get_by_text("editor now has the role of viewer.")).to_be_visible()
    page.get_by_role("button", name="Create invitation").click()
    link = page.get_by_label("The invitation’s link").input_value()
    assert_accessible(page)

    page.context.clear_cookies()
    page.goto(link)
    assert_accessible(page)
    page.get_by_role("button", name="Continue with single sign-on").click()
    expect(page.get_by_role("heading", name="Footbridge", exact=True)).to_be_visible(timeout=30_000)
    assert project.memberships.filter(user__username="newcomer").exists()
