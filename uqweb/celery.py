"""The Celery application. Its settings are the `CELERY_*` names of `uqweb.settings`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "uqweb.settings")

app = Celery("uqweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
