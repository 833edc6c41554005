"""Who is behind a request."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from uqweb.accounts.administration import require_administrator
from uqweb.accounts.models import Token, User
from uqweb.accounts.services import use_token


class TokenAuthentication(authentication.TokenAuthentication):
    """`Authorization: Token …`, checked against the stored digests."""

    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        """A token that is limited to a study gets only into views that say `open_to_study_tokens`."""
        found = super().authenticate(request)
        if found and (study := found[1].study_id):
            view = (request.parser_context or {}).get("view")
            if not (view and getattr(view, "open_to_study_tokens", False) and view.kwargs["id"] == study):
                raise PermissionDenied(f"This token only lets an agent run the simulator of the study {study}.")
        return found

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        token = use_token(key)
        if token is None:
            raise AuthenticationFailed("This token is unknown or revoked. Make a new one on the page API tokens.")
        return token.user, token


def signed_in(request: HttpRequest) -> User:
    """The user of a view that requires one."""
    if not request.user.is_authenticated:
        raise PermissionDenied("Sign in first.")
    return request.user


def administrator(request: HttpRequest) -> User:
    """The user of a view that requires an administrator."""
    require_administrator(user := signed_in(request))
    return user
