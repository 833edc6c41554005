"""Members and invitations in the REST API."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from uqweb.accounts.administration import require_administrator
from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer, validated
from uqweb.projects import invitations
from uqweb.projects.access import get_permitted
from uqweb.projects.members import change_role, hand_over, remove_member
from uqweb.projects.models import Invitation, Membership, Project, Role


class RoleField(serializers.ChoiceField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__([role.word for role in Role], **kwargs)

    def to_internal_value(self, data: Any) -> Any:
        return Role[super().to_internal_value(data).upper()]

    def to_representation(self, value: Any) -> str:
        return Role(value).word


class MemberSerializer(serializers.Serializer):
    id = serializers.UUIDField(read_only=True)
    user = serializers.CharField(source="user.username", read_only=True)
    role = RoleField()


class InvitationSerializer(serializers.Serializer):
    id = serializers.UUIDField(read_only=True)
    email = serializers.EmailField(max_length=254, allow_blank=True, default="", help_text="Where to mail the link.")
    days = serializers.IntegerField(
        write_only=True, min_value=1, max_value=invitations.MOST_DAYS, default=invitations.USUAL_DAYS
    )
    invited_by = serializers.CharField(source="invited_by.username", read_only=True)
    expires = serializers.DateTimeField(read_only=True)


class ProjectInvitationSerializer(InvitationSerializer):
    role = RoleField()


class IssuedSerializer(serializers.Serializer):
    id = serializers.UUIDField(source="invitation.pk")
    expires = serializers.DateTimeField(source="invitation.expires")
    url = serializers.CharField(help_text="The link. It is given only this once.")
    mailed = serializers.BooleanField(help_text="Whether a mail server took it. If not, pass the link on yourself.")


class AcceptanceSerializer(serializers.Serializer):
    token = serializers.CharField(write_only=True, help_text="The last part of the invitation's link.")
    project = serializers.UUIDField(source="pk", read_only=True)


class Members(generics.ListAPIView):
    """Who may work in the project."""

    serializer_class = MemberSerializer
    queryset = Membership.objects.none()

    def get_queryset(self) -> QuerySet[Membership]:
        return get_permitted(Project, self.request.user, self.kwargs["pk"]).memberships.select_related("user")


class Member(APIView):
    @extend_schema(request=MemberSerializer, responses={200: MemberSerializer, 400: RefusalSerializer})
    def patch(self, request: Request, pk: UUID) -> Response:
        """Change a member's role, as an owner."""
        member = get_permitted(Membership, request.user, pk, Role.OWNER)
        member = change_role(member=member, user=signed_in(request), **validated(MemberSerializer, request))
        return Response(MemberSerializer(member).data)

    @extend_schema(responses={204: None, 400: RefusalSerializer})
    def delete(self, request: Request, pk: UUID) -> Response:
        """Leave the project or, as an owner, remove a member."""
        remove_member(member=get_permitted(Membership, request.user, pk), user=signed_in(request))
        return Response(status=204)


class Handover(APIView):
    """Make this member an owner, and yourself an editor."""

    @extend_schema(request=None, responses={200: MemberSerializer, 400: RefusalSerializer})
    def post(self, request: Request, pk: UUID) -> Response:
        member = hand_over(member=get_permitted(Membership, request.user, pk), user=signed_in(request))
        return Response(MemberSerializer(member).data)


issues_a_link = extend_schema_view(post=extend_schema(responses={201: IssuedSerializer, 400: RefusalSerializer}))


@issues_a_link
class Invitations(generics.ListAPIView):
    """Open invitations to make an account, without a project. For administrators."""

    serializer_class = InvitationSerializer
    queryset = Invitation.objects.none()

    def get_project(self) -> Project | None:
        require_administrator(signed_in(self.request))
        return None

    def get_queryset(self) -> QuerySet[Invitation]:
        return invitations.pending().filter(project=self.get_project())

    def post(self, request: Request, **kwargs: UUID) -> Response:
        project = self.get_project()
        given = validated(self.serializer_class, request)
        issued = invitations.invite(request, project=project, user=signed_in(request), **given)
        return Response(IssuedSerializer(issued).data, status=201)


@issues_a_link
class ProjectInvitations(Invitations):
    """Open invitations to the project. For its owners."""

    serializer_class = ProjectInvitationSerializer

    def get_project(self) -> Project:
        return get_permitted(Project, self.request.user, self.kwargs["pk"], Role.OWNER)


class RevokeInvitation(APIView):
    """Revoke an invitation."""

    @extend_schema(responses={204: None})
    def delete(self, request: Request, pk: UUID) -> Response:
        invitations.revoke(pk=pk, user=signed_in(request))
        return Response(status=204)


class AcceptInvitation(APIView):
    """Join the project of an invitation."""

    @extend_schema(request=AcceptanceSerializer, responses={200: AcceptanceSerializer, 400: RefusalSerializer})
    def post(self, request: Request) -> Response:
        project = invitations.accept(secret=validated(AcceptanceSerializer, request)["token"], user=signed_in(request))
        return Response(AcceptanceSerializer(project).data)


urlpatterns = [
    path("projects/<uuid:pk>/members/", Members.as_view(), name="api_members"),
    path("members/<uuid:pk>/", Member.as_view(), name="api_member"),
    path("members/<uuid:pk>/handover/", Handover.as_view(), name="api_handover"),
    path("projects/<uuid:pk>/invitations/", ProjectInvitations.as_view(), name="api_project_invitations"),
    path("invitations/", Invitations.as_view(), name="api_invitations"),
    path("invitations/accept/", AcceptInvitation.as_view(), name="api_accept_invitation"),
    path("invitations/<uuid:pk>/", RevokeInvitation.as_view(), name="api_invitation"),
]
