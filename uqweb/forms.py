"""What the apps' forms share."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.views.decorators.http import require_http_methods

form_methods = require_http_methods(["GET", "HEAD", "POST"])


@contextmanager
def refusal_as_message(request: HttpRequest) -> Iterator[None]:
    """For a button that has no form to show an error in: the next page says why a service refused."""
    try:
        yield
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
