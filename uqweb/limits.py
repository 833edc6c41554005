"""The limits on what users may ask for. Part of the settings, so free of Django. See docs/limits.md."""

from uqweb import environment

REQUEST_RATE = environment.positive_integer("UQWEB_REQUEST_RATE", 6000)  # a minute, for each caller
PROJECT_STORAGE = environment.positive_integer("UQWEB_PROJECT_STORAGE", 10_240)  # MB
LARGEST_UPLOAD = 512  # MB in one request

GUARDS: list[str] = ["uqweb.guards.request_size", "uqweb.guards.request_rate"]  # middleware
