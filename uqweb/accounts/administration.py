"""What an administrator may do to accounts. The role gives no access to projects."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.urls import reverse

from uqweb.accounts.models import Policy, User


def require_administrator(user: User) -> None:
    if not User.objects.filter(pk=user.pk, is_active=True, is_superuser=True).exists():
        raise PermissionDenied("This needs an administrator of the server.")


@transaction.atomic
def change_account(*, account: User, user: User, active: bool | None = None, admin: bool | None = None) -> User:
    """Change what is given. Nobody can lock themselves out, so the server keeps an administrator."""
    require_administrator(user)
    if account == user and False in (active, admin):
        raise ValidationError("You cannot take away your own access. Ask another administrator.")
    account.refresh_from_db()
    if active is not None:
        account.is_active = active
    if admin is not None:
        account.is_staff = account.is_superuser = admin
    account.save()
    return account


def reset_path(*, account: User, user: User) -> str:
    """The link of django-allauth that sets a new password. It dies when it is used or the account signs in."""
    require_administrator(user)
    if not account.is_active:
        raise ValidationError(f"The account of {account} is deactivated. Activate it first.")
    key = default_token_generator.make_token(account)
    return reverse("account_reset_password_from_key", args=[user_pk_to_url_str(account), key])


def signup_is_open() -> bool:
    return Policy.objects.filter(open_signup=True).exists()


def set_signup(*, user: User, is_open: bool) -> None:
    require_administrator(user)
    Policy.objects.update_or_create(pk=1, defaults={"open_signup": is_open})
