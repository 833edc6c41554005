"""Django's settings. What an operator can change comes from the environment: see docs/operating.md."""

import ssl
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.http.request import split_domain_port

from uqweb import backends, environment
from uqweb.limits import GUARDS
from uqweb.logs import LOGGING as LOGGING


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec is not None and spec.origin is not None  # noqa: PT018
    return Path(spec.origin).parent


DATA_DIR = environment.data_folder()
PUBLIC_URL = environment.public_url()
SECRET_KEY = environment.secret_key(DATA_DIR)
RUN_TIME_LIMIT = environment.positive_integer("UQWEB_RUN_TIME_LIMIT", 3600)  # seconds
RUN_MEMORY_LIMIT = environment.positive_integer("UQWEB_RUN_MEMORY_LIMIT", 4096)  # MB
SIMULATOR_LEASE = environment.positive_integer("UQWEB_SIMULATOR_LEASE", 60)  # seconds
DEBUG = False

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django_htmx",
    "drf_spectacular",
    "rest_framework",
    "uqweb.accounts",
    "uqweb.projects",
    "uqweb.datasets",
    "uqweb.studies",
    "uqweb.runs",
    "uqweb.surrogates",
    "uqweb.simulators",
    "uqweb.sharing",
    "uqweb.comments",
    "uqweb.bin",
    "uqweb.search",
    "uqweb.exports",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "uqweb.middleware.content_security_policy",
    "uqweb.middleware.StaticFiles",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "uqweb.middleware.Common",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "uqweb.middleware.sign_in_from_htmx",
    *GUARDS,
]

ROOT_URLCONF = "uqweb.urls"
WSGI_APPLICATION = "uqweb.wsgi.application"
LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"

# Addresses
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(split_domain_port(PUBLIC_URL.partition("://")[2])[0])
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PUBLIC_URL.startswith("https:")
if SESSION_COOKIE_SECURE:
    SECURE_SSL_REDIRECT = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")  # for other WSGI servers than `uqweb serve`
    SECURE_HSTS_SECONDS = 180 * 24 * 3600
    SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]  # HSTS for other hosts is the domain owner's choice
SESSION_COOKIE_NAME = "uqweb_session"
CSRF_FAILURE_VIEW = "uqweb.errors.csrf_failure"

# Storage. Every atomic() block takes SQLite's write lock at once, so never compute inside one.
DATABASES = {"default": backends.database(DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
MEDIA_ROOT = backends.files_folder(DATA_DIR)
STORAGES = {
    "default": backends.file_storage(),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * 2**20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000

# Pages
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_package_folder("frontend") / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

# Static files are served from where they are installed, and browsers ask whether their copy is still current.
STATIC_URL = "/static/"
STATICFILES_DIRS = [_package_folder("frontend") / "static", ("plotly", _package_folder("plotly") / "package_data")]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0

# Accounts
AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "projects:list"
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_ADAPTER = "uqweb.accounts.adapter.AccountAdapter"
ACCOUNT_FORMS = {
    "login": "uqweb.accounts.forms.LoginForm",
    "change_password": "uqweb.accounts.forms.ChangePasswordForm",
    "reset_password": "uqweb.accounts.forms.ResetPasswordForm",
    "reset_password_from_key": "uqweb.accounts.forms.ResetPasswordKeyForm",
}
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_DEFAULT_HTTP_PROTOCOL = "https" if SESSION_COOKIE_SECURE else "http"
PASSWORD_RESET_TIMEOUT = 24 * 3600
SOCIALACCOUNT_ADAPTER = "uqweb.accounts.sso.SocialAdapter"
SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": environment.openid_providers()}}

# Mail
_scheme, EMAIL_HOST, EMAIL_PORT, EMAIL_HOST_USER, EMAIL_HOST_PASSWORD, DEFAULT_FROM_EMAIL = environment.mail_server()
EMAIL_USE_TLS, EMAIL_USE_SSL = _scheme == "smtp+starttls", _scheme == "smtps"
EMAIL_TIMEOUT = 10
MAIL_CONFIGURED = bool(EMAIL_HOST)

# API
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "uqweb.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "uqweb.api.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_PAGINATION_CLASS": "uqweb.api.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "uqweb.errors.api_exception_handler",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "uqweb",
    "DESCRIPTION": "Bounds on outputs and failure probabilities when data are scarce.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",  # the dialect of the engine's pydantic schemas
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_NAME_OVERRIDES": {
        "DatasetStatusEnum": "uqweb.datasets.models.Status",
        "RunStatusEnum": "uqweb.runs.models.Status",
        "SimulatorRunStatusEnum": "uqweb.simulators.models.Outcome",
    },
}

# Jobs. The database row is the truth about a job; a message only wakes a worker.
REDIS_URL = backends.redis_url()
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if REDIS_URL:
    CELERY_BROKER_URL = REDIS_URL
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 4}  # within a run's lease
    CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # a worker waits for Redis to come back
    if REDIS_URL.startswith("rediss:"):
        CELERY_BROKER_USE_SSL = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
else:
    CELERY_BROKER_URL = "filesystem://localhost"
    CELERY_BROKER_TRANSPORT = "uqweb.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(DATA_DIR / "queue"),
        "data_folder_out": str(DATA_DIR / "queue"),
        "polling_interval": 0.1,
    }
CELERY_TASK_ACKS_LATE = False
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_POOL = "threads"  # a thread only watches the child process that computes
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False

from uqweb.limits import *  # noqa: E402, F403
from uqweb.runs.config import *  # noqa: E402, F403
