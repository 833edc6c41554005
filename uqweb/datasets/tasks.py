import threading

from uqweb.celery import app
from uqweb.datasets.reading import read_version, send_next

_reading = threading.Lock()


@app.task(name="datasets.read")
def read_dataset(version_id: str) -> None:
    """One at a time in a worker, so that large files take neither all of its threads nor all of its memory."""
    if _reading.acquire(blocking=False):
        try:
            read_version(version_id)
        finally:
            _reading.release()
        send_next()
