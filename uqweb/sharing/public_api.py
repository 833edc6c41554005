"""The routes that a link opens, without an account. The token is the last part of the link's address."""

from functools import cached_property
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.api import RefusalSerializer, validated
from uqweb.comments.api import CommentSerializer, NewCommentSerializer, ThreadSerializer
from uqweb.comments.models import Comment
from uqweb.comments.services import guest_threads
from uqweb.exports.api import EXPORTS, KIND
from uqweb.sharing import gate, review
from uqweb.sharing.models import Decision, Entry, Share, digest_of
from uqweb.studies.api import ObjectField

KEY_HEADER = "X-Share-Key"
_FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
_KEY = OpenApiParameter(KEY_HEADER, str, "header", description="From `unlock`, if the link has a password.")


class DecisionSerializer(serializers.ModelSerializer):
    class Meta:
        model = Decision
        fields = ["id", "name", "outcome", "text", "digest", "had_data", "created"]
        read_only_fields = ["digest", "had_data"]


class SharedResultSerializer(serializers.Serializer):
    number = serializers.IntegerField()
    note = serializers.CharField()
    analysis = serializers.CharField()
    digest = serializers.CharField(help_text="The SHA-256 that a decision is tied to.")
    document = ObjectField(help_text="The study, as far as the link gives it.")
    result = ObjectField(help_text="The result, as far as the link gives it.")


class SharedFileSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    name = serializers.CharField(source="dataset.name")
    checksum = serializers.CharField()


class SharedSerializer(serializers.Serializer):
    title = serializers.CharField()
    notes = serializers.CharField()
    expires = serializers.DateTimeField(allow_null=True)
    allow_data = serializers.BooleanField()
    allow_comments = serializers.BooleanField()
    results = SharedResultSerializer(many=True)
    files = SharedFileSerializer(many=True)


class UnlockSerializer(serializers.Serializer):
    password = serializers.CharField(write_only=True)
    key = serializers.CharField(read_only=True, help_text=f"Send it as the header {KEY_HEADER}. It lasts 12 hours.")


class GuestCommentSerializer(NewCommentSerializer):
    name = serializers.CharField(max_length=100)


class SharedExportSerializer(serializers.Serializer):
    result = serializers.IntegerField(default=None, help_text="A result's number. Without it, all of them.")
    table = serializers.IntegerField(default=0, min_value=0, help_text="For csv, counted from 0.")


@extend_schema(tags=["review"], auth=[], parameters=[_KEY])
class ThroughLink(generics.GenericAPIView):
    permission_classes = ()

    @cached_property
    def share(self) -> Share:
        share = gate.find(self.kwargs["token"])
        if not gate.is_unlocked(share, self.request.headers.get(KEY_HEADER, "")):
            raise gate.Refused(403, f"This link has a password. Post it to unlock/, and send the key as {KEY_HEADER}.")
        return share

    @cached_property
    def entry_under_review(self) -> Entry:
        review.require_comments(self.share)
        return review.entry_of(self.share, self.kwargs["number"])

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, gate.Refused):
            return Response({"detail": str(exc)}, status=exc.status)
        return super().handle_exception(exc)

    def dispatch(self, *args: Any, **kwargs: Any) -> HttpResponseBase:
        response = super().dispatch(*args, **kwargs)
        gate.keep_private(response)
        return response


class Shared(ThroughLink):
    @extend_schema(summary="Read what a link shows", responses=SharedSerializer)
    def get(self, request: Request, token: str) -> Response:
        share, entries = self.share, list(self.share.entries.all())
        review.note_opening(share, request.user)
        results = [
            {"number": entry.number, "note": entry.note, "analysis": entry.run.analysis, "digest": digest_of(entry.run)}
            | dict(zip(("result", "document"), review.visible(share, entry.run), strict=True))
            for entry in entries
        ]
        terms = {key: getattr(share, key) for key in ("notes", "expires", "allow_data", "allow_comments")}
        content = {"title": str(share), "results": results, "files": review.data_files(share, entries)}
        return Response(SharedSerializer(terms | content).data)


class Unlock(ThroughLink):
    serializer_class = UnlockSerializer

    @extend_schema(summary="Exchange a link's password for a key")
    def post(self, request: Request, token: str) -> Response:
        return Response({"key": gate.unlock(gate.find(token), **validated(UnlockSerializer, request))})


class GuestThreads(ThroughLink, generics.ListAPIView):
    """The threads begun through this link, with the team's replies."""

    queryset = Comment.objects.none()
    serializer_class = ThreadSerializer

    def get_queryset(self) -> QuerySet[Comment]:
        return guest_threads(self.entry_under_review.run, self.share.pk)

    @extend_schema(request=GuestCommentSerializer, responses={201: CommentSerializer, 400: RefusalSerializer})
    def post(self, request: Request, **kwargs: Any) -> Response:
        """Begin a thread, or reply in one."""
        comment = review.comment(self.entry_under_review, **validated(GuestCommentSerializer, request))
        return Response(CommentSerializer(comment).data, status=201)


class GuestDecisions(ThroughLink, generics.ListAPIView):
    """The decisions made through this link, the latest first."""

    queryset = Decision.objects.none()
    serializer_class = DecisionSerializer

    def get_queryset(self) -> QuerySet[Decision]:
        return self.share.decisions.filter(run=self.entry_under_review.run)

    @extend_schema(responses={201: DecisionSerializer, 400: RefusalSerializer})
    def post(self, request: Request, **kwargs: Any) -> Response:
        """Accept the result, or request changes."""
        decision = review.decide(self.entry_under_review, **validated(DecisionSerializer, request))
        return Response(DecisionSerializer(decision).data, status=201)


class SharedExport(ThroughLink):
    @extend_schema(summary="Export what a link shows", parameters=[KIND, SharedExportSerializer], responses=EXPORTS)
    def get(self, request: Request, token: str, kind: str) -> HttpResponseBase:
        share, asked = self.share, SharedExportSerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        return review.exported(share, kind, asked.validated_data["result"], asked.validated_data["table"])


class SharedFile(ThroughLink):
    @extend_schema(summary="Download a data file that a link gives", responses=_FILE)
    def get(self, request: Request, token: str, id: UUID) -> HttpResponseBase:
        return review.data_file(self.share, id)


urlpatterns = [
    path("shared/<str:token>/", Shared.as_view(), name="api-shared"),
    path("shared/<str:token>/unlock/", Unlock.as_view(), name="api-shared-unlock"),
    path("shared/<str:token>/results/<int:number>/comments/", GuestThreads.as_view(), name="api-shared-comments"),
    path("shared/<str:token>/results/<int:number>/decisions/", GuestDecisions.as_view(), name="api-shared-decisions"),
    path("shared/<str:token>/exports/<slug:kind>/", SharedExport.as_view(), name="api-shared-export"),
    path("shared/<str:token>/data/<uuid:id>/", SharedFile.as_view(), name="api-shared-file"),
]
