"""The administrator's pages."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models.functions import Lower
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from uqweb.accounts import administration
from uqweb.accounts.authentication import administrator
from uqweb.accounts.models import User
from uqweb.accounts.workload import workload
from uqweb.forms import form_methods, refusal_as_message
from uqweb.links import absolute
from uqweb.projects import invitations
from uqweb.projects.forms import InvitationForm

CHANGES = {
    "activate": ({"active": True}, "can sign in again"),
    "deactivate": ({"active": False}, "is deactivated"),
    "promote": ({"admin": True}, "is now an administrator"),
    "demote": ({"admin": False}, "is no longer an administrator"),
}


@never_cache
@login_required
@form_methods
def accounts(request: HttpRequest) -> HttpResponse:
    user, issued = administrator(request), None
    form = InvitationForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        issued = invitations.invite(request, project=None, user=user, **form.cleaned_data)
        form = InvitationForm()
    context = {
        "page": Paginator(User.objects.order_by(Lower("username")), 50).get_page(request.GET.get("page")),
        "invitations": invitations.pending().filter(project=None),
        "form": form,
        "issued": issued,
    }
    return render(request, "accounts/administration.html", context)


@login_required
@require_POST
def change(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, account = administrator(request), get_object_or_404(User, pk=pk)
    with refusal_as_message(request):
        if request.POST.get("change") not in CHANGES:
            raise ValidationError("Choose a change from the account's menu.")
        values, outcome = CHANGES[request.POST["change"]]
        administration.change_account(account=account, user=user, **values)
        messages.success(request, f"{account} {outcome}.")
    return redirect("accounts:administration")


@never_cache
@login_required
@require_POST
def reset_link(request: HttpRequest, pk: UUID) -> HttpResponse:
    user, account = administrator(request), get_object_or_404(User, pk=pk)
    with refusal_as_message(request):
        url = absolute(request, administration.reset_path(account=account, user=user))
        return render(request, "accounts/reset_link.html", {"account": account, "url": url})
    return redirect("accounts:administration")


@login_required
@require_POST
def signup_policy(request: HttpRequest) -> HttpResponse:
    is_open = request.POST.get("signup") == "open"
    administration.set_signup(user=administrator(request), is_open=is_open)
    messages.success(request, "Sign-up is open." if is_open else "Sign-up is by invitation.")
    return redirect("accounts:administration")


@never_cache
@login_required
@require_safe
def queue(request: HttpRequest) -> HttpResponse:
    administrator(request)
    found = workload()
    unserved = not any(worker.alive for worker in found["workers"])
    return render(request, "accounts/queue.html", found | {"unserved": unserved})
