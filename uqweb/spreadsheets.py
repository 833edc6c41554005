"""CSV for spreadsheets and scripts. Nothing here needs Django."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")


def inert(text: str) -> str:
    """A spreadsheet would take these as formulas."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_file(header: Sequence[str], columns: Sequence[Iterable[float | str]]) -> bytes:
    """Numbers keep every digit. The byte order mark, which Excel needs and scripts trip over, comes only if needed."""
    text = io.StringIO()
    rows = [header, *zip(*columns, strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def _cell(value: float | str) -> float | str:
    return inert(value.replace("\r", "\n")) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value
