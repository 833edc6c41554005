from datetime import datetime, timedelta

from django import forms
from django.utils import timezone


class ShareForm(forms.Form):
    days = forms.TypedChoiceField(
        label="The link works",
        choices=[("", "until it is revoked"), (1, "for 1 day"), *((n, f"for {n} days") for n in (7, 30, 90, 365))],
        coerce=int,
        empty_value=None,
        required=False,
    )

    def expires(self) -> datetime | None:
        days = self.cleaned_data["days"]
        return timezone.now() + timedelta(days=days) if days else None
