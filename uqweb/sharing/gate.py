"""Who gets through a link: its holder, while it lasts, and with its password if it has one."""

from datetime import timedelta
from math import ceil

from django.contrib.auth.hashers import check_password
from django.core.signing import BadSignature, TimestampSigner
from django.db import transaction
from django.db.models import F, Prefetch
from django.http import HttpResponseBase
from django.utils import timezone
from django.utils.cache import add_never_cache_headers

from uqweb.sharing.models import Entry, Share

ATTEMPTS = 10
ATTEMPTS_WITHIN = timedelta(minutes=15)
KEY_LASTS = timedelta(hours=12)


class Refused(Exception):
    """With the HTTP status that says why."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def find(token: str) -> Share:
    """The link, with its results. It rests while one of them, or its project, is in the bin."""
    entries = Prefetch("entries", Entry.objects.select_related("run__version", "run__started_by"))
    shares = Share.objects.select_related("project", "run", "created_by").prefetch_related(entries)
    share = shares.filter(token=token, project__deleted=None).first() if token.isalnum() else None
    if share is None or share.is_paused:
        raise Refused(404, "This link does not work. Check the address, or ask the person who sent it for a new one.")
    if share.has_expired:
        raise Refused(410, "This link has expired. Ask the person who sent it for a new one.")
    return share


def unlock(share: Share, password: str) -> str:
    """The key that stands for the password from now on. An attempt counts before it is checked, so none slips by."""
    if share.has_password:
        _count_attempt(share)
        if not check_password(password, share.password_hash):
            raise Refused(403, "This is not the password. Check it with the person who sent the link.")
        Share.objects.filter(pk=share.pk, attempts__gt=0).update(attempts=F("attempts") - 1)
    return _signer(share).sign("open")


def is_unlocked(share: Share, key: str) -> bool:
    try:
        return not share.has_password or bool(_signer(share).unsign(key, max_age=KEY_LASTS))
    except BadSignature:
        return False


def keep_private(response: HttpResponseBase) -> None:
    """The address is the secret, so it is kept from search engines, caches and other sites."""
    add_never_cache_headers(response)
    response["X-Robots-Tag"] = "noindex, nofollow"
    response["Referrer-Policy"] = "no-referrer"


@transaction.atomic
def _count_attempt(share: Share) -> None:
    row, now = Share.objects.filter(pk=share.pk), timezone.now()
    row.filter(attempts_since__lte=now - ATTEMPTS_WITHIN).update(attempts=0, attempts_since=now)
    if not row.filter(attempts__lt=ATTEMPTS).update(attempts=F("attempts") + 1):
        minutes = ceil((share.attempts_since + ATTEMPTS_WITHIN - now) / timedelta(minutes=1))
        raise Refused(429, f"Too many wrong passwords were tried. Try again in {max(minutes, 1)} min.")


def _signer(share: Share) -> TimestampSigner:
    return TimestampSigner(salt=f"sharing.{share.pk}")
