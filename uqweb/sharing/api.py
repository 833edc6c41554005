from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.links import absolute
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Role
from uqweb.runs.models import Run
from uqweb.sharing import services
from uqweb.sharing.models import Share


class ShareSerializer(serializers.ModelSerializer):
    url = serializers.SerializerMethodField(help_text="Opens the result without an account.")
    created_by = serializers.CharField(read_only=True, allow_null=True)

    class Meta:
        model = Share
        fields = ["id", "run", "url", "expires", "created_by", "created"]
        read_only_fields = ["run"]

    def get_url(self, share: Share) -> str:
        return absolute(self.context["request"], share.get_absolute_url())


@extend_schema(tags=["shares"])
@extend_schema_view(get=extend_schema(summary="List a result's share links"))
class RunShares(generics.ListAPIView):
    serializer_class = ShareSerializer

    def get_queryset(self) -> QuerySet[Share]:
        run = get_permitted(Run, self.request.user, self.kwargs["id"], at_least=Role.EDITOR)
        return run.shares.select_related("created_by")

    @extend_schema(summary="Make a share link", responses={201: ShareSerializer, 400: RefusalSerializer})
    def post(self, request: Request, id: str) -> Response:
        run = get_permitted(Run, request.user, id, at_least=Role.EDITOR)
        body = self.get_serializer(data=request.data)
        body.is_valid(raise_exception=True)
        share = services.share_run(run=run, user=signed_in(request), **body.validated_data)
        return Response(self.get_serializer(share).data, status=201)


@extend_schema(tags=["shares"])
@extend_schema_view(get=extend_schema(summary="Read a share link"), delete=extend_schema(summary="Revoke a share link"))
class ShareDetail(generics.RetrieveDestroyAPIView):
    serializer_class = ShareSerializer

    def get_object(self) -> Share:
        return get_permitted(Share, self.request.user, self.kwargs["id"], at_least=Role.EDITOR)

    def perform_destroy(self, instance: Share) -> None:
        services.revoke_share(share=instance, user=signed_in(self.request))


urlpatterns = [
    path("runs/<uuid:id>/shares/", RunShares.as_view()),
    path("shares/<uuid:id>/", ShareDetail.as_view()),
]
