from django import forms

from uqweb.projects.models import Project


class ProjectForm(forms.ModelForm):
    class Meta:
        model = Project
        fields = ["name", "description"]
        widgets = {
            "name": forms.TextInput({"autofocus": True, "autocomplete": "off"}),
            "description": forms.Textarea({"rows": 4}),
        }
        help_texts = {"name": "The structure or the job, such as Footbridge assessment."}
        error_messages = {"name": {"required": "Give the project a name."}}
