from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import generics, serializers, status
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from analyses.tables import ReadOptions
from uqweb.accounts.authentication import signed_in
from uqweb.api import JSONParser, RefusalSerializer
from uqweb.datasets import services
from uqweb.datasets.downloads import as_download, skipped_rows
from uqweb.datasets.models import Dataset, DatasetVersion, Status
from uqweb.datasets.profile import ColumnProfile, Problem, SkippedRow
from uqweb.projects.access import get_permitted, permitted
from uqweb.projects.models import Project, Role


def _json_field(schema: Any) -> type[serializers.JSONField]:
    """A field of plain data, which a pydantic model describes."""
    return extend_schema_field(schema)(type(f"{schema.__name__}Field", (serializers.JSONField,), {}))


ReadField, ColumnField, ProblemField, SkippedField = map(_json_field, (ReadOptions, ColumnProfile, Problem, SkippedRow))


class DatasetVersionSerializer(serializers.ModelSerializer):
    class Meta:
        model = DatasetVersion
        fields = ["number", "checksum", "size", "created"]


class DatasetSerializer(serializers.ModelSerializer):
    """A dataset, as its latest version is read."""

    version = serializers.IntegerField(source="latest.number")
    checksum = serializers.CharField(source="latest.checksum", help_text="SHA-256 of the file.")
    size = serializers.IntegerField(source="latest.size", help_text="In bytes.")
    status = serializers.ChoiceField(Status.choices)
    progress = serializers.FloatField(source="latest.progress", help_text="Of the reading, from 0 to 1.")
    problem = ProblemField(source="latest.problem", allow_null=True, help_text="Why the file cannot be read.")
    read = ReadField(help_text="The overrides of what is detected.")
    read_in_force = ReadField(source="latest.read_in_force", help_text="The overrides, with what was detected.")
    row_count = serializers.IntegerField(source="latest.row_count", allow_null=True)
    columns = serializers.ListField(child=ColumnField(), help_text="Empty unless the status is `ready`.")
    sheets = serializers.ListField(source="latest.profile.sheets", child=serializers.CharField(), default=list)
    notes = serializers.ListField(source="latest.profile.notes", child=serializers.CharField(), default=list)
    skipped_count = serializers.IntegerField(source="latest.profile.skipped_count", default=0)
    skipped = serializers.ListField(
        source="latest.profile.skipped", child=SkippedField(), default=list, help_text="The first 2,000 skipped rows."
    )
    versions = DatasetVersionSerializer(many=True)

    class Meta:
        model = Dataset
        fields = [
            "id", "project", "name", "version", "checksum", "size", "status", "progress", "problem", "read",
            "read_in_force", "row_count", "columns", "sheets", "notes", "skipped_count", "skipped", "versions",
            "created", "updated",
        ]  # fmt: skip


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True, help_text=f"Text or a workbook, up to {services.SIZE_LIMIT}.")


class CorrectionSerializer(serializers.Serializer):
    read = ReadField(help_text="Replaces all the overrides; `{}` has everything detected again.")


class ProjectDatasets(generics.ListAPIView):
    """The project's datasets, by name."""

    queryset = Dataset.objects.none()
    serializer_class = DatasetSerializer
    parser_classes = [MultiPartParser]

    def get_queryset(self) -> QuerySet[Dataset]:
        project = get_permitted(Project, self.request.user, self.kwargs["id"])
        return project.datasets.filter(deleted=None).prefetch_related("versions")

    @extend_schema(request=UploadSerializer, responses={201: DatasetSerializer, 400: RefusalSerializer})
    def post(self, request: Request, **kwargs: Any) -> Response:
        """Upload a file. A name that the project has already gets a new version. A small file is read at once."""
        project = get_permitted(Project, request.user, kwargs["id"], at_least=Role.EDITOR)
        upload = UploadSerializer(data=request.data)
        upload.is_valid(raise_exception=True)
        if len(request.FILES.getlist("file")) > 1:
            raise serializers.ValidationError({"file": "Send one file in each request."})
        file = upload.validated_data["file"]
        dataset = services.add_dataset(project=project, user=signed_in(request), name=file.name, content=file)
        return Response(DatasetSerializer(dataset).data, status.HTTP_201_CREATED)


class OneDataset(generics.RetrieveAPIView):
    """A dataset, as its latest version is read."""

    queryset = Dataset.objects.none()
    serializer_class = DatasetSerializer
    parser_classes = [JSONParser]
    lookup_field = "id"

    def get_queryset(self) -> QuerySet[Dataset]:
        return permitted(Dataset, self.request.user).prefetch_related("versions")

    @extend_schema(request=CorrectionSerializer, responses={200: DatasetSerializer, 400: RefusalSerializer})
    def patch(self, request: Request, **kwargs: Any) -> Response:
        """Correct how the latest version is read. Earlier runs keep the options that they had."""
        dataset = get_permitted(Dataset, request.user, kwargs["id"], at_least=Role.EDITOR)
        correction = CorrectionSerializer(data=request.data)
        correction.is_valid(raise_exception=True)
        services.set_read_options(dataset=dataset, user=signed_in(request), read=correction.validated_data["read"])
        return Response(DatasetSerializer(dataset).data)


class WhateverIsAccepted(DefaultContentNegotiation):
    """A client may ask for the file's own type, which no renderer has."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class DownloadQuerySerializer(serializers.Serializer):
    version = serializers.IntegerField(required=False, min_value=1)


class Download(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(
        parameters=[OpenApiParameter("version", int, description="A version's number. The latest unless given.")],
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY, 400: RefusalSerializer},
    )
    def get(self, request: Request, **kwargs: Any) -> FileResponse:
        """The file, byte for byte as it was uploaded."""
        dataset = get_permitted(Dataset, request.user, kwargs["id"])
        query = DownloadQuerySerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        number = query.validated_data.get("version", dataset.latest.number)
        return as_download(get_object_or_404(dataset.versions, number=number))


class SkippedRows(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    def get(self, request: Request, **kwargs: Any) -> FileResponse:
        """Every row of the latest version that was not read as data: its number, the reason and its text."""
        return skipped_rows(get_permitted(Dataset, request.user, kwargs["id"]))


urlpatterns = [
    path("projects/<uuid:id>/datasets/", ProjectDatasets.as_view(), name="api-project-datasets"),
    path("datasets/<uuid:id>/", OneDataset.as_view(), name="api-dataset"),
    path("datasets/<uuid:id>/download/", Download.as_view(), name="api-dataset-download"),
    path("datasets/<uuid:id>/skipped/", SkippedRows.as_view(), name="api-dataset-skipped"),
]
