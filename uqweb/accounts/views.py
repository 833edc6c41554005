"""New accounts, and one's own account and API tokens. Signing in and passwords are django-allauth's."""

from uuid import UUID

from allauth.decorators import rate_limit
from allauth.socialaccount.models import SocialAccount
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from uqweb.accounts import services
from uqweb.accounts.administration import signup_is_open
from uqweb.accounts.authentication import signed_in
from uqweb.accounts.forms import EmailForm, SignupForm, TokenForm
from uqweb.forms import form_methods, refusal_as_message
from uqweb.links import absolute


@never_cache
def setup(request: HttpRequest, token: str) -> HttpResponse:
    if not services.is_setup_token(token):
        raise Http404
    if not services.needs_setup():
        return render(request, "accounts/setup_used.html", status=410)
    form = SignupForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        login(request, services.create_first_user(**form.account()))
        return redirect("projects:list")
    return render(request, "accounts/setup.html", {"form": form})


@never_cache
@form_methods
@rate_limit(action="signup")
def signup(request: HttpRequest) -> HttpResponse:
    if request.user.is_authenticated:
        return redirect("projects:list")
    if not signup_is_open():
        return render(request, "account/signup_closed.html")
    form = SignupForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusal_as_message(request):
            login(request, services.create_user(**form.account()))
            return redirect("projects:list")
    return render(request, "account/signup.html", {"form": form})


@login_required
@form_methods
@rate_limit(action="manage_email")
def profile(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    form = EmailForm(request.POST if request.method == "POST" else None, user=user, initial={"email": user.email})
    if form.is_valid():
        services.change_email(user=user, email=form.cleaned_data["email"])
        messages.success(request, "Your email address is saved.")
        return redirect("accounts:profile")
    context = {"form": form, "connected": SocialAccount.objects.filter(user=user).exists()}
    return render(request, "accounts/profile.html", context)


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
