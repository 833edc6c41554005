"""Passwords, reports, comments and decisions."""

import io
import zipfile
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone
from rest_framework.test import APIClient

from tests.bundles import computed_run
from tests.studies import COUPONS, RESULT, TIE_ROD, finished_run, queued_run
from uqweb.comments.services import add_comment
from uqweb.projects.services import create_project
from uqweb.runs.models import Run
from uqweb.sharing import gate, review
from uqweb.sharing.models import Decision, Share, digest_of
from uqweb.sharing.services import revoke_share, share_report, share_run

ACCEPTED = {"name": "<i>Checker</i>", "outcome": "accepted"}


@pytest.fixture
def run(project, owner):
    return finished_run(project, owner)


@pytest.fixture
def share(run, owner):
    return share_run(run=run, user=owner, allow_comments=True, allow_data=True)


@pytest.fixture
def locked(run, owner, password):
    return share_run(run=run, user=owner, password=password, allow_comments=True, allow_data=True)


def at(share, part=""):
    return share.get_absolute_url() + part


def later(monkeypatch, **time):
    then = timezone.now() + timedelta(**time)
    monkeypatch.setattr(timezone, "now", lambda: then)


def test_a_password_guards_every_route(client, locked, run, password):
    assert password not in locked.password_hash
    for prefix in ("", "/api/v1"):
        answers = [client.get(prefix + at(locked, p)) for p in ("", "exports/json/", f"data/{run.datasets.get().pk}/")]
        answers += [client.post(prefix + at(locked, f"results/1/{p}/"), ACCEPTED) for p in ("comments", "decisions")]
        assert {(a.status_code, "Tie rod" in a.text, a["Referrer-Policy"]) for a in answers} == {
            (403, False, "no-referrer")
        }
    assert not locked.openings.exists()
    assert "Tie rod" in client.post(at(locked, "unlock/"), {"password": password}, follow=True).text


def test_a_key_opens_only_its_own_link(locked, run, owner, password):
    other, guest = share_run(run=run, user=owner, password=password), APIClient()
    headers = {"X-Share-Key": guest.post(f"/api/v1{at(locked)}unlock/", {"password": password}).json()["key"]}
    assert [guest.get(f"/api/v1{at(link)}", headers=headers).status_code for link in (locked, other)] == [200, 403]


def test_attempts_are_limited_for_a_while(locked, password, monkeypatch):
    def attempt(word):
        return Client().post(at(locked, "unlock/"), {"password": word}).status_code

    assert {attempt(password) for _ in range(gate.ATTEMPTS + 1)} == {302}
    assert {attempt("wrong") for _ in range(gate.ATTEMPTS)} == {403}
    assert attempt(password) == 429
    assert APIClient().post(f"/api/v1{at(locked)}unlock/", {"password": password}).status_code == 429
    later(monkeypatch, minutes=15)
    assert attempt(password) == 302


def test_a_short_password_is_refused_and_the_form_is_kept(owner_client, run):
    typed = {"password": "short", "allow_data": "on"}
    page = owner_client.post(reverse("sharing:create", args=[run.pk]), typed, headers={"HX-Request": "true"}).text
    assert ("at least 8 characters" in page, "checked" in page, Share.objects.count()) == (True, True, 0)


def test_the_team_sees_when_a_link_was_opened(client, owner_client, api, share, run, monkeypatch):
    owner_client.get(at(share))
    assert "not opened yet" in owner_client.get(run.get_absolute_url()).text
    client.get(at(share))
    client.get(at(share))
    later(monkeypatch, hours=1)
    client.get(at(share))
    assert "opened 2 times" in owner_client.get(run.get_absolute_url()).text
    assert api.get(f"/api/v1/shares/{share.pk}/openings/").json()["count"] == 2


def test_the_data_are_given_where_allowed_and_no_other_analysis(client, project, owner):
    run = computed_run(project, owner, analysis="strength")
    share = share_run(run=run, user=owner, allow_data=True)
    assert client.get(at(share, f"data/{run.datasets.get().pk}/")).getvalue() == COUPONS
    with zipfile.ZipFile(io.BytesIO(client.get(at(share, "exports/bundle/")).content)) as bundle:
        files = [bundle.read(name) for name in bundle.namelist()]
    assert COUPONS in files
    assert not any(b"target_beta" in file or project.name.encode() in file for file in files)
    foreign = finished_run(create_project(user=owner, name="Other"), owner).datasets.get()
    for part in (
        f"data/{foreign.pk}/",
        "exports/exe/",
        "exports/csv/?table=99",
        "exports/json/?result=x",
        "results/2/",
    ):
        assert client.get(at(share, part)).status_code == 404


def test_a_decision_reaches_the_team_and_outlasts_its_link(share, run, project, owner, viewer_client, api):
    assert Client(enforce_csrf_checks=True).post(at(share, "results/1/decisions/"), ACCEPTED).status_code == 302
    revoke_share(share=share, user=owner)

    for url in (run.get_absolute_url(), reverse("projects:activity", args=[project.pk])):
        page = viewer_client.get(url).text
        assert "&lt;i&gt;Checker" in page
        assert "as typed" in page
    assert api.get(f"/api/v1/runs/{run.pk}/decisions/").json()["results"][0]["digest"] == digest_of(run)


def test_a_decision_does_not_hold_for_another_result(client, owner_client, share, run):
    client.post(at(share, "results/1/decisions/"), ACCEPTED)
    assert "does not hold" not in owner_client.get(run.get_absolute_url()).text
    Run.objects.update(result=RESULT | {"pf": [1e-7, 1e-6]})
    assert "does not hold" in owner_client.get(run.get_absolute_url()).text


@pytest.mark.parametrize(
    ("part", "typed", "advice"),
    [
        ("decisions", {"name": "Kept", "outcome": "changes_requested"}, "Say what should change"),
        ("decisions", {"name": " ", "outcome": "accepted", "text": "Kept"}, "is required"),
        ("comments", {"text": "Kept"}, "Give your name"),
    ],
)
def test_what_is_refused_is_kept(client, share, part, typed, advice):
    refused = client.post(at(share, f"results/1/{part}/"), typed)
    assert (refused.status_code, advice in refused.text, "Kept" in refused.text) == (400, True, True)
    assert APIClient().post(f"/api/v1{at(share)}results/1/{part}/", typed).status_code == 400


def test_a_link_for_reading_takes_nothing(client, run, owner):
    share = share_run(run=run, user=owner)
    urls = [f"{prefix}{at(share)}results/1/{part}/" for prefix in ("", "/api/v1") for part in ("comments", "decisions")]
    assert {client.post(url, ACCEPTED | {"text": "Fine"}).status_code for url in urls} == {403}


def test_a_reviewer_sees_only_what_went_through_his_link(client, share, run, owner):
    other, guest = share_run(run=run, user=owner, allow_comments=True), APIClient()
    add_comment(subject=run, user=owner, text="Internal")
    guest.post(f"/api/v1{at(other)}results/1/comments/", {"name": "Second", "text": "Elsewhere"})
    guest.post(f"/api/v1{at(other)}results/1/decisions/", {"name": "Second", "outcome": "accepted"})
    asked = guest.post(f"/api/v1{at(share)}results/1/comments/", {"name": "Checker", "text": "Which code?"}).json()
    add_comment(subject=run, user=owner, text="EN 1990", parent=asked["id"])

    for url in (at(share), f"/api/v1{at(share)}results/1/comments/"):
        text = client.get(url).text
        assert [word in text for word in ("EN 1990", "Internal", "Second")] == [True, False, False]
    assert guest.get(f"/api/v1{at(share)}results/1/decisions/").json()["count"] == 0


def test_a_report_keeps_its_order_and_notes(owner_client, client, project, owner, run):
    second, left_out = (finished_run(project, owner, TIE_ROD | {"title": title}) for title in ("Hanger", "Left out"))
    typed = {"title": "Deck", "notes": "<b>Read first</b>", f"note-{second.pk}": "Governs", f"place-{left_out.pk}": ""}
    url = reverse("sharing:new_report", args=[project.pk])
    refused = owner_client.post(url, typed | {f"place-{run.pk}": 1, f"place-{second.pk}": 1})
    assert (refused.status_code, "same place" in refused.text, "Governs" in refused.text) == (400, True, True)

    listing = owner_client.post(url, typed | {f"place-{run.pk}": 5, f"place-{second.pk}": 2}, follow=True).text

    report = Share.objects.get()
    page = client.get(at(report)).text
    assert report.token in listing
    assert (
        page.index("&lt;b&gt;Read first") < page.index("1. Hanger") < page.index("2. Tie rod") < page.index("Governs")
    )
    assert "Left out" not in page


def test_a_report_through_the_api(api, viewer_client, project, owner, run):
    url, foreign = f"/api/v1/projects/{project.pk}/reports/", finished_run(create_project(user=owner, name="B"), owner)
    for runs in ([], [run, run], [run, foreign], [queued_run(project, owner)]):
        refused = api.post(url, {"title": "Deck", "results": [{"run": one.pk} for one in runs]})
        assert (refused.status_code, refused.json()["errors"][0]["key"][:7]) == (400, "results")
    made = api.post(url, {"title": "Deck", "results": [{"run": run.pk, "note": "Governs"}]}).json()
    assert made["results"] == [{"run": str(run.pk), "note": "Governs"}]
    assert api.get(url).json()["results"] == [made]
    page = viewer_client.get(reverse("sharing:reports", args=[project.pk])).text
    assert ("Deck" in page, Share.objects.get().token in page) == (True, False)


def test_a_report_is_never_shown_without_one_of_its_results(client, project, owner, run):
    results = [(run, ""), (finished_run(project, owner), "")]
    report = share_report(project=project, user=owner, title="Deck", results=results)
    for thing in (run, project):
        for deleted, status in ((timezone.now(), 404), (None, 200)):
            type(thing).objects.filter(pk=thing.pk).update(deleted=deleted)
            assert client.get(at(report)).status_code == status
    run.delete()
    assert not Share.objects.exists()


def test_queries_do_not_grow(client, owner_client, api, project, owner, run, share):
    def queries_after(count):
        results = [(finished_run(project, owner), "") for _ in range(count)]
        report = share_report(project=project, user=owner, title="Deck", results=results, allow_data=True)
        for _ in range(count):
            share_run(run=run, user=owner)
            review.decide(share.entries.get(), **ACCEPTED)
            review.comment(share.entries.get(), name="Checker", text="Why?")
        team = [
            run.get_absolute_url(),
            *(reverse(f"sharing:{n}", args=[project.pk]) for n in ("reports", "new_report")),
        ]
        asked = [(client, at(report)), (client, at(share)), *((owner_client, url) for url in team)]
        counts = []
        for who, url in [*asked, (api, f"/api/v1/projects/{project.pk}/reports/")]:
            who.get(url)
            with CaptureQueriesContext(connection) as queries:
                assert who.get(url).status_code == 200
            counts.append(len(queries))
        return counts

    assert queries_after(1) == queries_after(3)
    assert Decision.objects.count() == 4
