from typing import Any
from uuid import UUID

from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from uqweb.accounts.authentication import signed_in
from uqweb.bin import services
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project

KIND = OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=list(services.KINDS))


class BinEntrySerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="`project`, `dataset`, `study`, `run` or `surrogate`.")
    id = serializers.UUIDField()
    name = serializers.CharField()
    deleted = serializers.DateTimeField()
    deleted_by = serializers.CharField(allow_null=True)


@extend_schema(tags=["bin"])
class ProjectBin(generics.ListAPIView):
    """The project's deleted datasets, studies, runs and surrogates, latest first."""

    serializer_class = BinEntrySerializer

    def get_queryset(self) -> Any:
        return services.contents(get_permitted(Project, self.request.user, self.kwargs["id"]))


@extend_schema(tags=["bin"])
class DeletedProjects(generics.ListAPIView):
    """The deleted projects that you own, latest first."""

    serializer_class = BinEntrySerializer

    def get_queryset(self) -> Any:
        return services.deleted_projects(signed_in(self.request))


class Delete(APIView):
    @extend_schema(operation_id="bin_move", tags=["bin"], parameters=[KIND], request=None, responses={204: None})
    def post(self, request: Request, kind: str, id: UUID) -> Response:
        """Move something to the bin, and cancel its active runs. A project needs its owner, the rest an editor."""
        services.move_to_bin(thing=services.find(kind, signed_in(request), id), user=signed_in(request))
        return Response(status=204)


class Restore(APIView):
    @extend_schema(operation_id="bin_restore", tags=["bin"], parameters=[KIND], request=None, responses={204: None})
    def post(self, request: Request, kind: str, id: UUID) -> Response:
        """Take something out of the bin. A cancelled run stays cancelled."""
        services.restore(thing=services.find(kind, signed_in(request), id), user=signed_in(request))
        return Response(status=204)


class ErasedSerializer(serializers.Serializer):
    freed = serializers.IntegerField(help_text="In bytes.")


class Erase(APIView):
    @extend_schema(operation_id="bin_erase", tags=["bin"], request=None, responses=ErasedSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Erase for good the datasets and surrogates in the bin that no run has used or made. It needs an owner."""
        project = get_permitted(Project, request.user, id)
        return Response({"freed": services.erase_unused(project=project, user=signed_in(request))})


urlpatterns = [
    path("bin/", DeletedProjects.as_view(), name="api-bin-projects"),
    path("projects/<uuid:id>/bin/", ProjectBin.as_view(), name="api-project-bin"),
    path("projects/<uuid:id>/bin/erase/", Erase.as_view(), name="api-bin-erase"),
    path("bin/<slug:kind>/<uuid:id>/", Delete.as_view(), name="api-bin-delete"),
    path("bin/<slug:kind>/<uuid:id>/restore/", Restore.as_view(), name="api-bin-restore"),
]
