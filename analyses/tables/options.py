"""The `read` keys of a study, the limits on a file, and the reader's error."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from analyses.schema import Count, Spec, expecting

MAX_BYTES = 200 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_WITH_FIELDS = 16_384  # as in a spreadsheet

WHITESPACE = "whitespace"
ALIGNED = "aligned"
NO_SEPARATOR = "none"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": WHITESPACE, " ": WHITESPACE}


class ReadOptions(Spec):
    """Overrides of what the reader detects. A key that is left out is detected."""

    sheet: Annotated[str | Annotated[Count, Field(ge=0)], expecting("a sheet's name or 0-based number")] | None = Field(
        default=None, title="Sheet", description="The name of a workbook's sheet, or its 0-based number."
    )
    encoding: str | None = Field(
        default=None, title="Encoding", description='Such as "utf-8", "cp1252" or "shift_jis".'
    )
    separator: str | None = Field(
        default=None,
        title="Separator",
        description='One character, "whitespace", "aligned", or "none" for a single column.',
    )
    decimal: Literal[".", ","] | None = Field(default=None, title="Decimal mark")
    header_row: Annotated[Count, Field(ge=0)] | None = Field(
        default=None, title="Header row", description="The 1-based row that names the columns; 0 for none."
    )
    skip_rows: list[Annotated[Count, Field(ge=1)]] | None = Field(
        default=None, title="Rows to skip", description="1-based rows to leave out."
    )
    missing: list[str] | None = Field(
        default=None,
        title="Missing values",
        description="Cell texts that stand for a missing value, beside the usual ones.",
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                b"0000".decode(name, "ignore")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not a known encoding. Try "utf-8", "cp1252" or "utf-16".') from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_separator(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = _SEPARATOR_NAMES.get(text, text)
        if text in (WHITESPACE, ALIGNED, NO_SEPARATOR) or (len(text) == 1 and text not in '"\r\n\0'):
            return text
        raise ValueError(f'Found "{text}". Enter one character, "whitespace", "aligned" or "none".')

    def replacing(self, **keys: Any) -> "ReadOptions":
        """A copy with these keys set; a key given as None is left out."""
        merged = self.model_dump() | keys
        return ReadOptions(**{key: value for key, value in merged.items() if value is not None})


class TableError(ValueError):
    """A file, or a cell of it, cannot be read for sure.

    `option` is the `read` key that settles it, and `choices` are labelled overrides to offer, each of which
    includes the overrides that were given. `row` counts from 1 in the file; `column` is a column's name.
    """

    def __init__(
        self,
        message: str,
        *,
        option: str | None = None,
        choices: Iterable[tuple[str, ReadOptions]] = (),
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = list(choices)
        self.row = row
        self.column = column


def check_size(name: str, *, size: int = 0, rows: int = 0, columns: int = 0, of_fields: int | None = None) -> None:
    """Until the header is known, any of the columns may be `of_fields`."""
    if size > MAX_BYTES:
        raise TableError(f"{name} is larger than {MAX_BYTES // 2**20} MB. Split it, or leave out unused columns.")
    if rows > MAX_ROWS:
        raise TableError(f"{name} has more than {MAX_ROWS:,} rows. Split it, or thin it out.")
    if columns > MAX_WITH_FIELDS or (of_fields is not None and columns - of_fields > MAX_COLUMNS):
        raise TableError(
            f"{name} has more than {MAX_COLUMNS:,} columns, or {MAX_WITH_FIELDS:,} with those of fields. "
            "Put each quantity in a column, not in a row."
        )
