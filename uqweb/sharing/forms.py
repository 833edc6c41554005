from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone

from uqweb.comments.forms import TextField
from uqweb.runs.models import Run
from uqweb.sharing.models import LONGEST_NOTE, Outcome


def _text(label: str, *, required: bool = False, rows: int = 3) -> forms.CharField:
    widget = forms.Textarea({"rows": rows})
    return TextField(label=label, required=required, max_length=LONGEST_NOTE, widget=widget)


@contextmanager
def refusals_into(form: forms.Form) -> Iterator[None]:
    """Shows a service's refusal at its field, or above the form if it has no such field."""
    try:
        yield
    except ValidationError as error:
        for key, messages in getattr(error, "error_dict", {None: error}).items():
            form.add_error(key if key in form.fields else None, messages)


class ShareForm(forms.Form):
    days = forms.TypedChoiceField(
        label="The link works",
        choices=[("", "until it is revoked"), (1, "for 1 day"), *((n, f"for {n} days") for n in (7, 30, 90, 365))],
        coerce=int,
        empty_value=None,
        required=False,
        error_messages={"invalid_choice": "Choose how long the link works from the list."},
    )
    password = forms.CharField(
        label="Password",
        required=False,
        max_length=200,
        widget=forms.TextInput({"autocomplete": "off", "spellcheck": "false"}),
        help_text="Send it by another way than the link. It is not shown again.",
    )
    allow_comments = forms.BooleanField(
        label="The reviewer may comment and decide",
        required=False,
        help_text="A decision is “accepted” or “changes requested”, under a name that the reviewer types.",
    )
    allow_data = forms.BooleanField(
        label="The reviewer may see and download the raw data",
        required=False,
        help_text="Each data file is given whole, with all its columns. Otherwise readings and a table’s runs "
        "are withheld; fitted statistics, and limits and texts that you typed, still show.",
    )

    def terms(self) -> dict[str, Any]:
        days = self.cleaned_data["days"]
        terms = {key: self.cleaned_data[key] for key in ("password", "allow_data", "allow_comments")}
        return terms | {"expires": timezone.now() + timedelta(days=days) if days else None}


class ReportForm(ShareForm):
    """With a place and a note for each run on offer. A run without a place is left out."""

    title = forms.CharField(label="Title", max_length=200)
    notes = _text("Notes for the reviewer", rows=4)

    def __init__(self, data: Any, runs: list[Run]) -> None:
        super().__init__(data)
        self.runs = runs
        for run in runs:
            self.fields[f"place-{run.pk}"] = forms.IntegerField(label="Place", required=False, min_value=1)
            self.fields[f"note-{run.pk}"] = _text("Note", rows=2)

    def results(self) -> list[tuple[Run, str]]:
        places = {run: place for run in self.runs if (place := self.cleaned_data[f"place-{run.pk}"])}
        if len(set(places.values())) < len(places):
            raise ValidationError("Two results have the same place. Give each its own number.")
        return [(run, self.cleaned_data[f"note-{run.pk}"]) for run in sorted(places, key=places.__getitem__)]


class PasswordForm(forms.Form):
    password = forms.CharField(label="Password", widget=forms.PasswordInput({"autofocus": True}))


class DecisionForm(forms.Form):
    name = forms.CharField(label="Your name", max_length=100, widget=forms.TextInput({"autocomplete": "name"}))
    outcome = forms.ChoiceField(choices=Outcome, error_messages={"required": "Choose one of the two."})
    text = _text("Remarks")

    def __init__(self, data: Any = None) -> None:
        super().__init__(data, auto_id="decision-%s")


class ExportForm(forms.Form):
    result = forms.IntegerField(required=False)
    table = forms.IntegerField(required=False, min_value=0)
