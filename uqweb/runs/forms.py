from typing import Any

from django import forms

from uqweb.runs.services import MAX_SEED
from uqweb.studies.models import Study


class StartForm(forms.Form):
    # Any name is let through: the service knows the study, and suggests the nearest one.
    analysis = forms.CharField(strip=False, widget=forms.Select, error_messages={"required": "Choose an analysis."})
    seed = forms.IntegerField(
        required=False,
        min_value=0,
        max_value=MAX_SEED,
        widget=forms.TextInput(attrs={"inputmode": "numeric"}),
        help_text="The same seed gives the same numbers. Left empty, it is the analysis' own seed, or else 0.",
    )

    def __init__(self, study: Study, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["analysis"].widget.choices = [(name, name) for name in study.latest.document.get("analyses", {})]
