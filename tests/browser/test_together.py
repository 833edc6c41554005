"""Two people on one study, its history, and its runs side by side."""

import pytest
from playwright.sync_api import expect

import analyses
from tests.accessibility import audit
from tests.browser.test_editor import ROD, save
from tests.studies import edited
from uqweb.runs.lease import Lease
from uqweb.runs.services import start_run
from uqweb.studies.services import create_study, save_study


@pytest.fixture
def study(project, owner):
    return create_study(project=project, user=owner, document=edited({"analyses.safety.target_beta": 3.8}, ROD))


def assert_accessible(page):
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        found = audit(page).response["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == []


def test_two_people_edit_at_once(signed_in_page, new_context, client_for, editor, settings, live_server, study):
    mine, theirs = signed_in_page, new_context().new_page()
    session = client_for(editor).cookies[settings.SESSION_COOKIE_NAME]
    theirs.context.add_cookies([{"name": session.key, "value": session.value, "url": live_server.url}])
    for page in (mine, theirs):
        page.goto(live_server.url + study.get_absolute_url())
        page.locator(".input-row summary").first.click()

    theirs.get_by_label("Standard deviation").fill("35")
    mine.get_by_label("Mean", exact=True).fill("360")
    save(theirs, 2)
    save(mine, 3)
    expect(mine.locator("#alert")).to_contain_text("Input strength standard deviation")
    expect(mine.get_by_label("Standard deviation")).to_have_value("35")
    assert_accessible(mine)

    theirs.get_by_label("Mean", exact=True).fill("340")
    theirs.get_by_role("textbox", name="Title").fill("Checked rod")
    theirs.get_by_role("button", name="Save", exact=True).click()
    expect(theirs.locator("#alert")).to_contain_text("owner saved version 3")
    expect(theirs.locator('[name="inputs.0.mean"]')).to_have_value("340")
    assert study.latest.number == 3
    assert_accessible(theirs)
    theirs.get_by_label("Take theirs").check()
    theirs.get_by_role("button", name="Merge and save").click()

    expect(theirs.locator("#save-state")).to_have_text("Saved as version 4")
    expect(theirs.get_by_label("Mean", exact=True)).to_have_value("360")
    saved = study.latest.document
    assert (saved["title"], saved["inputs"]["strength"]["mean"], saved["inputs"]["strength"]["std"]) == (
        "Checked rod", 360, 35,
    )  # fmt: skip

    mine.get_by_role("link", name="History").click()
    assert_accessible(mine)
    mine.get_by_label("From version").select_option("1")
    mine.get_by_role("button", name="Show the difference").click()
    expect(mine.locator(".changes > li")).to_have_count(3)
    assert_accessible(mine)
    mine.get_by_role("button", name="Restore version 1").click()
    expect(mine.get_by_text("Version 1 is restored as version 5.")).to_be_visible()


def test_from_an_outdated_result_to_a_comparison(signed_in_page, live_server, study, owner):
    page, runs = signed_in_page, []
    for changes in ({}, {"inputs.strength.mean": 380, "model.formula": "g = 1.05 * strength - stress"}):
        save_study(study=study, user=owner, document=edited(changes, study.latest.document))
        runs.append(run := start_run(study=study, analysis="safety", user=owner))
        Lease.claim(run.pk).finish(analyses.run(run.document)["analyses"]["safety"])

    page.goto(live_server.url + runs[0].get_absolute_url())
    expect(page.locator("#since")).to_contain_text("380")
    assert_accessible(page)
    page.get_by_role("link", name="Compare", exact=True).click()
    page.get_by_label("Compare Tie rod: safety, version 2").check()
    assert_accessible(page)
    page.get_by_role("button", name="Compare").click()

    expect(page.locator(".js-plotly-plot")).to_have_count(2)
    expect(page.get_by_text("larger than their numerical errors")).to_be_visible()
    assert_accessible(page)
