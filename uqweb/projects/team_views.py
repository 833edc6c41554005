"""The members page, and the page that an invitation opens."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from uqweb.accounts.authentication import signed_in
from uqweb.accounts.forms import SignupForm
from uqweb.forms import form_methods, refusal_as_message
from uqweb.projects import invitations
from uqweb.projects.access import allows, get_permitted
from uqweb.projects.forms import ProjectInvitationForm, RoleForm
from uqweb.projects.members import change_role, hand_over, remove_member
from uqweb.projects.models import Invitation, Membership, Project, Role


@never_cache
@login_required
@form_methods
def members(request: HttpRequest, pk: UUID) -> HttpResponse:
    """A new invitation's link is in the answer to its form and nowhere else."""
    posted, issued = request.method == "POST", None
    project = get_permitted(Project, request.user, pk, Role.OWNER if posted else Role.VIEWER)
    form = ProjectInvitationForm(request.POST if posted else None)
    if form.is_valid():
        issued = invitations.invite(request, project=project, user=signed_in(request), **form.cleaned_data)
        form = ProjectInvitationForm()
    context = {
        "project": project,
        "can_manage": allows(project, request.user, Role.OWNER),
        "memberships": project.memberships.select_related("user"),
        "roles": Role.choices,
        "invitations": invitations.pending().filter(project=project),
        "form": form,
        "issued": issued,
    }
    return render(request, "projects/members.html", context)


@login_required
@require_POST
def role(request: HttpRequest, pk: UUID) -> HttpResponse:
    member, form = get_permitted(Membership, request.user, pk, Role.OWNER), RoleForm(request.POST)
    with refusal_as_message(request):
        if not form.is_valid():
            raise ValidationError("Choose a role: viewer, editor or owner.")
        member = change_role(member=member, user=signed_in(request), role=form.cleaned_data["role"])
        messages.success(request, f"{member.user} now has the role of {Role(member.role).word}.")
    return redirect("projects:members", member.project_id)


@login_required
@require_POST
def remove(request: HttpRequest, pk: UUID) -> HttpResponse:
    member = get_permitted(Membership, request.user, pk)
    with refusal_as_message(request):
        remove_member(member=member, user=signed_in(request))
        if member.user == request.user:
            messages.success(request, f"You have left “{member.project}”.")
            return redirect("projects:list")
        messages.success(request, f"{member.user} is no longer a member.")
    return redirect("projects:members", member.project_id)


@login_required
@require_POST
def handover(request: HttpRequest, pk: UUID) -> HttpResponse:
    member = get_permitted(Membership, request.user, pk)
    with refusal_as_message(request):
        hand_over(member=member, user=signed_in(request))
        messages.success(request, f"{member.user} now owns the project, and you are an editor.")
    return redirect("projects:members", member.project_id)


@login_required
@require_POST
def revoke_invitation(request: HttpRequest, pk: UUID) -> HttpResponse:
    project_id = invitations.revoke(pk=pk, user=signed_in(request)).project_id
    messages.success(request, "The invitation is revoked.")
    return redirect("projects:members", project_id) if project_id else redirect("accounts:administration")


@never_cache
@form_methods
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    """Opening the link changes nothing, because mail scanners open links too."""
    found = invitations.find(token)
    if found is None:
        return render(request, "projects/invitation_gone.html", {"message": invitations.GONE}, status=410)
    if not request.user.is_authenticated:
        return _as_newcomer(request, found, token)
    if request.method == "POST":
        with refusal_as_message(request):
            return redirect(invitations.accept(secret=token, user=request.user))
    can_join = found.project is not None and not allows(found.project, request.user, Role.VIEWER)
    return render(request, "projects/invitation.html", {"invitation": found, "can_join": can_join})


def _as_newcomer(request: HttpRequest, found: Invitation, token: str) -> HttpResponse:
    form = SignupForm(request.POST if request.method == "POST" else None, initial={"email": found.email})
    if form.is_valid():
        with refusal_as_message(request):
            login(request, invitations.accept_as_newcomer(secret=token, **form.account()))
            return redirect(found.project or "projects:list")
    return render(request, "projects/invitation.html", {"invitation": found, "form": form})
