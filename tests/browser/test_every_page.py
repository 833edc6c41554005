"""axe, in light and dark, on every page of the table in tests/routes.py."""

import pytest

from tests.accessibility import audit
from tests.routes import World
from uqweb.sharing.public_views import KEY_COOKIE


@pytest.mark.slow
def test_no_page_has_a_serious_finding(live_server, page, client, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    world, findings, seen = World(), [], 0
    for line in world.lines:
        if line.method != "GET" or line.is_api:
            continue
        person = line.admitted
        client.cookies.clear()
        if person in world.users:
            client.force_login(world.users[person])
        elif person == "holder":
            client.cookies[KEY_COOKIE] = world.key
        answer = client.get(line.url, follow=True)
        if not answer.getvalue().lstrip().lower().startswith(b"<!doctype html>"):
            continue  # a download, or a part of a page
        page.context.clear_cookies()
        cookies = [cookie for cookie in client.cookies.values() if cookie.value]
        page.context.add_cookies([{"name": one.key, "value": one.value, "url": live_server.url} for one in cookies])
        page.goto(live_server.url + line.url, wait_until="networkidle")
        seen += 1
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
            findings += [
                f"{line.url} in {scheme}: {found['id']} at {found['nodes'][0]['target']}"
                for found in audit(page).response["violations"]
                if found["impact"] in ("serious", "critical")
            ]
    assert not findings, "\n".join(findings)
    assert seen >= 40
