from django import forms

from uqweb.projects.invitations import MOST_DAYS, USUAL_DAYS
from uqweb.projects.models import Project, Role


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


class RoleForm(forms.Form):
    role = forms.TypedChoiceField(choices=Role.choices, coerce=lambda value: Role(int(value)), initial=Role.EDITOR)


class InvitationForm(forms.Form):
    email = forms.EmailField(label="Email address", max_length=254, required=False)
    days = forms.TypedChoiceField(
        label="The link works",
        choices=[(1, "for 1 day"), *((days, f"for {days} days") for days in (USUAL_DAYS, MOST_DAYS))],
        coerce=int,
        initial=USUAL_DAYS,
    )


class ProjectInvitationForm(RoleForm, InvitationForm):
    field_order = ["email", "role", "days"]
