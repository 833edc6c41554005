"""The rules for accounts, the setup link and API tokens."""

import secrets
from datetime import timedelta
from hashlib import sha256
from typing import TYPE_CHECKING

from allauth.account.models import EmailAddress
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from uqweb.accounts.models import Token, User

if TYPE_CHECKING:
    from uqweb.studies.models import Study


def create_user(*, username: str, password: str | None, email: str = "", admin: bool = False) -> User:
    """An account. Without a password it can be used only through API tokens or single sign-on."""
    user = User(username=username, email=email.lower(), is_staff=admin, is_superuser=admin)
    user.full_clean(exclude=["password"], validate_unique=False)
    if User.objects.filter(username__iexact=user.username).exists():
        raise ValidationError({"username": f'There is already an account named "{username}". Choose another name.'})
    if password is not None:
        validate_password(password, user)
    user.set_password(password)
    user.save()
    return user


@transaction.atomic
def change_email(*, user: User, email: str) -> None:
    EmailAddress.objects.filter(user=user).delete()  # django-allauth's copy, by which the old address would still work
    user.email = email.lower()
    user.save(update_fields=["email"])


def needs_setup() -> bool:
    return not User.objects.exists()


def setup_path() -> str:
    """The link that creates the first account. It follows from the secret key, and dies when an account exists."""
    return reverse("accounts:setup", args=[_setup_token()])


def is_setup_token(token: str) -> bool:
    return constant_time_compare(token, _setup_token())


def _setup_token() -> str:
    return salted_hmac("uqweb.accounts.setup", "first account", algorithm="sha256").hexdigest()[:32]


@transaction.atomic
def create_first_user(*, username: str, password: str, email: str = "") -> User:
    if not needs_setup():
        raise PermissionDenied("This server has its first account already. Sign in instead.")
    return create_user(username=username, password=password, email=email, admin=True)


def create_token(*, user: User, name: str, study: "Study | None" = None) -> tuple[Token, str]:
    """A new token and its secret, which cannot be had again."""
    secret = f"uqweb_{secrets.token_hex(24)}"
    token = Token(user=user, name=name, study=study, prefix=secret[:12], digest=digest(secret))
    token.full_clean(exclude=["last_used"])
    token.save()
    return token, secret


def use_token(secret: str) -> Token | None:
    """The token of this secret if its account is active. Use is noted once a minute, to keep polling free of writes."""
    token = Token.objects.select_related("user").filter(digest=digest(secret), user__is_active=True).first()
    now = timezone.now()
    if token and (token.last_used is None or now - token.last_used > timedelta(minutes=1)):
        Token.objects.filter(pk=token.pk).update(last_used=now)
    return token


def digest(secret: str) -> str:
    return sha256(secret.encode()).hexdigest()  # 192 random bits need neither salt nor stretching
