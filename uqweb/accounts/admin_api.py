"""The administration of the server in the REST API."""

from uuid import UUID

from django.db.models import QuerySet
from django.db.models.functions import Lower
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from uqweb.accounts import administration
from uqweb.accounts.authentication import administrator
from uqweb.accounts.models import User, Worker
from uqweb.accounts.workload import MOST_LISTED, workload
from uqweb.api import RefusalSerializer, validated
from uqweb.links import absolute


class AccountSerializer(serializers.ModelSerializer):
    email = serializers.CharField(read_only=True, help_text="Empty if none is known.")
    active = serializers.BooleanField(source="is_active")
    admin = serializers.BooleanField(source="is_superuser")

    class Meta:
        model = User
        fields = ["id", "username", "email", "active", "admin", "last_login"]
        read_only_fields = ["username", "last_login"]


class ResetLinkSerializer(serializers.Serializer):
    url = serializers.CharField(help_text="Sets a new password, once and within a day.")


class SignupSerializer(serializers.Serializer):
    open = serializers.BooleanField(help_text="Whether someone without an invitation may create an account.")


class WorkerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Worker
        fields = ["name", "alive", "release", "threads", "busy", "started", "seen"]


class UnfinishedRunSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    username = serializers.CharField(allow_null=True, help_text="Who started it.")
    status = serializers.CharField()
    progress = serializers.FloatField()
    interruptions = serializers.IntegerField()
    created = serializers.DateTimeField()


class WorkloadSerializer(serializers.Serializer):
    queued = serializers.IntegerField()
    running = serializers.IntegerField()
    waiting = serializers.IntegerField(help_text="Runs that wait for a simulator.")
    reading = serializers.IntegerField(help_text="Uploaded files that are not read yet.")
    queued_since = serializers.DateTimeField(allow_null=True, help_text="When the oldest queued run was asked for.")
    runs = UnfinishedRunSerializer(many=True, help_text=f"The oldest {MOST_LISTED}.")
    workers = WorkerSerializer(many=True)


class Queue(APIView):
    """The unfinished runs and the workers. For administrators."""

    @extend_schema(responses=WorkloadSerializer)
    def get(self, request: Request) -> Response:
        administrator(request)
        return Response(WorkloadSerializer(workload()).data)


class Accounts(generics.ListAPIView):
    """Every account. For administrators."""

    serializer_class = AccountSerializer
    queryset = User.objects.none()

    def get_queryset(self) -> QuerySet[User]:
        administrator(self.request)
        return User.objects.order_by(Lower("username"))


class Account(APIView):
    """Deactivate or activate an account, or change whether it is an administrator. For administrators."""

    @extend_schema(request=AccountSerializer, responses={200: AccountSerializer, 400: RefusalSerializer})
    def patch(self, request: Request, pk: UUID) -> Response:
        user, account = administrator(request), get_object_or_404(User, pk=pk)
        given = validated(AccountSerializer, request, partial=True)
        administration.change_account(
            account=account, user=user, active=given.get("is_active"), admin=given.get("is_superuser")
        )
        return Response(AccountSerializer(account).data)


class ResetLink(APIView):
    """A link with which the account's holder sets a new password. For administrators."""

    @extend_schema(request=None, responses={201: ResetLinkSerializer, 400: RefusalSerializer})
    def post(self, request: Request, pk: UUID) -> Response:
        link = administration.reset_path(user=administrator(request), account=get_object_or_404(User, pk=pk))
        return Response({"url": absolute(request, link)}, status=201)


class Signup(APIView):
    """Whether sign-up is open. For administrators."""

    @extend_schema(responses=SignupSerializer)
    def get(self, request: Request) -> Response:
        administrator(request)
        return Response({"open": administration.signup_is_open()})

    @extend_schema(request=SignupSerializer, responses={200: SignupSerializer, 400: RefusalSerializer})
    def put(self, request: Request) -> Response:
        administration.set_signup(user=administrator(request), is_open=validated(SignupSerializer, request)["open"])
        return self.get(request)


urlpatterns = [
    path("accounts/", Accounts.as_view(), name="api_accounts"),
    path("accounts/<uuid:pk>/", Account.as_view(), name="api_account"),
    path("accounts/<uuid:pk>/reset-link/", ResetLink.as_view(), name="api_reset_link"),
    path("queue/", Queue.as_view(), name="api_queue"),
    path("signup/", Signup.as_view(), name="api_signup"),
]
