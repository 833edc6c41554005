from typing import Any

from allauth.account import forms as allauth
from django import forms
from django.conf import settings
from django.contrib.auth.forms import UserCreationForm, UsernameField

from uqweb.accounts.models import Token, User

PASSWORD_HELP = "At least 8 characters. Not only digits, not a common password, and not like your username."
EMAIL_HELP = "Used only to send you a link if you forget your password."
LABELS = {
    "email": "Email address",
    "oldpassword": "Current password",
    "password1": "New password",
    "password2": "New password again",
}


class SignupForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username", "email"]
        field_classes = {"username": UsernameField}
        help_texts = {"username": "Letters, digits and @ . + - _ only.", "email": EMAIL_HELP}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password1"].help_text = PASSWORD_HELP
        self.fields["password2"].help_text = ""
        self.fields["password2"].label = "Password again"
        if not settings.MAIL_CONFIGURED:
            del self.fields["email"]

    def account(self) -> dict[str, Any]:
        """The arguments of `create_user`."""
        given = self.cleaned_data
        return {"username": given["username"], "password": given["password1"], "email": given.get("email", "")}


class Reworded(forms.Form):
    """Gives a form of django-allauth the labels and help texts of the other forms."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.label = LABELS.get(name, field.label)
            field.help_text = PASSWORD_HELP if name == "password1" else ""
            field.widget.attrs.pop("placeholder", None)


class LoginForm(Reworded, allauth.LoginForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["login"].widget.attrs |= {"autofocus": True, "autocapitalize": "none"}


class ChangePasswordForm(Reworded, allauth.ChangePasswordForm):
    pass


class ResetPasswordForm(Reworded, allauth.ResetPasswordForm):
    pass


class ResetPasswordKeyForm(Reworded, allauth.ResetPasswordKeyForm):
    pass


class EmailForm(Reworded, allauth.ReauthenticateForm):
    """Whoever sets the address can reset the password, so it takes the password."""

    email = forms.EmailField(max_length=254, required=False)
    field_order = ["email", "password"]


class TokenForm(forms.ModelForm):
    class Meta:
        model = Token
        fields = ["name"]
        help_texts = {"name": "What will use it, such as Nightly script."}
        error_messages = {"name": {"required": "Give the token a name, so that you can tell it from the others."}}
