import re

import pytest
from django.test import Client
from django.urls import reverse

from uqweb import environment
from uqweb.accounts.models import User

NEW = {"password1": "another long phrase", "password2": "another long phrase"}


@pytest.fixture(autouse=True)
def _owner_is_administrator(owner):
    User.objects.filter(pk=owner.pk).update(is_superuser=True)


def change(client, user, what):
    return client.post(reverse("accounts:change", args=[user.pk]), {"change": what}, follow=True)


def reset(link):
    client = Client()
    return client.post(client.get(link).get("Location", link), NEW, follow=True).text


def test_others_may_not_administer(outsider_client, api_for, outsider, owner):
    api = api_for(outsider)
    answers = [
        outsider_client.get(reverse("accounts:administration")),
        change(outsider_client, outsider, "promote"),
        outsider_client.post(reverse("accounts:reset_link", args=[owner.pk])),
        outsider_client.post(reverse("accounts:signup_policy"), {"signup": "open"}),
        *(api.get(f"/api/v1/{route}/") for route in ("accounts", "invitations", "signup")),
        api.post("/api/v1/invitations/", {}),
        api.patch(f"/api/v1/accounts/{outsider.pk}/", {"admin": True}),
        api.post(f"/api/v1/accounts/{owner.pk}/reset-link/"),
        api.put("/api/v1/signup/", {"open": True}),
    ]
    assert {answer.status_code for answer in answers} == {403}


def test_deactivating_ends_sessions_and_tokens(owner_client, outsider, outsider_client, api_for, client, password):
    api = api_for(outsider)
    change(owner_client, outsider, "deactivate")
    assert (outsider_client.get("/").status_code, api.get("/api/v1/projects/").status_code) == (302, 401)
    login = {"login": "outsider", "password": password}
    assert "deactivated" in client.post(reverse("account_login"), login, follow=True).text
    change(owner_client, outsider, "activate")
    assert api.get("/api/v1/projects/").status_code == 200


def test_an_administrator_makes_another_and_cannot_lock_herself_out(api, owner, owner_client, outsider):
    changed = api.patch(f"/api/v1/accounts/{outsider.pk}/", {"admin": True}, format="multipart").json()
    assert (changed["admin"], changed["active"]) == (True, True)
    assert "your own access" in change(owner_client, owner, "demote").text
    assert api.patch(f"/api/v1/accounts/{owner.pk}/", {"active": False}).status_code == 400


def test_an_invitation_to_the_server_makes_one_ordinary_account(api, client, outsider_client):
    link = api.post("/api/v1/invitations/", {}).json()["url"]
    assert "you have one" in outsider_client.post(link).text
    assert "Welcome" in client.post(link, {"username": "newcomer", **NEW}, follow=True).text
    assert not User.objects.get(username="newcomer").is_superuser
    assert Client().get(link).status_code == 410


def test_sign_up_opens_and_closes(owner_client, api):
    owner_client.post(reverse("accounts:signup_policy"), {"signup": "open"})
    assert "Welcome" in Client().post(reverse("account_signup"), {"username": "first", **NEW}, follow=True).text
    assert api.put("/api/v1/signup/", {"open": False}).json() == {"open": False}
    assert "Sign-up is closed" in Client().post(reverse("account_signup"), {"username": "second", **NEW}).text


def test_without_mail_the_administrator_makes_a_link_that_works_once(owner_client, client, outsider):
    assert "Ask an administrator" in client.get(reverse("account_reset_password")).text
    page = owner_client.post(reverse("accounts:reset_link", args=[outsider.pk])).text
    link = re.search(r'id="link" value="(\S+)"', page)[1]
    assert "successfully changed" in reset(link)
    assert User.objects.get(pk=outsider.pk).check_password(NEW["password1"])
    assert "has been used" in reset(link)
    assert "has been used" in reset("/accounts/password/reset/key/cut-short/")


def test_a_reset_is_mailed_to_the_current_address_alone(outsider_client, client, password, settings, mailoutbox):
    settings.MAIL_CONFIGURED, settings.PUBLIC_URL = True, "https://uq.example.org"
    for email, given in [("old", password), ("New", password), ("other", "wrong")]:
        outsider_client.post(reverse("accounts:profile"), {"email": f"{email}@example.org", "password": given})
        page = client.post(reverse("account_reset_password"), {"email": "old@example.org"}, follow=True).text
        assert "If an account has that address" in page
    for email in ("other", "new"):
        client.post(reverse("account_reset_password"), {"email": f"{email}@example.org"})
    assert [mail.to for mail in mailoutbox] == [["old@example.org"], ["new@example.org"]]
    old, new = (re.search(r"https://uq.example.org(\S+)", mail.body)[1] for mail in mailoutbox)
    assert "has been used" in reset(old)
    assert "successfully changed" in reset(new)


def test_the_mail_server_is_read_and_a_fault_hides_its_password(monkeypatch):
    monkeypatch.setenv("UQWEB_SMTP_URL", "smtps://uq:a%2Fb@mail.example.org")
    with pytest.raises(environment.ConfigurationError, match="UQWEB_MAIL_FROM"):
        environment.mail_server()
    monkeypatch.setenv("UQWEB_MAIL_FROM", "uq@example.org")
    assert environment.mail_server() == ("smtps", "mail.example.org", 465, "uq", "a/b", "uq@example.org")
    monkeypatch.setenv("UQWEB_SMTP_URL", "smtps://uq:hush/b@mail.example.org")
    with pytest.raises(environment.ConfigurationError, match="UQWEB_SMTP_URL") as fault:
        environment.mail_server()
    assert "hush" not in str(fault.value)
