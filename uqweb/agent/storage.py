"""Files that survive a kill or a power cut."""

import os
from pathlib import Path
from uuid import uuid4


def append(path: Path, text: str) -> None:
    with path.open("ab") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def replace(path: Path, text: str) -> None:
    """A reader finds the old file or the new, never a part."""
    draft = path.with_name(f"{uuid4().hex}.part")
    try:
        append(draft, text)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
