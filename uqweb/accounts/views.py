"""The first account, and one's API tokens. Signing in and passwords are django-allauth's."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from uqweb.accounts import services
from uqweb.accounts.authentication import signed_in
from uqweb.accounts.forms import SetupForm, TokenForm
from uqweb.links import absolute


@never_cache
def setup(request: HttpRequest, token: str) -> HttpResponse:
    if not services.is_setup_token(token):
        raise Http404
    if not services.needs_setup():
        return render(request, "accounts/setup_used.html", status=410)
    form = SetupForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        given = form.cleaned_data
        login(request, services.create_first_user(username=given["username"], password=given["password1"]))
        return redirect("projects:list")
    return render(request, "accounts/setup.html", {"form": form})


@never_cache
@login_required
def tokens(request: HttpRequest) -> HttpResponse:
    """A new secret is in the answer to its form and nowhere else, not even in the session."""
    user, secret = signed_in(request), None
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        _, secret = services.create_token(user=user, name=form.cleaned_data["name"])
        form = TokenForm()
    context = {"form": form, "secret": secret, "tokens": user.tokens.all(), "api_url": absolute(request, "/api/v1/")}
    return render(request, "accounts/tokens.html", context)


@login_required
@require_POST
def revoke_token(request: HttpRequest, pk: UUID) -> HttpResponse:
    token = get_object_or_404(signed_in(request).tokens, pk=pk)
    token.delete()
    messages.success(request, f"The token “{token.name}” is revoked.")
    return redirect("accounts:tokens")
