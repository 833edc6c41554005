from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from uqweb.accounts.authentication import signed_in
from uqweb.links import absolute
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Role
from uqweb.runs.models import Run
from uqweb.runs.presentation import result_body
from uqweb.sharing import services
from uqweb.sharing.forms import ShareForm
from uqweb.sharing.models import Share


@require_safe
@never_cache
def open_link(request: HttpRequest, token: str) -> HttpResponse:
    """The public page. The address is the secret, so it is kept from search engines, caches and other sites."""
    share = Share.objects.filter(token=token).select_related("run").first() if token.isalnum() else None
    if share is None or share.has_expired:
        response = render(request, "sharing/gone.html", {"expired": bool(share)}, status=410 if share else 404)
    else:
        context = {"title": share.run.title, "analysis": share.run.analysis, "expires": share.expires}
        response = render(request, "sharing/result.html", context | result_body(share.run))
    response["X-Robots-Tag"] = "noindex, nofollow"
    response["Referrer-Policy"] = "no-referrer"
    return response


@login_required
@require_POST
def create(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = get_permitted(Run, request.user, run_id, at_least=Role.EDITOR)
    form = ShareForm(request.POST)
    if not form.is_valid():
        messages.error(request, "Choose how long the link works from the list.")
        return redirect(run)
    try:
        share = services.share_run(run=run, user=signed_in(request), expires=form.expires())
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect(run)
    return _links(request, run, new=share)


@login_required
@require_POST
def revoke(request: HttpRequest, pk: UUID) -> HttpResponse:
    share = get_permitted(Share, request.user, pk)
    services.revoke_share(share=share, user=signed_in(request))
    return _links(request, share.run)


def links_context(request: HttpRequest, run: Run) -> dict[str, Any]:
    """The context of sharing/links.html."""
    shares = run.shares.select_related("created_by")
    return {
        "run": run,
        "links": [(share, absolute(request, share.get_absolute_url())) for share in shares],
        "share_form": ShareForm(),
    }


def _links(request: HttpRequest, run: Run, new: Share | None = None) -> HttpResponse:
    if "HX-Request" in request.headers:
        return render(request, "sharing/links.html", links_context(request, run) | {"new": new})
    return redirect(f"{run.get_absolute_url()}#share")
