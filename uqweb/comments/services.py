"""The rules of comments. Bad input raises `ValidationError`, keyed by `text`, `name` or `parent`."""

from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet
from django.utils import timezone

from uqweb.accounts.models import User
from uqweb.comments.forms import NO_THREAD, CommentForm, GuestCommentForm
from uqweb.comments.models import Comment
from uqweb.projects.access import allows, permitted, require
from uqweb.projects.models import Role
from uqweb.projects.services import record
from uqweb.runs.models import Run
from uqweb.studies.models import Study

Parent = Comment | UUID | str | None


def visible_comments(user: User) -> QuerySet[Comment]:
    """Those in the user's projects, unless what they are about is in the bin."""
    return permitted(Comment, user).filter(Q(run__deleted=None), Q(study__deleted=None))


def threads_of(subject: Run | Study) -> QuerySet[Comment]:
    """The comments that begin a thread, oldest first, each with its `replies`."""
    replies = Prefetch("replies", Comment.objects.select_related("author"))
    return subject.comments.filter(parent=None).select_related("author", "resolved_by").prefetch_related(replies)


def guest_threads(run: Run, link: UUID) -> QuerySet[Comment]:
    """Only the threads begun through this link, with the team's replies."""
    return threads_of(run).filter(link=link)


def add_comment(*, subject: Run | Study, user: User, text: str, parent: Parent = None) -> Comment:
    """Every member may comment. A reply opens a resolved thread again."""
    require(subject, user, Role.VIEWER)
    given = _checked(CommentForm, text=text, parent=parent)
    return _add(subject, threads_of(subject), given, author=user)


def add_guest_comment(*, run: Run, link: UUID, name: str, text: str, parent: Parent = None) -> Comment:
    """The caller has checked that the link covers the run and allows comments."""
    given = _checked(GuestCommentForm, text=text, parent=parent, name=" ".join(name.split()))
    return _add(run, guest_threads(run, link), given, guest_name=given["name"], link=link)


@transaction.atomic
def set_resolved(*, comment: Comment, user: User, resolved: bool) -> Comment:
    """Resolve or reopen the comment's thread, and return the thread."""
    thread = comment.parent or comment
    require(thread.subject, user, Role.VIEWER)
    if thread.author != user and not allows(thread, user, Role.EDITOR):
        raise PermissionDenied("Only an editor, or whoever began a thread, may resolve or reopen it.")
    unchanged = Comment.objects.filter(pk=thread.pk, resolved__isnull=resolved)
    if unchanged.update(resolved=timezone.now() if resolved else None, resolved_by=user if resolved else None):
        _record(thread, user, "resolved a thread on" if resolved else "reopened a thread on")
    thread.refresh_from_db()
    return thread


def _checked(form_class: type[CommentForm], *, parent: Parent, **typed: str) -> dict[str, Any]:
    form = form_class({**typed, "parent": parent.pk if isinstance(parent, Comment) else parent})
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    return form.cleaned_data


@transaction.atomic
def _add(subject: Run | Study, threads: QuerySet[Comment], given: dict[str, Any], **writer: Any) -> Comment:
    comment = Comment(text=given["text"], **writer)
    if isinstance(subject, Run):
        comment.run, comment.project = subject, subject.study.project
    else:
        comment.study, comment.project, comment.version = subject, subject.project, subject.latest.number
    if parent := given["parent"]:
        comment.parent = threads.filter(Q(pk=parent) | Q(replies=parent)).first()
        if comment.parent is None:
            raise ValidationError({"parent": NO_THREAD})
        Comment.objects.filter(pk=comment.parent.pk).update(resolved=None, resolved_by=None)
    comment.save()
    _record(comment, comment.author, "replied on" if parent else "commented on")
    return comment


def _record(comment: Comment, user: User | None, verb: str) -> None:
    guest, url = "" if user else comment.guest_name, comment.get_absolute_url()
    record(project=comment.project, user=user, guest=guest, verb=verb, subject=str(comment.subject), url=url)
