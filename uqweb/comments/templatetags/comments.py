from typing import Any

from django import template
from django.urls import reverse

from uqweb.accounts.models import User
from uqweb.comments.forms import CommentForm
from uqweb.comments.models import Comment
from uqweb.comments.services import threads_of
from uqweb.projects.access import allows
from uqweb.projects.models import Role
from uqweb.runs.models import Run
from uqweb.studies.models import Study

register = template.Library()


@register.simple_tag
def discussion(subject: Run | Study, user: User) -> dict[str, Any]:
    """What comments/section.html shows to a member."""
    threads = list(threads_of(subject))
    return {
        "threads": threads,
        "open": sum(thread.resolved is None for thread in threads),
        "post_url": reverse("comments:on_run" if isinstance(subject, Run) else "comments:on_study", args=[subject.pk]),
        "is_editor": allows(subject, user, Role.EDITOR),
    }


@register.simple_tag
def refused_in(form: CommentForm | None, thread: Comment | None, threads: list[Comment]) -> CommentForm | None:
    """The refused form, if it belongs under this thread. One that answers no thread goes in the box for a new one."""
    if not form:
        return None
    answered = next((each for each in threads if str(each.pk) == form.data.get("parent")), None)
    return form if answered == (thread or None) else None
