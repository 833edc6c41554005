"""The pages that a link opens, without an account."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from analyses.study import in_turn
from uqweb.comments.forms import GuestCommentForm
from uqweb.comments.services import guest_threads
from uqweb.runs.presentation import result_body
from uqweb.sharing import gate, review
from uqweb.sharing.exposure import exposed_inputs, observed_fields
from uqweb.sharing.forms import DecisionForm, ExportForm, PasswordForm, refusals_into
from uqweb.sharing.models import Entry, Share, digest_of
from uqweb.sharing.withholding import source_of_runs

KEY_COOKIE = "uqweb_share"

View = Callable[..., HttpResponseBase]


def through_link(view: View) -> View:
    """Hands the view the link in place of its token, or answers why it cannot.

    Forms need no CSRF token: another site would have to know the link, and gains nothing by a visitor's account.
    Nor could they have one, since under `no-referrer` a browser names no origin.
    """

    @csrf_exempt
    @wraps(view)
    def guarded(request: HttpRequest, token: str, **arguments: Any) -> HttpResponseBase:
        try:
            response = view(request, gate.find(token), **arguments)
        except gate.Refused as refusal:
            response = render(request, "sharing/gone.html", {"expired": refusal.status == 410}, status=refusal.status)
        except PermissionDenied as refusal:
            response = render(request, "sharing/refused.html", {"message": refusal, "token": token}, status=403)
        except Http404:
            context = {"message": "This link has nothing at this address.", "token": token}
            response = render(request, "sharing/refused.html", context, status=404)
        gate.keep_private(response)
        return response

    return guarded


def unlocked(view: View) -> View:
    @through_link
    @wraps(view)
    def guarded(request: HttpRequest, share: Share, **arguments: Any) -> HttpResponseBase:
        if gate.is_unlocked(share, request.COOKIES.get(KEY_COOKIE, "")):
            return view(request, share, **arguments)
        context = {"form": PasswordForm(), "token": share.token, "unsent": request.POST.get("text")}
        return render(request, "sharing/password.html", context, status=403)

    return guarded


@through_link
@require_POST
def unlock(request: HttpRequest, share: Share) -> HttpResponse:
    form, status = PasswordForm(request.POST), 400
    if form.is_valid():
        try:
            return _with_key(redirect(share), share, gate.unlock(share, form.cleaned_data["password"]))
        except gate.Refused as refusal:
            form.add_error("password", str(refusal))
            status = refusal.status
    return render(request, "sharing/password.html", {"form": form, "token": share.token}, status=status)


@unlocked
@require_safe
def open_link(request: HttpRequest, share: Share, number: int | None = None) -> HttpResponse:
    entry = review.entry_of(share, number or 1)
    if request.method == "GET":
        review.note_opening(share, request.user)
    if share.run_id or number:
        return _result_page(request, entry)
    entries, decisions = list(share.entries.all()), list(share.decisions.all())
    parts = [_part(one) | {"decisions": [d for d in decisions if d.run_id == one.run_id]} for one in entries]
    context = {"parts": parts, "exports": review.offered_exports(share, whole_report=True)}
    return render(request, "sharing/report.html", context | _link(share, entries))


@unlocked
@require_POST
def comment(request: HttpRequest, share: Share, number: int) -> HttpResponse:
    review.require_comments(share)
    entry, form = review.entry_of(share, number), GuestCommentForm(request.POST)
    if form.is_valid():
        with refusals_into(form):
            return redirect(f"{entry.get_absolute_url()}#comment-{review.comment(entry, **form.cleaned_data).pk}")
    return _result_page(request, entry, status=400, comment_form=form)


@unlocked
@require_POST
def decide(request: HttpRequest, share: Share, number: int) -> HttpResponse:
    review.require_comments(share)
    entry, form = review.entry_of(share, number), DecisionForm(request.POST)
    if form.is_valid():
        with refusals_into(form):
            review.decide(entry, **form.cleaned_data)
            return redirect(f"{entry.get_absolute_url()}#review")
    return _result_page(request, entry, status=400, decision_form=form)


@unlocked
@require_safe
def export(request: HttpRequest, share: Share, kind: str) -> HttpResponseBase:
    form = ExportForm(request.GET)
    if not form.is_valid():
        raise Http404
    return review.exported(share, kind, form.cleaned_data["result"], form.cleaned_data["table"] or 0)


@unlocked
@require_safe
def data_file(request: HttpRequest, share: Share, pk: UUID) -> HttpResponseBase:
    return review.data_file(share, pk)


def _with_key(response: HttpResponse, share: Share, key: str) -> HttpResponse:
    path, secure = share.get_absolute_url(), settings.SESSION_COOKIE_SECURE
    response.set_cookie(KEY_COOKIE, key, path=path, secure=secure, httponly=True, samesite="Lax")
    return response


def _result_page(request: HttpRequest, entry: Entry, status: int = 200, **forms: Any) -> HttpResponse:
    share = entry.share
    context = _link(share, [entry]) | {"entry": entry, "part": _part(entry), "exports": review.offered_exports(share)}
    if share.allow_comments:
        context |= {
            "decisions": share.decisions.filter(run=entry.run),
            "decision_form": DecisionForm(),
            "threads": guest_threads(entry.run, share.pk),
            "post_url": reverse("sharing:comment", args=[share.token, entry.number]),
        }
    return render(request, "sharing/result.html", context | forms, status=status)


def _link(share: Share, entries: list[Entry]) -> dict[str, Any]:
    return {"share": share, "files": review.data_files(share, entries)}


def _part(entry: Entry) -> dict[str, Any]:
    run, exposed = entry.run, exposed_inputs(entry.run)
    asked = run.document["analyses"]
    observed = (output for name in in_turn(asked, run.analysis) for output in asked[name].get("observed", {}))
    read = dict.fromkeys([*run.result.get("inferred", {}), *observed])
    withheld = [name for name in read if name not in exposed and not entry.share.allow_data]
    return {
        "entry": entry,
        "digest": digest_of(run),
        "withheld": withheld,
        "withheld_fields": []
        if entry.share.allow_data
        else [n for n in observed_fields(run.result) if n not in exposed],
        "withheld_runs": ""
        if entry.share.allow_data or not any(map(run.result.get, ("surrogates", "simulator", "checksum")))
        else source_of_runs(run.document),
        "shown": result_body(review.as_seen(entry)),
    }
