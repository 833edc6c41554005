"""The simulator page, from a waiting analysis to its last result."""

from playwright.sync_api import expect

from tests.accessibility import audit
from tests.simulators import BEAM, Agent, busy_run
from uqweb.runs.tasks import execute_run
from uqweb.studies.services import create_study


def test_the_page_follows_the_queue_and_takes_results(signed_in_page, live_server, project, owner, api, monkeypatch):
    monkeypatch.setattr(execute_run, "delay", lambda _: None)
    page, run = signed_in_page, busy_run(project, owner)
    page.goto(live_server.url + project.get_absolute_url())
    expect(page.get_by_role("link", name="Beam, version 1")).to_be_visible()
    page.get_by_role("link", name="Beam: spread").first.click()
    expect(page.get_by_text("Waiting for the simulator: 2 of 3 runs in")).to_be_visible()
    page.get_by_role("link", name="Open the simulator’s page").click()
    command = f"uqweb agent --url {live_server.url} --study {run.study_id} --simulator sim.toml"
    expect(page.locator("#command")).to_have_text(command)

    page.get_by_text("Log of run 1").click()
    page.get_by_label("Across").select_option("s")
    expect(page.locator(".xtitle")).to_have_text("s")
    assert [v["id"] for v in audit(page).response["violations"] if v["impact"] in ("serious", "critical")] == []
    api.post(f"/api/v1/studies/{run.study_id}/simulator/retry/")
    Agent(api, run.study, "ws2").lease(0)
    expect(page.locator("#queue")).to_contain_text("ws2")
    expect(page.locator("#ledger")).to_contain_text("Queued again", timeout=8000)
    expect(page.get_by_text("*ERROR: <b>no</b> convergence")).to_be_visible()
    expect(page.locator(".xtitle")).to_have_text("s")

    table = {"name": "g.csv", "mimeType": "text/csv", "buffer": b"r;s;g\n4,1235;0,3;-999\n5,7183;2,6931;3,03\n9;9;0\n"}
    page.locator("#upload_file").set_input_files(table)
    page.get_by_role("button", name="Upload results").click()
    page.get_by_label("-999 is a reading").check()
    page.get_by_label("File", exact=True).set_input_files(table)
    page.get_by_role("button", name="Upload results").click()
    expect(page.get_by_text("2 runs recorded, 1 row not recorded.")).to_be_visible()
    expect(page.get_by_text("Row 4. Its inputs match no request.")).to_be_visible()
    run.refresh_from_db()
    assert run.status == "queued"

    page.get_by_role("link", name="Back to the simulator").click()
    page.get_by_role("button", name="Make a token").click()
    assert page.locator("#secret").input_value().startswith("uqweb_")
    page.get_by_role("main").get_by_role("link", name="API tokens").click()
    expect(page.get_by_text("Only for one study’s agents")).to_be_visible()


def test_a_simulator_is_chosen_in_the_editor(signed_in_page, live_server, project, owner, monkeypatch):
    monkeypatch.setattr(execute_run, "delay", lambda _: None)
    document = {"title": "Beam", "inputs": BEAM["inputs"]}
    page, study = signed_in_page, create_study(project=project, user=owner, document=document)
    page.goto(live_server.url + study.get_absolute_url())

    page.get_by_label("Given as").select_option("Your own simulator")
    page.get_by_role("group", name="Outputs 1").get_by_label("Name").fill("g")
    page.get_by_role("button", name="How likely is failure?").click()
    question = page.get_by_role("group", name="How likely is failure?")
    question.get_by_label("Fails when").fill("g < 0")
    question.get_by_label("Budget").fill("30")
    question.get_by_text("Advanced").click()
    question.get_by_label("Runs a step").fill("4")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#save-state")).to_have_text("Saved as version 2")
    assert study.latest.document["model"] == {"external": True, "outputs": ["g"]}
    asked = {"kind": "reliability", "failure": "g < 0", "budget": 30, "options": {"batch": 4}}
    assert list(study.latest.document["analyses"].values()) == [asked]
    expect(page.get_by_role("link", name="Open the simulator page")).to_be_visible()

    page.get_by_role("button", name="Run safety").click()
    page.wait_for_url("**/runs/**")
    execute_run(str(study.runs.get().pk))
    expect(page.get_by_text("Waiting for the simulator: 0 of")).to_be_visible(timeout=8000)
    page.goto(live_server.url + study.get_absolute_url())
    page.get_by_role("link", name="Open the simulator page").click()
    expect(page.locator("#command")).to_contain_text(str(study.pk))
