"""Mail that leaves the server. It is plain text, and a mail server that fails never fails a request."""

import logging

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string

logger = logging.getLogger(__name__)


def send(template: str, *, to: str, **context: object) -> bool:
    """Whether the mail server took `mail/TEMPLATE.txt`, whose first line is the subject."""
    if not settings.MAIL_CONFIGURED:
        return False
    one_line = {name: " ".join(str(value).split()) for name, value in context.items()}
    subject, _, body = render_to_string(f"mail/{template}.txt", one_line).partition("\n")
    try:
        send_mail(subject, body.strip() + "\n", None, [to])
    except (OSError, ValueError) as error:
        logger.error("A mail was not sent (%s). Check UQWEB_SMTP_URL.", error)
        return False
    return True
