import re

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.urls import reverse
from rest_framework.test import APIClient

from uqweb.accounts.models import Token, User
from uqweb.accounts.services import create_first_user, create_token, create_user, setup_path

pytestmark = pytest.mark.django_db


def setup_form(password, username="owner"):
    return {"username": username, "password1": password, "password2": password}


def status_with(secret):
    return APIClient().get("/api/v1/projects/", headers={"Authorization": f"Token {secret}"}).status_code


def test_the_setup_link_makes_the_administrator_and_lands_on_the_examples(client, password):
    response = client.post(setup_path(), setup_form(password), follow=True)
    assert "Worked examples" in response.text
    assert User.objects.get().is_superuser


def test_the_setup_link_works_once(client, owner, password):
    assert client.post(setup_path(), setup_form(password, "outsider")).status_code == 410
    with pytest.raises(PermissionDenied):
        create_first_user(username="outsider", password=password)


def test_setup_needs_the_token_which_no_page_shows(client, password):
    assert client.post("/setup/guess/", setup_form(password)).status_code == 404
    page = client.get("/", follow=True).text
    assert "There is no account yet" in page
    assert setup_path() not in page


def test_setup_refuses_a_weak_password_and_keeps_the_name(client):
    response = client.post(setup_path(), setup_form("short"))
    assert "too short" in response.text
    assert 'value="owner"' in response.text
    assert not User.objects.exists()


def test_sign_up_is_closed(client, password):
    assert "Sign-up is closed" in client.post(reverse("account_signup"), setup_form(password)).text
    assert not User.objects.exists()


def test_names_that_differ_only_in_case_are_one_name(owner, password):
    with pytest.raises(ValidationError, match="already an account"):
        create_user(username="Owner", password=password)


def test_sign_in_returns_to_the_page_asked_for_and_sign_out_ends_it(client, project, password):
    url = project.get_absolute_url()
    assert f'name="next" value="{url}"' in client.get(url, follow=True).text
    assert client.post(reverse("account_login"), {"login": "Owner", "password": password, "next": url}).url == url
    client.post(reverse("account_logout"))
    assert client.get(url).status_code == 302


def test_repeated_wrong_passwords_block_the_name(client, owner, password):
    for _ in range(5):
        assert "not correct" in client.post(reverse("account_login"), {"login": "owner", "password": "wrong"}).text
    assert "Too many" in client.post(reverse("account_login"), {"login": "owner", "password": password}).text


def test_changing_the_password_signs_out_other_browsers(owner, owner_client, client_for, password):
    other, new = client_for(owner), "another long phrase"
    owner_client.post(reverse("account_change_password"), {"oldpassword": password, "password1": new, "password2": new})
    assert User.objects.get().check_password(new)
    assert (owner_client.get("/").status_code, other.get("/").status_code) == (200, 302)


def test_a_token_is_shown_once_stored_hashed_and_revocable(owner_client):
    page = owner_client.post(reverse("accounts:tokens"), {"name": "Script"})
    secret = re.search(r'id="secret" value="(\w+)"', page.text)[1]
    assert "no-store" in page["Cache-Control"]
    assert secret not in owner_client.get(reverse("accounts:tokens")).text
    assert secret not in str(Token.objects.values().get())
    assert status_with(secret) == 200
    assert Token.objects.get().last_used is not None
    owner_client.post(reverse("accounts:revoke_token", args=[Token.objects.get().pk]))
    assert status_with(secret) == 401


def test_tokens_through_the_api(api):
    made = api.post("/api/v1/tokens/", {"name": "Script"}).json()
    assert status_with(made["token"]) == 200
    assert made["token"] not in api.get("/api/v1/tokens/").text
    assert api.delete(f"/api/v1/tokens/{made['id']}/").status_code == 204
    assert status_with(made["token"]) == 401


def test_no_one_else_can_see_or_revoke_a_token(owner, outsider, client_for, api_for):
    token, secret = create_token(user=owner, name="Script")
    assert "Script" not in api_for(outsider).get("/api/v1/tokens/").text
    assert api_for(outsider).delete(f"/api/v1/tokens/{token.pk}/").status_code == 404
    assert client_for(outsider).post(reverse("accounts:revoke_token", args=[token.pk])).status_code == 404
    assert status_with(secret) == 200


def test_the_token_of_an_inactive_account_is_refused(owner):
    _, secret = create_token(user=owner, name="Script")
    User.objects.update(is_active=False)
    assert status_with(secret) == 401
