from urllib.parse import urlsplit

import pytest
import requests
from django.test import Client
from django.urls import reverse

from uqweb import environment
from uqweb.accounts.models import Policy, User

START = "/accounts/oidc/sso/login/"


def sign_in(client, **data):
    url = client.post(START, data)["Refresh"].removeprefix("0; url=")
    assert "code_challenge=" in url
    return client.get(requests.get(url, allow_redirects=False).headers["Location"], follow=True).text


def test_without_a_provider_there_is_no_button(client, owner):
    assert START not in client.get(reverse("account_login")).text
    assert client.post(START).status_code == 404


def test_the_provider_alone_admits_nobody_not_even_a_namesake(provider, client, owner):
    User.objects.update(email="owner@example.org")
    provider.claims |= {"preferred_username": "owner", "email": "owner@example.org", "email_verified": True}
    assert "Sign-up is closed" in sign_in(client)
    assert "Sign-up is closed" in sign_in(client, next="/join/unknown/")
    sign_in(client, process="connect")
    assert (User.objects.count(), client.get("/").status_code) == (1, 302)


def test_an_invitation_admits_one_person(provider, api, project, client):
    made = api.post(f"/api/v1/projects/{project.pk}/invitations/", {"role": "editor"}).json()
    path = urlsplit(made["url"]).path
    assert "<h1>Footbridge</h1>" in sign_in(client, next=path)
    assert "Footbridge" in sign_in(Client())
    assert "has no password" in client.get(reverse("account_change_password"), follow=True).text
    provider.claims["sub"] = "2"
    assert "Sign-up is closed" in sign_in(Client(), next=path)
    assert User.objects.count() == 2


def test_open_sign_up_gives_a_namesake_an_account_of_her_own(provider, client, project):
    Policy.objects.create(open_signup=True)
    provider.claims["preferred_username"] = "<Owner>"
    page = sign_in(client)
    assert "Owner2" in page
    assert "Footbridge" not in page


def test_an_account_connects_and_then_signs_in_until_it_is_deactivated(provider, owner_client, project):
    assert "You can sign in with" in sign_in(owner_client, process="connect")
    assert "Footbridge" in sign_in(Client())
    User.objects.update(is_active=False)
    assert "deactivated" in sign_in(Client())


def test_a_failure_returns_to_the_sign_in_page(provider, client, owner):
    assert "has failed" in client.get(START + "callback/?code=1&state=unknown", follow=True).text
    provider.claims["aud"] = "another client"
    assert "has failed" in sign_in(client)
    provider.down = True
    assert "has failed" in client.post(START, follow=True).text


@pytest.mark.parametrize(("name", "value"), [("UQWEB_OIDC_CLIENT_ID", ""), ("UQWEB_OIDC_ISSUER", "id.example.org")])
def test_a_bad_setting_is_named(provider, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(environment.ConfigurationError, match=name):
        environment.openid_providers()
