"""The manifest of a review bundle. Unknown keys and roles are passed over, so that later releases can add some."""

import platform
from importlib.metadata import version
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from analyses.version import __version__

MANIFEST = "manifest.json"
FORMAT = 1
MOST_RESULTS = 100
LIBRARIES = ("numpy", "scipy", "pydantic", "python-calamine")

# An imported result carries these.
IMPORTED_CAVEAT = "this result was imported and not recomputed"
IMPORTED_WARNING = (
    "This result was imported from a review bundle, and this server has not recomputed it. "
    "Run the study again, or check the bundle with “uqweb verify”, before relying on it."
)


class File(BaseModel):
    role: Annotated[str, Field(description="`study`, `result`, `data`, `surrogate` or `runs`.")]
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    name: Annotated[str, Field(description="What studies call a file of data, or a surrogate.")] = ""


class Entry(BaseModel):
    """One result. Its files are named by their paths in the zip."""

    analysis: str
    seed: Annotated[int, Field(ge=0, lt=2**63)]
    study: str
    result: str
    data: list[str] = []
    surrogates: list[str] = []
    runs: Annotated[str, Field(description="Those of an external simulator that the result used.")] = ""
    author: Annotated[str, Field(max_length=200)] = ""
    finished: AwareDatetime | None = None


class Manifest(BaseModel):
    format: Literal[1]
    title: str
    created: AwareDatetime
    software: Annotated[dict[str, str], Field(description="Of the server when it wrote the bundle.")]
    results: Annotated[list[Entry], Field(min_length=1, max_length=MOST_RESULTS)]
    files: dict[str, File]


def software() -> dict[str, str]:
    own = {"uqweb": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in LIBRARIES} | {"platform": f"{platform.system()} {platform.machine()}"}
