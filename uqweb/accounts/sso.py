"""Signing in through an OpenID Connect provider. Being known to the provider is not an invitation."""

import logging
import re
from contextlib import suppress
from itertools import chain, count
from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse, SignupClosedException
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from allauth.socialaccount.providers.openid_connect import views
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import Resolver404, resolve, reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from uqweb.accounts.administration import signup_is_open
from uqweb.accounts.models import User
from uqweb.accounts.services import create_user
from uqweb.projects import invitations

logger = logging.getLogger(__name__)


class SocialAdapter(DefaultSocialAccountAdapter):
    @transaction.atomic
    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        """Make a newcomer's account, if she may have one. An equal name or address never opens an existing account."""
        if sociallogin.is_existing or sociallogin.state.get("process") == "connect":
            return
        secret = _invitation_secret(sociallogin.state.get("next") or "")
        username = _free_name(sociallogin.user.username or sociallogin.user.email.partition("@")[0])
        if invitation := invitations.find(secret):
            user = invitations.accept_as_newcomer(secret=secret, username=username, password=None)
            sociallogin.state["next"] = invitation.project.get_absolute_url() if invitation.project else None
        elif signup_is_open():
            user = create_user(username=username, password=None)
        else:
            raise SignupClosedException
        sociallogin.connect(request, user)

    def get_connect_redirect_url(self, request: HttpRequest, socialaccount: object) -> str:
        return reverse("accounts:profile")

    def on_authentication_error(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        raise ImmediateHttpResponse(_failed(request, kwargs.get("exception")))


@never_cache
@require_POST
def start(request: HttpRequest, provider_id: str) -> HttpResponse:
    """Goes on through a page, because the content security policy stops a form from redirecting to another site."""
    try:
        url = views.login(request, provider_id)["Location"]
    except (OSError, KeyError) as error:  # the provider is down, or its configuration lacks an endpoint
        return _failed(request, error)
    response = render(request, "accounts/sso_redirect.html", {"url": url})
    response["Refresh"] = f"0; url={url}"
    return response


def finish(request: HttpRequest, provider_id: str) -> HttpResponse:
    try:
        return views.callback(request, provider_id)
    except (OSError, KeyError) as error:
        return _failed(request, error)


def _failed(request: HttpRequest, cause: Exception | None) -> HttpResponse:
    if cause:
        logger.error("Single sign-on failed (%r). Check the provider and the UQWEB_OIDC_ settings.", cause)
    messages.error(request, "Single sign-on was cancelled or has failed. Try again, or tell an administrator.")
    return redirect("accounts:profile" if request.user.is_authenticated else "account_login")


def _invitation_secret(path: str) -> str:
    """Of the invitation on whose page the sign-in began, if it did."""
    with suppress(Resolver404):
        match = resolve(path)
        if match.view_name == "projects:invitation":
            return match.kwargs["token"]
    return ""


def _free_name(wanted: str) -> str:
    stem = re.sub(r"[^\w.@+-]", "", User.normalize_username(wanted))[:100] or "user"
    names = chain([stem], (f"{stem}{number}" for number in count(2)))
    return next(name for name in names if not User.objects.filter(username__iexact=name).exists())
