"""The forms of "Use as input", for one column and for a pair."""

import json
from collections.abc import Container
from typing import Any

from django import forms
from django.utils.text import Truncator, capfirst

from analyses.errors import StudyError
from analyses.formula import check_name
from analyses.inputs.families import FAMILIES
from analyses.inputs.spec import INFERENCES, Data
from frontend.summaries.inference import WORDS
from frontend.summaries.inputs import family_name
from uqweb.datasets.candidates import FIXED
from uqweb.datasets.inputs import Source, propose_name, sources_of
from uqweb.datasets.models import Dataset
from uqweb.projects.models import Project
from uqweb.studies.models import Study

COMPARED_AT_FIRST = ["confidence_box", "maximum_likelihood", "kolmogorov_smirnov"]
PLAIN_KEYS = ("distribution", "confidence", "simultaneous", "tolerance", *FIXED, "count_column", "upper_column")
ROW_FIELDS = ("filter", "second_filter", "censored", "count_column", "upper_column")
_INFERENCES = [(name, WORDS[name].title) for name in INFERENCES]


class ColumnField(forms.TypedChoiceField):
    """A column, sent as its key, so that a new order of the columns cannot make it another."""

    default_error_messages = {"invalid_choice": "The dataset has changed. Reload the page and choose again."}

    def __init__(self, label: str, *, required: bool = False, help_text: str = "") -> None:
        super().__init__(label=label, required=required, help_text=help_text, coerce=json.loads, empty_value=None)

    def offer(self, sources: list[Source], none: str | None = None) -> None:
        columns = [(json.dumps(source.key), Truncator(source.column["name"]).chars(60)) for source in sources]
        self.choices = [("", none), *columns] if none else columns


def _offer(form: forms.Form, name: str, sources: list[Source], none: str | None = None) -> None:
    field = form.fields[name]
    assert isinstance(field, ColumnField)
    field.offer(sources, none)


def _number(label: str | None, help_text: str = "", **limits: Any) -> forms.FloatField:
    return forms.FloatField(required=False, label=label, help_text=help_text, **limits)


class InferenceForm(forms.Form):
    """What the plot follows."""

    inference = forms.ChoiceField(choices=_INFERENCES, widget=forms.RadioSelect)
    compare = forms.MultipleChoiceField(choices=_INFERENCES, required=False)
    distribution = forms.ChoiceField(
        choices=[("auto", "Best fit"), *((name, capfirst(family_name(name))) for name in FAMILIES)], label="Family"
    )
    confidence = forms.FloatField(label="Confidence level, %")
    simultaneous = forms.BooleanField(required=False, label="The level holds for all parameters at once")
    tolerance = _number("Tolerance", "Each reading is good to ± this.", min_value=0)
    loc = _number(Data.model_fields["loc"].title, "Where a family such as the lognormal starts; 0 unless given.")
    min = _number(Data.model_fields["min"].title)
    max = _number(Data.model_fields["max"].title)

    filter = ColumnField("Only the rows where")
    second_filter = ColumnField("And where")
    censored = ColumnField("The reading is only a limit where", help_text="Such as the run-outs of a fatigue test.")
    censored_side = forms.ChoiceField(
        required=False, label="The true value is", choices=[("lower", "Above the reading"), ("upper", "Below it")]
    )
    count_column = ColumnField("Column of counts", help_text="How many readings each row stands for.")
    upper_column = ColumnField("Column of upper ends", help_text="For readings that are intervals.")

    def __init__(self, data: Any, *, source: Source, **options: Any) -> None:
        super().__init__(data, **options)
        sources = sources_of(source.dataset)
        self.kinds = {each.key: each.column["kind"] for each in sources}
        for name, none in {"filter": "All rows", "second_filter": "Nothing more", "censored": "No row"}.items():
            _offer(self, name, sources, none)
            self.fields[f"{name}_equals"] = forms.CharField(required=False, label="Equals", max_length=200)
            self.fields[f"{name}_min"], self.fields[f"{name}_max"] = _number("At least"), _number("At most")
        for name in ("count_column", "upper_column"):
            _offer(self, name, [each for each in sources if each.column["statistics"] and each != source], "None")

    def clean_confidence(self) -> float:
        percent = self.cleaned_data["confidence"]
        if not 50 <= percent <= 99.9999:
            raise forms.ValidationError("Enter a percentage from 50 to 99.9999, such as 95.")
        return round(percent / 100, 12)

    def clean(self) -> None:
        entered = self.cleaned_data
        family = entered.get("distribution")
        if family and entered.get("loc") is not None:
            if family == "auto":
                self.add_error("loc", "Choose the family that starts here, or leave this empty.")
            elif "loc" not in FAMILIES[family].optional:
                self.add_error("loc", f"The {family_name(family)} family does not take this. Leave it empty.")
        self.tests = {name: self._row_test(name) for name in ("filter", "second_filter", "censored")}

    def _row_test(self, name: str) -> dict[str, Any] | None:
        entered = self.cleaned_data
        if (column := entered.get(name)) is None:
            return None
        given = ((key, entered.get(f"{name}_{key}")) for key in ("equals", "min", "max"))
        test = {key: value for key, value in given if value not in (None, "")}
        if not test:
            self.add_error(name, "Say what this column must equal, or its least or greatest value.")
        elif "equals" in test and self.kinds[column] == "number":
            try:
                test["equals"] = forms.FloatField().clean(test["equals"])
            except forms.ValidationError:
                self.add_error(f"{name}_equals", "This column holds numbers. Enter one, such as 2.5.")
        return {"column": column, **test}

    @property
    def settings(self) -> dict[str, Any]:
        """The keys of a `data` input that were filled in."""
        filled = {key: self.cleaned_data[key] for key in PLAIN_KEYS}
        filled["filter"] = [test for name in ("filter", "second_filter") if (test := self.tests[name])] or None
        if censored := self.tests["censored"]:
            filled["censored"] = censored | {"side": self.cleaned_data["censored_side"] or "lower"}
        return {key: value for key, value in filled.items() if value is not None and value is not False}

    @property
    def conditions(self) -> dict[str, list[forms.BoundField]]:
        """Each test of a row: its column, then what that must hold."""
        ends = ("", "_equals", "_min", "_max")
        return {name: [self[name + end] for end in ends] for name in ("filter", "second_filter", "censored")}

    @property
    def shows_more(self) -> bool:
        return any(self[key].data or self[key].errors for key in (*FIXED, "simultaneous", "tolerance"))

    @property
    def shows_rows(self) -> bool:
        return any(self[key].data for key in ROW_FIELDS)


def _check_name(name: str) -> None:
    try:
        check_name(name)
    except ValueError as error:
        raise forms.ValidationError(str(error)) from None


def _name(label: str) -> forms.CharField:
    help_text = "As you will write it in the formula."
    return forms.CharField(max_length=100, label=label, help_text=help_text, validators=[_check_name])


class DestinationForm(forms.Form):
    study = forms.ModelChoiceField(Study.objects.none(), required=False, label="Add to", empty_label="A new study")
    title = forms.CharField(max_length=200, required=False, label="Title of the new study")

    def offer_studies(self, project: Project) -> None:
        studies = project.studies.filter(deleted=None)
        self.fields["study"].queryset = studies  # type: ignore[attr-defined]
        self.initial = {**self.initial, "study": studies.first(), "title": project.name}


class InputForm(InferenceForm, DestinationForm):
    header = forms.CharField(required=False, strip=False, widget=forms.HiddenInput)
    name = _name("Input name")
    unit = forms.CharField(max_length=100, required=False, help_text="For labels; nothing is converted.")

    def __init__(self, data: Any, *, source: Source) -> None:
        column = source.column
        self.header_now = " ".join(column["name"].replace("\0", "").split())
        initial = {
            "inference": "confidence_box",
            "compare": COMPARED_AT_FIRST,
            "distribution": "auto",
            "confidence": 95,
            "header": self.header_now,
            "name": propose_name(column),
            "unit": column["unit"],
        }
        super().__init__(data, source=source, initial=initial)
        self.offer_studies(source.dataset.project)

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("inference") == "kolmogorov_smirnov":
            for key in ("min", "max"):
                if self.cleaned_data.get(key, ...) is None:
                    self.add_error(key, "Without this end the band is open, and no output can be bounded.")
        if self.cleaned_data.get("header") != self.header_now:
            data: Any = self.data
            self.data = data = data.copy()
            data["header"] = self.header_now
            self.add_error(None, f'The dataset has changed: this column is now "{self.header_now}". Check it again.')

    def add_faults(self, error: StudyError, *, otherwise: str) -> None:
        """Put each fault beside the field of its key, or else beside the field `otherwise`."""
        for fault in error.faults:
            match fault.path:
                case ("inputs", _, *keys):
                    self.add_error(str(keys[0]) if keys and keys[0] in self.fields else otherwise, fault.message)
                case _:
                    self.add_error(otherwise, str(fault))


class PairForm(forms.Form):
    """Two columns of numbers."""

    x = ColumnField("Across", required=True)
    y = ColumnField("Up", required=True)

    def __init__(self, data: Any, *, dataset: Dataset, among: Container[int] | None = None) -> None:
        numeric = (source for source in sources_of(dataset) if source.column["statistics"])
        self.offered = [source for source in numeric if among is None or source.column["index"] in among]
        initial = {name: json.dumps(source.key) for name, source in zip("xy", self.offered, strict=False)}
        super().__init__(data, initial=initial)
        for name in self.fields:
            _offer(self, name, self.offered)

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["x"] == self.cleaned_data["y"]:
            raise forms.ValidationError("Choose two different columns.")

    @property
    def fault(self) -> str:
        return str(next(iter(self.errors.values()))[0])

    @property
    def sources(self) -> list[Source]:
        by_key = {source.key: source for source in self.offered}
        return [by_key[self.cleaned_data[name]] for name in "xy"]


class PairInputForm(DestinationForm):
    name = _name("")
    second_name = _name("")

    def __init__(self, data: Any, *, sources: list[Source]) -> None:
        first, second = (propose_name(source.column) for source in sources)
        self.proposed_names = [first, second if second != first else f"{second}_2"]
        super().__init__(data, initial=dict(zip(("name", "second_name"), self.proposed_names, strict=True)))
        for name, source in zip(("name", "second_name"), sources, strict=True):
            self.fields[name].label = f"Name for {source.column['name']}"
        self.offer_studies(sources[0].dataset.project)

    def clean_second_name(self) -> str:
        if self.cleaned_data["second_name"] == self.cleaned_data.get("name"):
            raise forms.ValidationError("The two inputs need different names.")
        return self.cleaned_data["second_name"]
