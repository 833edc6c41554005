import re
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.accounts.services import create_user
from uqweb.datasets.services import add_dataset
from uqweb.projects.members import change_role, remove_member
from uqweb.projects.models import Invitation, Membership, Project, Role
from uqweb.projects.services import record


def roles():
    return {member.user.username: Role(member.role).word for member in Membership.objects.all()}


def act(client, action, user, **data):
    return client.post(reverse(f"projects:{action}", args=[user.memberships.get().pk]), data, follow=True)


def member_url(user):
    return f"/api/v1/members/{user.memberships.get().pk}/"


@pytest.fixture
def invite(api, project):
    return lambda **given: api.post(f"/api/v1/projects/{project.pk}/invitations/", {"role": "viewer", **given})


@pytest.fixture
def newcomer(password):
    return {"username": "newcomer", "password1": password, "password2": password}


def test_a_newcomer_joins_through_a_link_that_works_once(owner_client, client, project, newcomer):
    members = reverse("projects:members", args=[project.pk])
    link = re.search(r'id="link" value="(\S+)"', owner_client.post(members, {"role": 20, "days": 7}).text)[1]
    secret = link.split("/")[-2]
    assert secret not in owner_client.get(members).text + str(Invitation.objects.values().get())
    assert "Join Footbridge" in client.get(link).text
    assert "already exists" in client.post(link, newcomer | {"username": "OWNER"}).text
    assert "<h1>Footbridge</h1>" in client.post(link, newcomer, follow=True).text
    assert Client().post(link, newcomer | {"username": "second"}).status_code == 410
    assert roles() == {"owner": "owner", "newcomer": "editor"}


def test_an_account_joins_by_a_click_and_a_member_leaves_the_link_unused(invite, owner_client, outsider_client):
    link = invite().json()["url"]
    assert "are a member already" in owner_client.get(link).text
    owner_client.post(link)
    assert "Join as outsider" in outsider_client.get(link).text
    assert roles() == {"owner": "owner"}
    outsider_client.post(link)
    assert roles() == {"owner": "owner", "outsider": "viewer"}


def test_accepting_through_the_api(invite, project, api_for, outsider):
    api, body = api_for(outsider), {"token": invite().json()["url"].split("/")[-2]}
    assert api.post("/api/v1/invitations/accept/", body).json() == {"project": str(project.pk)}
    assert api.post("/api/v1/invitations/accept/", body).status_code == 400


@pytest.mark.parametrize("cause", ["expired", "revoked", "demoted", "deactivated", "binned"])
def test_a_link_ends(invite, api, client, project, owner, editor, newcomer, cause):
    made = invite().json()
    editor.memberships.update(role=Role.OWNER)
    assert api.get(f"/api/v1/projects/{project.pk}/invitations/").json()["count"] == 1
    {
        "expired": lambda: Invitation.objects.update(expires=timezone.now() - timedelta(seconds=1)),
        "revoked": lambda: api.delete(f"/api/v1/invitations/{made['id']}/"),
        "demoted": lambda: owner.memberships.update(role=Role.EDITOR),
        "deactivated": lambda: User.objects.filter(pk=owner.pk).update(is_active=False),
        "binned": lambda: Project.objects.update(deleted=timezone.now()),
    }[cause]()
    assert client.post(made["url"], newcomer).status_code == 410
    assert User.objects.count() == 2


@pytest.mark.parametrize("bad", [{"role": "chief"}, {"days": 0}, {"days": 31}, {"email": "a@example.org\nBcc: b"}])
def test_a_bad_invitation_names_its_field(invite, bad):
    assert [fault["key"] for fault in invite(**bad).json()["errors"]] == list(bad)


def test_text_stays_text_in_the_mail(invite, settings, mailoutbox):
    assert invite(email="newcomer@example.org").json()["mailed"] is False
    settings.MAIL_CONFIGURED = True
    Project.objects.update(name="<b>A & B</b>\r\nBcc: other@example.org")
    made = invite(email="newcomer@example.org").json()
    (mail,) = mailoutbox
    assert mail.subject == "owner invites you to “<b>A & B</b> Bcc: other@example.org” on uqweb"
    assert (mail.recipients(), mail.message().get_content_type()) == (["newcomer@example.org"], "text/plain")
    assert made["mailed"]
    assert made["url"] in mail.body


def test_a_failing_mail_server_leaves_the_link(owner_client, project, settings, monkeypatch):
    def refuse(*args):
        raise ConnectionRefusedError

    settings.MAIL_CONFIGURED = True
    monkeypatch.setattr("uqweb.mail.send_mail", refuse)
    given = {"role": 10, "days": 1, "email": "newcomer@example.org"}
    page = owner_client.post(reverse("projects:members", args=[project.pk]), given).text
    assert "No mail could be sent" in page
    assert "/join/" in page


@pytest.mark.parametrize(("who", "status"), [("editor", 403), ("outsider", 404)])
def test_only_an_owner_manages(request, invite, project, viewer, client_for, api_for, who, status):
    user, made = request.getfixturevalue(who), invite(email="newcomer@example.org").json()
    client, api, before = client_for(user), api_for(user), roles()
    members, invitations = reverse("projects:members", args=[project.pk]), f"/api/v1/projects/{project.pk}/invitations/"
    answers = [
        *(act(client, action, viewer, role=30) for action in ("role", "remove", "handover")),
        client.post(members, {"role": 30, "days": 7}),
        client.post(reverse("projects:revoke_invitation", args=[made["id"]])),
        api.patch(member_url(viewer), {"role": "owner"}),
        api.delete(member_url(viewer)),
        api.post(member_url(viewer) + "handover/"),
        api.get(invitations),
        api.post(invitations, {"role": "owner"}),
        api.delete(f"/api/v1/invitations/{made['id']}/"),
    ]
    assert {answer.status_code for answer in answers} == {status}
    assert (roles(), Invitation.objects.count()) == (before, 1)
    assert "newcomer@" not in client.get(members).text


def test_changing_removing_handing_over_and_leaving(owner_client, project, owner, editor, viewer):
    assert "Choose a role" in act(owner_client, "role", viewer, role="chief").text
    act(owner_client, "role", viewer, role=20)
    act(owner_client, "remove", editor)
    act(owner_client, "handover", viewer)
    assert roles() == {"viewer": "owner", "owner": "editor"}
    assert "You have left" in act(owner_client, "remove", owner).text
    assert owner_client.get(project.get_absolute_url()).status_code == 404
    verbs = [activity.verb for activity in project.activities.all()]
    assert verbs == ["left", "handed the project over to", "removed", "gave the role of editor to", "created"]


def test_the_same_through_the_api(api, owner, editor, viewer):
    assert api.patch(member_url(viewer), {"role": "editor"}).json()["role"] == "editor"
    assert api.delete(member_url(editor)).status_code == 204
    assert api.post(member_url(viewer) + "handover/").json()["role"] == "owner"
    assert roles() == {"viewer": "owner", "owner": "editor"}


def test_the_last_active_owner_stays(owner_client, api, owner, editor):
    editor.memberships.update(role=Role.OWNER)
    User.objects.filter(pk=editor.pk).update(is_active=False)
    assert "needs an owner" in act(owner_client, "remove", owner).text
    assert "needs an owner" in api.patch(member_url(owner), {"role": "viewer"}).json()["detail"]
    assert "deactivated" in api.post(member_url(editor) + "handover/").json()["detail"]
    assert api.post(member_url(owner) + "handover/").status_code == 400
    assert roles()["owner"] == "owner"


def test_a_member_who_became_the_last_owner_meanwhile_cannot_leave(owner, editor):
    stale = editor.memberships.get()
    change_role(member=stale, user=owner, role=Role.OWNER)
    remove_member(member=owner.memberships.get(), user=owner)
    with pytest.raises(ValidationError, match="needs an owner"):
        remove_member(member=stale, user=editor)


def test_the_feed_is_paged_and_marks_guests(viewer_client, project, owner):
    for number in range(50):
        record(project=project, user=None, guest="<b>owner", verb="accepted", subject=str(number))
    url = reverse("projects:activity", args=[project.pk])
    assert viewer_client.get(url).text.count("&lt;b&gt;owner</strong> (guest") == 50
    assert "</strong> created" in viewer_client.get(url + "?page=2").text


def test_what_is_in_the_bin_is_not_listed(owner_client, project, owner):
    add_dataset(project=project, user=owner, name="cores.csv", content=b"x\n1\n2\n")
    project.datasets.update(deleted=timezone.now())
    assert not owner_client.get(project.get_absolute_url()).context["datasets"]
    assert "0 datasets" in owner_client.get("/").text


def test_queries_do_not_grow_with_the_team(owner_client, api, project, invite):
    User.objects.update(is_superuser=True)
    pages = [reverse(f"projects:{name}", args=[project.pk]) for name in ("members", "activity")]

    def queries_after_adding(numbers):
        for number in numbers:
            project.memberships.create(user=create_user(username=f"editor{number}", password=None), role=Role.EDITOR)
            invite()
            api.post("/api/v1/invitations/", {})
        with CaptureQueriesContext(connection) as queries:
            assert {owner_client.get(url).status_code for url in [*pages, reverse("accounts:administration")]} == {200}
        return len(queries)

    assert queries_after_adding([0]) == queries_after_adding(range(1, 5))
