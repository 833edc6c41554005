from django import forms

from uqweb.comments.models import LONGEST_NAME, LONGEST_TEXT

NO_THREAD = "The thread that this answers is not here. Post it as a new comment."


class TextField(forms.CharField):
    def to_python(self, value: object) -> str | None:
        """A browser sends a line break as two characters, and counts it as one."""
        return (super().to_python(value) or "").replace("\r\n", "\n")


class CommentForm(forms.Form):
    text = TextField(
        max_length=LONGEST_TEXT,
        error_messages={
            "required": "Write a comment first.",
            "max_length": "The comment has %(show_value)d characters. Post it in parts of up to %(limit_value)d.",
        },
    )
    parent = forms.UUIDField(required=False, error_messages={"invalid": NO_THREAD})


class GuestCommentForm(CommentForm):
    name = forms.CharField(
        max_length=LONGEST_NAME,
        error_messages={
            "required": "Give your name, so that the team knows who wrote this.",
            "max_length": "Shorten the name to %(limit_value)d characters.",
        },
    )
