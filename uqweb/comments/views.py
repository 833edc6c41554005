"""Posting, resolving and reopening. The threads themselves are on the pages of runs and studies."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from uqweb.accounts.authentication import signed_in
from uqweb.comments import services
from uqweb.comments.forms import CommentForm
from uqweb.comments.models import Comment
from uqweb.projects.access import get_permitted
from uqweb.runs.models import Run
from uqweb.studies.models import Study


@login_required
@require_POST
def post(request: HttpRequest, pk: UUID, model: type[Run | Study]) -> HttpResponse:
    subject: Run | Study = get_permitted(model, request.user, pk)
    form = CommentForm(request.POST)
    if form.is_valid():
        try:
            return _show(request, services.add_comment(subject=subject, user=signed_in(request), **form.cleaned_data))
        except ValidationError as error:
            form.add_error(None, error)
    return render(request, "comments/refused.html", {"subject": subject, "comment_form": form}, status=400)


@login_required
@require_POST
def settle(request: HttpRequest, pk: UUID, resolved: bool) -> HttpResponse:
    comment = get_object_or_404(services.visible_comments(signed_in(request)), pk=pk)
    return _show(request, services.set_resolved(comment=comment, user=signed_in(request), resolved=resolved))


def _show(request: HttpRequest, comment: Comment) -> HttpResponse:
    if "X-Comments" not in request.headers:
        return redirect(comment)
    response = render(request, "comments/section.html", {"subject": comment.subject})
    response["X-Comment"] = str(comment.pk)
    return response
