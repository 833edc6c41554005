from uqweb.celery import app
from uqweb.datasets.reading import read_version


@app.task(name="datasets.read")
def read_dataset(version_id: str) -> None:
    read_version(version_id)
