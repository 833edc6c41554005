"""The file of a surrogate: one .npz with plain arrays, and JSON that says what it is and how the arrays fit together.

The names of the stored classes and of their fields are the format. To change one, raise FORMAT and read both.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter

from analyses.errors import StudyError, invalid
from analyses.formula import Name
from analyses.numerics.arrays import Array
from analyses.schema import Count, Number, Range

FORMAT = 2
"""It adds the coordinates of fields. A surrogate without any is written as format 1."""
_LARGEST = 500 * 2**20


class _Manifest(BaseModel, defer_build=True):
    format: Literal[1, 2]
    inputs: Annotated[list[Name], Field(min_length=1, max_length=1000)]
    output: Name
    units: dict[str, str]
    method: Annotated[str, Field(max_length=40)]
    runs: Annotated[Count, Field(ge=1, le=10**9)]
    loo_error: Number
    purpose: Annotated[str, Field(max_length=200)]
    domain: dict[str, Range]


def check(manifest: Mapping[str, Any]) -> None:
    _Manifest.model_validate(manifest)


def check_doubts(doubt: Any, caveats: Any) -> None:
    TypeAdapter(tuple[Number, list[str]]).validate_python((doubt, caveats))


def write(manifest: Mapping[str, Any], root: Any) -> bytes:
    """The same surrogate gives the same bytes."""
    arrays: dict[str, Array] = {}

    def packed(node: Any) -> Any:
        if isinstance(node, np.ndarray):
            arrays[name := f"array_{len(arrays)}"] = node
            return {"array": name}
        if is_dataclass(node):
            stated = (field.name for field in fields(node) if field.default is not None or getattr(node, field.name))
            parts = {name.lstrip("_"): packed(getattr(node, name)) for name in stated}
            return {"class": type(node).__name__, "fields": parts}
        if isinstance(node, list):
            return {"list": [packed(item) for item in node]}
        return {"value": node.item() if isinstance(node, np.generic) else node}

    text, buffer = json.dumps({**manifest, "structure": packed(root)}, allow_nan=False, indent=1), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("manifest.json"), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def read(content: bytes, classes: Mapping[str, type]) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST:
            raise invalid(f"This surrogate unpacks to more than {_LARGEST // 2**20} MB.")
        manifest = json.loads(archive.read("manifest.json"))
        if manifest["format"] not in range(1, FORMAT + 1):
            raise invalid(f"This surrogate has format {manifest['format']!r}. A newer release of uqweb opens it.")
        unread = set(archive.namelist())

        def unpacked(node: Mapping[str, Any]) -> Any:
            if "array" in node:
                unread.remove(name := f"{node['array']}.npy")  # each only once, so that the size limit holds
                with archive.open(name) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)
            if "class" in node:
                kind = classes[node["class"]]
                parts = {field.name: node["fields"].get(field.name.lstrip("_")) for field in fields(kind)}
                return kind(**{name: unpacked(part) for name, part in parts.items() if part is not None})
            return [unpacked(item) for item in node["list"]] if "list" in node else node["value"]

        return unpacked(manifest["structure"])


@contextmanager
def refusing_damage() -> Iterator[None]:
    """A damaged file can fail in any way at all, and all of them mean the same to its reader."""
    try:
        with np.errstate(all="ignore"):
            yield
    except StudyError:
        raise
    except Exception:
        raise invalid("This is not a surrogate of uqweb, or it is damaged. Download its .npz file again.") from None
