"""The forms that bring a file in and correct how it is read."""

import re
from itertools import count, groupby
from typing import Any

from django import forms

from analyses.tables import MAX_ROWS
from uqweb.datasets.models import DatasetVersion
from uqweb.datasets.services import LONGEST_NAME
from uqweb.projects.models import Project

MOST_SKIPPED_BY_HAND = 10_000

LABELS: dict[str, dict[Any, str]] = {
    "encoding": {
        "utf-8": "UTF-8",
        "utf-16": "UTF-16",
        "cp1252": "Western European (Windows)",
        "cp1250": "Central European (Windows)",
        "cp1251": "Cyrillic (Windows)",
        "cp1253": "Greek (Windows)",
        "cp1254": "Turkish (Windows)",
        "cp850": "Western European (DOS)",
        "mac_roman": "Western European (Mac)",
        "shift_jis": "Japanese (Shift JIS)",
        "gb18030": "Simplified Chinese (GB 18030)",
        "big5": "Traditional Chinese (Big5)",
        "cp949": "Korean (Windows)",
    },
    "separator": {
        ",": "Comma",
        ";": "Semicolon",
        "\t": "Tab",
        "|": "Vertical bar",
        ":": "Colon",
        "whitespace": "Spaces",
        "aligned": "Aligned columns",
        "none": "None (one column)",
    },
    "decimal": {".": "Point (1.5)", ",": "Comma (1,5)"},
    "header_row": {0: "None"},
}


def shown(option: str, value: Any) -> str:
    """The value of a `read` option, in words."""
    if isinstance(value, list):
        return _as_ranges(value) if option == "skip_rows" else ", ".join(value) or "Only the usual"
    return LABELS.get(option, {}).get(value, str(value))


def _as_ranges(rows: list[int]) -> str:
    runs = ([row for _, row in run] for _, run in groupby(enumerate(sorted(set(rows))), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


class PasteForm(forms.Form):
    cells = forms.CharField(
        strip=False,  # a leading tab is an empty cell
        widget=forms.Textarea({"rows": 8, "class": "mono", "spellcheck": "false", "wrap": "off"}),
        help_text="Copy them from a spreadsheet with their header, or type one reading a line.",
        error_messages={"required": "Paste some cells here."},
    )
    name = forms.CharField(max_length=LONGEST_NAME, help_text="Studies know the dataset by this name.")

    def __init__(self, data: Any, *, project: Project) -> None:
        taken = set(project.datasets.values_list("name", flat=True))
        names = (f"Pasted cells {number}.txt" for number in count(1))
        super().__init__(data, initial={"name": next(name for name in names if name not in taken)})

    def clean_cells(self) -> str:
        if not self.cleaned_data["cells"].strip():
            raise forms.ValidationError(self.fields["cells"].error_messages["required"])
        return self.cleaned_data["cells"]


class ReadForm(forms.Form):
    """The overrides of a version. A field that is left empty is detected."""

    sheet = forms.ChoiceField(required=False)
    encoding = forms.ChoiceField(required=False)
    separator = forms.ChoiceField(required=False)
    decimal = forms.ChoiceField(required=False, label="Decimal mark")
    header_row = forms.IntegerField(required=False, min_value=0, help_text="As numbered in the file; 0 for none.")
    skip_rows = forms.CharField(required=False, label="Rows to skip", help_text="Such as 2, 14-16.")
    missing = forms.CharField(
        required=False,
        label="Missing values",
        widget=forms.Textarea({"rows": 1}),
        help_text="One a line, such as -999. Empty cells and NA always count.",
    )

    def __init__(self, data: Any, *, version: DatasetVersion) -> None:
        read, found = version.read, version.read_in_force
        lists = {"skip_rows": _as_ranges(read.get("skip_rows", [])), "missing": "\n".join(read.get("missing", []))}
        super().__init__(data, initial=read | lists)
        self.overrides = read
        sheets = _sheets(version)
        for option, labels in (LABELS | {"sheet": {sheet: sheet for sheet in sheets}}).items():
            field = self.fields[option]
            detected = (
                "Detect" if option in read or option not in found else f"Detected: {shown(option, found[option])}"
            )
            if isinstance(field, forms.ChoiceField):
                own = {read[option]: shown(option, read[option])} if option in read else {}
                field.choices = [("", detected), *(own | labels).items()]
            else:
                field.widget.attrs["placeholder"] = detected
        for option in ("encoding", "separator") if sheets else ("sheet",):
            if option not in read:
                del self.fields[option]

    def clean_sheet(self) -> str | int:
        """A sheet's number, which only the API sets, stays a number."""
        kept = self.overrides.get("sheet")
        return kept if kept is not None and str(kept) == self.cleaned_data["sheet"] else self.cleaned_data["sheet"]

    def clean_skip_rows(self) -> list[int]:
        rows: set[int] = set()
        for part in re.sub(r"\s*[-–]\s*", "-", self.cleaned_data["skip_rows"]).replace(",", " ").split():
            match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
            first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
            if not 1 <= first <= last <= 2 * MAX_ROWS:
                raise forms.ValidationError(f'"{part}" is not a row or a range of rows. Write them as 2, 14-16.')
            if len(rows) + last - first >= MOST_SKIPPED_BY_HAND:
                raise forms.ValidationError(f"At most {MOST_SKIPPED_BY_HAND:,} rows. Delete more in the file itself.")
            rows.update(range(first, last + 1))
        return sorted(rows)

    def clean_missing(self) -> list[str]:
        return [line.strip() for line in self.cleaned_data["missing"].splitlines() if line.strip()]

    @property
    def read(self) -> dict[str, Any]:
        """An empty list is kept where it was chosen: `missing = []` says that -999 is a reading."""
        entered = self.cleaned_data.items()
        return {
            key: value for key, value in entered if value not in (None, "", []) or value == self.overrides.get(key, ...)
        }


def _sheets(version: DatasetVersion) -> list[str]:
    """A workbook's sheets. Where it could not be read, those that the reader offers."""
    if version.problem:
        offered = (choice["read"].get("sheet") for choice in version.problem["choices"])
        return list(dict.fromkeys(sheet for sheet in offered if isinstance(sheet, str)))
    return (version.profile or {}).get("sheets", [])


class ChoiceForm(forms.Form):
    """A button with ready-made overrides. Those of "Detect everything" are empty."""

    choice = forms.JSONField(required=False)

    @property
    def read(self) -> Any:
        return self.cleaned_data["choice"] or {}
