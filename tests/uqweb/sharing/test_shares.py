from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from tests.studies import TIE_ROD, finished_run, queued_run
from uqweb.sharing.models import Share
from uqweb.sharing.services import share_run
from uqweb.studies.services import save_study


@pytest.fixture
def run(project, owner):
    return finished_run(project, owner)


@pytest.fixture
def share(run, owner):
    return share_run(run=run, user=owner)


def test_a_link_opens_signed_out_until_it_is_revoked(api, client, run):
    made = api.post(f"/api/v1/runs/{run.pk}/shares/")
    assert made.status_code == 201
    link = made.json()
    assert api.get(f"/api/v1/runs/{run.pk}/shares/").json()["results"] == [link]
    assert "failure probability" in client.get(link["url"]).text

    assert api.delete(f"/api/v1/shares/{link['id']}/").status_code == 204

    gone = client.get(link["url"])
    assert gone.status_code == 404
    assert "ask the person who sent it" in gone.text


def test_the_page_shows_nothing_else_of_the_project(client, share, run, project):
    page = client.get(share.get_absolute_url()).text
    for private in (project.name, project.pk, run.pk, run.study_id, share.pk, ">strength<"):
        assert str(private) not in page


def test_the_page_is_frozen(client, share, run, owner):
    before = client.get(share.get_absolute_url()).text
    save_study(study=run.study, user=owner, document={"title": "Changed"})
    assert client.get(share.get_absolute_url()).text == before


def test_the_address_is_kept_from_search_engines_caches_and_other_sites(client, share):
    for url in (share.get_absolute_url(), "/shared/unknown/", "/shared/%00/"):
        response = client.get(url)
        assert response["X-Robots-Tag"].startswith("noindex")
        assert response["Referrer-Policy"] == "no-referrer"
        assert "no-store" in response["Cache-Control"]


def test_a_title_stays_text(client, project, owner):
    share = share_run(run=finished_run(project, owner, TIE_ROD | {"title": "<i>Rod</i>"}), user=owner)
    assert "<i>Rod" not in client.get(share.get_absolute_url()).text


def test_a_link_expires(owner_client, client, run, monkeypatch):
    owner_client.post(reverse("sharing:create", args=[run.pk]), {"days": 7})
    url, now = Share.objects.get().get_absolute_url(), timezone.now()

    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=6.9))
    assert client.get(url).status_code == 200
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(days=7))
    expired = client.get(url)

    assert expired.status_code == 410
    assert "has expired" in expired.text
    assert "Tie rod" not in expired.text


@pytest.mark.parametrize("expires", ["2001-01-01T00:00:00Z", "soon", "9999-12-31T23:59:59-12:00"])
def test_a_bad_expiry_is_refused(api, run, expires):
    response = api.post(f"/api/v1/runs/{run.pk}/shares/", {"expires": expires})
    assert (response.status_code, response.json()["errors"][0]["key"]) == (400, "expires")


def test_only_a_result_can_be_shared(api, owner_client, project, owner):
    run = queued_run(project, owner)
    assert api.post(f"/api/v1/runs/{run.pk}/shares/").status_code == 400
    assert "no result to share" in owner_client.post(reverse("sharing:create", args=[run.pk]), follow=True).text


def test_links_follow_the_public_address(api, owner_client, share, settings):
    settings.PUBLIC_URL = "https://uq.example.org"
    url = f"https://uq.example.org/shared/{share.token}/"
    assert api.get(f"/api/v1/shares/{share.pk}/").json()["url"] == url
    assert url in owner_client.get(share.run.get_absolute_url()).text


def test_the_page_revokes_one_link_and_leaves_the_other(owner_client, share, run, owner):
    other = share_run(run=run, user=owner)
    page = owner_client.post(reverse("sharing:revoke", args=[share.pk]), follow=True).text
    assert (share.token in page, other.token in page) == (False, True)


def test_only_editors_see_make_or_revoke_links(share, run, api_for, client_for, viewer, outsider):
    listing, url = f"/api/v1/runs/{run.pk}/shares/", f"/api/v1/shares/{share.pk}/"
    for user, status in [(viewer, 403), (outsider, 404)]:
        api, browser = api_for(user), client_for(user)
        answers = [api.get(listing), api.post(listing), api.get(url), api.delete(url)]
        answers += [browser.post(reverse("sharing:create", args=[run.pk]))]
        answers += [browser.post(reverse("sharing:revoke", args=[share.pk]))]
        assert {answer.status_code for answer in answers} == {status}
        assert share.token not in browser.get(run.get_absolute_url()).text
    assert Share.objects.get() == share
