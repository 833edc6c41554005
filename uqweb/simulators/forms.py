from collections.abc import Callable
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from analyses.errors import StudyError, under
from analyses.schema import validate
from analyses.tables import MAX_BYTES, ReadOptions, Table, TableError, read_table
from uqweb.simulators.uploads import Receipt


def table_in(file: UploadedFile, read: Any = None) -> Table:
    """Raises `StudyError` about `read`, or `TableError`."""
    with under("read"):
        options = validate(ReadOptions, read or {})
    return read_table(file.read(MAX_BYTES + 1), file.name or "The file", options)


class TableForm(forms.Form):
    file = forms.FileField(help_text="CSV, text, Excel or OpenDocument.")
    read = forms.JSONField(required=False)

    choices: list[tuple[str, str]] = []
    """If the file can be read in several ways: a label and a value of `read` for each."""

    def submit(self, action: Callable[[Table], Receipt]) -> Receipt | None:
        if self.has_error("read"):
            self.add_error(None, "Choose again how to read the file.")
        try:
            return action(table_in(**self.cleaned_data)) if self.is_valid() else None
        except TableError as error:
            self.choices = [(label, read.model_dump_json(exclude_none=True)) for label, read in error.choices]
            self.add_error("file", str(error))
        except StudyError as error:
            self.add_error(None, str(error))
        return None
