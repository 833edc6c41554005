"""Real results, and bundles with something changed."""

import hashlib
import io
import json
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import analyses
from tests.studies import queued_run
from uqweb.datasets.services import project_tables
from uqweb.runs.lease import Lease

FORMAT_1 = Path(__file__).parent / "reference" / "bundle-format-1.zip"  # every release must open it: never rewrite it
RESULT, STUDY, DATA = "results/1/result.json", "results/1/study.toml", "data/1/coupons.csv"


def computed_run(project, user, **options):
    run = queued_run(project, user, **options)
    context = analyses.Context(tables=project_tables(project))
    Lease.claim(run.pk).finish(analyses.run(run.document, only=run.analysis, context=context)["analyses"][run.analysis])
    run.refresh_from_db()
    return run


def unzipped(content=None):
    with ZipFile(io.BytesIO(content) if content else FORMAT_1) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def changed(changes, *, reseal=False):
    """The bundle of format 1 with files replaced, or removed for `None`. Resealed, its checksums match them."""
    files = {name: content for name, content in (unzipped() | changes).items() if content is not None}
    if reseal:
        manifest = json.loads(files["manifest.json"])
        for name in changes:
            manifest["files"][name]["sha256"] = hashlib.sha256(files[name]).hexdigest()
        files["manifest.json"] = json.dumps(manifest)
    return zipped(files)


def with_result(**fields):
    document = json.loads(unzipped()[RESULT])
    document["analyses"]["safety"] |= fields
    return changed({RESULT: json.dumps(document).encode()}, reseal=True)


def with_manifest(edit):
    manifest = json.loads(unzipped()["manifest.json"])
    edit(manifest)
    return changed({"manifest.json": json.dumps(manifest)})
