"""What the pages of accounts need to know of the server."""

from django import template
from django.conf import settings

from uqweb.accounts import administration

register = template.Library()
register.simple_tag(administration.signup_is_open)


@register.simple_tag
def mail_configured() -> bool:
    return settings.MAIL_CONFIGURED


@register.simple_tag
def sso_name() -> str:
    """Empty if there is no provider."""
    return next((app["name"] for app in settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"]), "")
