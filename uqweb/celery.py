"""The Celery application. Its settings are the `CELERY_*` names of `uqweb.settings`."""

import os
import time
from pathlib import Path
from typing import Any
from uuid import uuid4

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES, filesystem
from kombu.utils.json import dumps


class WholeMessages(filesystem.Channel):
    """Kombu names a message's file before it fills it, and a worker that finds it empty stops. This names it last."""

    def _put(self, queue: str, message: Any, **options: Any) -> None:
        unfinished = Path(self.data_folder_out, f"{time.time_ns()}_{uuid4()}")
        unfinished.write_text(dumps(message), encoding="utf-8")
        unfinished.rename(f"{unfinished}.{queue}.msg")


class FolderTransport(filesystem.Transport):
    Channel = WholeMessages


TRANSPORT_ALIASES["filesystem"] = "uqweb.celery:FolderTransport"
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "uqweb.settings")

app = Celery("uqweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
