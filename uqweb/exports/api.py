from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.exports.importing import import_bundle
from uqweb.exports.services import MEDIA_TYPES, export
from uqweb.projects.access import get_permitted
from uqweb.projects.api import ProjectSerializer
from uqweb.runs.models import Run

KIND = OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=list(MEDIA_TYPES))
EXPORTS = {
    (200, media.partition(";")[0]): OpenApiTypes.OBJECT if kind == "json" else OpenApiTypes.BINARY
    for kind, media in MEDIA_TYPES.items()
}


class BundleSerializer(serializers.Serializer):
    file = serializers.FileField(help_text="A review bundle (zip).")


class Export(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """The path says what to send, whatever the client accepts."""
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        tags=["exports"],
        summary="Download a run's result, study, tables, report or review bundle",
        parameters=[
            KIND,
            OpenApiParameter("table", int, description="For `csv`: which table, from 0 down the result's page."),
        ],
        responses=EXPORTS,
    )
    def get(self, request: Request, id: str, kind: str) -> HttpResponse:
        return export(kind, [get_permitted(Run, request.user, id)], table=request.query_params.get("table", 0))


class ImportBundle(APIView):
    parser_classes = [MultiPartParser]

    @extend_schema(
        tags=["exports"],
        summary="Make a project from a review bundle",
        request=BundleSerializer,
        responses={201: ProjectSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request) -> Response:
        body = BundleSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        project = import_bundle(user=signed_in(request), file=body.validated_data["file"])
        return Response(ProjectSerializer(project, context={"request": request}).data, status=201)


urlpatterns = [
    path("runs/<uuid:id>/export/<slug:kind>/", Export.as_view(), name="api-export"),
    path("projects/import/", ImportBundle.as_view(), name="api-import-bundle"),
]
