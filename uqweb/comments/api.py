from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer, validated
from uqweb.comments import services
from uqweb.comments.models import LONGEST_TEXT, Comment
from uqweb.projects.access import get_permitted
from uqweb.runs.models import Run
from uqweb.studies.models import Study


class CommentSerializer(serializers.ModelSerializer):
    author = serializers.CharField(allow_null=True, help_text="A member's user name; null for a guest.")

    class Meta:
        model = Comment
        fields = ["id", "parent", "author", "guest_name", "text", "version", "created"]


class ThreadSerializer(CommentSerializer):
    """A thread's first comment, with its replies."""

    resolved_by = serializers.CharField(allow_null=True)
    replies = CommentSerializer(many=True)

    class Meta(CommentSerializer.Meta):
        fields = [*CommentSerializer.Meta.fields, "resolved", "resolved_by", "replies"]


class NewCommentSerializer(serializers.Serializer):
    text = serializers.CharField(max_length=LONGEST_TEXT, help_text="Plain text.")

    def get_fields(self) -> dict[str, serializers.Field]:
        """A serializer has a `parent` of its own, so this field cannot be an attribute."""
        parent = serializers.UUIDField(required=False, allow_null=True, help_text="The comment that this answers.")
        return super().get_fields() | {"parent": parent}


@extend_schema(tags=["comments"])
class Threads(generics.ListAPIView):
    """The threads, oldest first."""

    queryset = Comment.objects.none()
    serializer_class = ThreadSerializer

    def subject(self) -> Any:
        return get_permitted(self.kwargs["model"], self.request.user, self.kwargs["id"])

    def get_queryset(self) -> QuerySet[Comment]:
        return services.threads_of(self.subject())

    @extend_schema(request=NewCommentSerializer, responses={201: CommentSerializer, 400: RefusalSerializer})
    def post(self, request: Request, **kwargs: Any) -> Response:
        """Begin a thread, or reply in one. A reply opens a resolved thread again."""
        subject, body = self.subject(), validated(NewCommentSerializer, request)
        comment = services.add_comment(subject=subject, user=signed_in(request), **body)
        return Response(CommentSerializer(comment).data, status=201)


@extend_schema_view(post=extend_schema(tags=["comments"], request=None))
class Settle(generics.GenericAPIView):
    """Resolve or reopen the thread that holds this comment. Editors may, and so may whoever began it."""

    serializer_class = ThreadSerializer

    def post(self, request: Request, id: str, resolved: bool) -> Response:
        comment = get_object_or_404(services.visible_comments(signed_in(request)), pk=id)
        thread = services.set_resolved(comment=comment, user=signed_in(request), resolved=resolved)
        return Response(ThreadSerializer(thread).data)


urlpatterns = [
    path("runs/<uuid:id>/comments/", Threads.as_view(), {"model": Run}, name="api-run-comments"),
    path("studies/<uuid:id>/comments/", Threads.as_view(), {"model": Study}, name="api-study-comments"),
    path("comments/<uuid:id>/resolve/", Settle.as_view(), {"resolved": True}, name="api-comment-resolve"),
    path("comments/<uuid:id>/reopen/", Settle.as_view(), {"resolved": False}, name="api-comment-reopen"),
]
