from typing import Any

from django import forms

from analyses.errors import StudyError
from uqweb.runs.services import MAX_SEED
from uqweb.surrogates.design import SAMPLINGS
from uqweb.surrogates.downloads import MOST_DESIGN_POINTS
from uqweb.surrogates.models import LONGEST_NAME, SurrogateVersion


class UploadForm(forms.Form):
    file = forms.FileField(
        help_text="An .npz file from uqweb: a download, or one that “uqweb run --save-surrogates” or Python wrote.",
        widget=forms.FileInput({"accept": ".npz"}),
    )
    name = forms.CharField(
        required=False,
        max_length=LONGEST_NAME,
        help_text="What studies call it; by default the file’s name. A name that is in use gets a new version.",
    )


class TableForm(forms.Form):
    file = forms.FileField(help_text="CSV, text, Excel or OpenDocument. It is not kept.")

    def __init__(self, version: SurrogateVersion, *args: Any) -> None:
        super().__init__(*args)
        if datasets := version.surrogate.project.datasets.filter(deleted=None):
            self.fields["file"].required = False
            self.fields["dataset"] = forms.ModelChoiceField(
                datasets, required=False, label="Or a dataset of the project", empty_label="None"
            )


class DesignForm(forms.Form):
    count = forms.IntegerField(
        label="Runs",
        min_value=2,
        max_value=MOST_DESIGN_POINTS,
        help_text="Ten for each input is a usual start. The surrogate’s error tells whether you need more.",
    )
    sampling = forms.ChoiceField(choices=list(SAMPLINGS.items()))
    seed = forms.IntegerField(min_value=0, max_value=MAX_SEED, help_text="The same seed gives the same points.")


def show_faults(form: forms.Form, error: StudyError) -> None:
    for fault in error.faults:
        form.add_error(*((fault.key, fault.message) if fault.key in form.fields else (None, str(fault))))
