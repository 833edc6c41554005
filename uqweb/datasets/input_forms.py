"""The forms of "Use as input"."""

from typing import Any

from django import forms
from django.utils.text import capfirst

from analyses.errors import StudyError
from analyses.formula import check_name
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES, Data
from frontend.summaries.inputs import family_name
from uqweb.datasets.inputs import Source, propose_family, propose_name
from uqweb.studies.models import Study

FIXED = ("loc", "min", "max")


def _fixed(key: str) -> forms.FloatField:
    families = ", ".join(family_name(name) for name, family in FAMILIES.items() if key in family.optional)
    return forms.FloatField(required=False, label=Data.model_fields[key].title, help_text=f"For {families}.")


class InferenceForm(forms.Form):
    """What the plot follows."""

    inference = forms.ChoiceField(choices=[(name, name) for name in INFERENCES], widget=forms.RadioSelect)
    distribution = forms.ChoiceField(choices=[(name, capfirst(family_name(name))) for name in FAMILIES], label="Family")
    confidence = forms.FloatField(label="Confidence level, %")
    simultaneous = forms.BooleanField(required=False, label="The level holds for all parameters at once")
    loc = _fixed("loc")
    min = _fixed("min")
    max = _fixed("max")

    def clean_confidence(self) -> float:
        percent = self.cleaned_data["confidence"]
        if not 50 <= percent <= 99.9999:
            raise forms.ValidationError("Enter a percentage from 50 to 99.9999, such as 95.")
        return round(percent / 100, 12)

    def clean(self) -> None:
        family = self.cleaned_data.get("distribution")
        for key in FIXED:
            if family and self.cleaned_data.get(key) is not None and key not in FAMILIES[family].optional:
                self.add_error(key, f"The {family_name(family)} family does not take this. Leave it empty.")

    @property
    def settings(self) -> dict[str, Any]:
        """The keys of a `data` input that were filled in."""
        filled = ((key, self.cleaned_data[key]) for key in InferenceForm.base_fields)
        return {key: value for key, value in filled if value is not None and value is not False}

    @property
    def shows_more(self) -> bool:
        return any(self[key].data for key in (*FIXED, "simultaneous"))


class InputForm(InferenceForm):
    header = forms.CharField(required=False, strip=False, widget=forms.HiddenInput)
    name = forms.CharField(max_length=100, label="Input name", help_text="As you will write it in the formula.")
    unit = forms.CharField(max_length=100, required=False, help_text="For labels; nothing is converted.")
    study = forms.ModelChoiceField(Study.objects.none(), required=False, label="Add to", empty_label="A new study")
    title = forms.CharField(max_length=200, required=False, label="Title of the new study")

    def __init__(self, data: Any, *, source: Source) -> None:
        column, project = source.column, source.dataset.project
        self.header_now = " ".join(column["name"].replace("\0", "").split())
        initial = {
            "inference": "confidence_box",
            "distribution": propose_family(column),
            "confidence": 95,
            "header": self.header_now,
            "name": propose_name(column),
            "unit": column["unit"],
            "study": project.studies.first(),
            "title": project.name,
        }
        super().__init__(data, initial=initial)
        self.fields["study"].queryset = project.studies.all()  # type: ignore[attr-defined]

    def clean_name(self) -> str:
        try:
            return check_name(self.cleaned_data["name"])
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("header") != self.header_now:
            self.data = {**dict(self.data.items()), "header": self.header_now}
            self.add_error(None, f'The dataset has changed: this column is now "{self.header_now}". Check it again.')

    def add_faults(self, error: StudyError, *, otherwise: str) -> None:
        """Put each fault beside the field of its key, or else beside the field `otherwise`."""
        for fault in error.faults:
            match fault.path:
                case ("inputs", _, *keys):
                    self.add_error(str(keys[0]) if keys and keys[0] in self.fields else otherwise, fault.message)
                case _:
                    self.add_error(otherwise, str(fault))
