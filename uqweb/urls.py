"""Every route: each app brings its pages in `urls` and its part of the REST API in `api`."""

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from uqweb.health import healthz, readyz
from uqweb.openapi import Generator

APPS = [
    "accounts",
    "projects",
    "datasets",
    "studies",
    "runs",
    "surrogates",
    "simulators",
    "sharing",
    "comments",
    "bin",
    "search",
    "exports",
]

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("readyz", readyz, name="readyz"),
    path("accounts/", include("uqweb.accounts.allauth_urls")),
    *(path("", include(f"uqweb.{app}.urls")) for app in APPS),
    path("api/v1/schema/", SpectacularAPIView.as_view(generator_class=Generator), name="schema"),
    *(path("api/v1/", include(f"uqweb.{app}.api")) for app in APPS),
]

handler400 = "uqweb.errors.bad_request"
handler403 = "uqweb.errors.forbidden"
handler404 = "uqweb.errors.not_found"
handler500 = "uqweb.errors.server_error"
