from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project, Role
from uqweb.studies import services
from uqweb.studies.models import Study, StudyVersion


@extend_schema_field(OpenApiTypes.OBJECT)
class ObjectField(serializers.JSONField):
    """A study or a result. The engine checks it, and names the key at fault."""


class StudySummarySerializer(serializers.ModelSerializer):
    class Meta:
        model = Study
        fields = ["id", "project", "title", "created", "updated"]
        read_only_fields = fields


class StudySerializer(StudySummarySerializer):
    version = serializers.IntegerField(source="latest.number", read_only=True, help_text="The latest version.")
    document = ObjectField(source="latest.document", help_text="The study, as in a JSON study file.")

    class Meta(StudySummarySerializer.Meta):
        fields = [*StudySummarySerializer.Meta.fields, "version", "document"]


class StudyVersionSerializer(serializers.ModelSerializer):
    saved_by = serializers.CharField(read_only=True, allow_null=True)
    document = ObjectField(read_only=True)

    class Meta:
        model = StudyVersion
        fields = ["number", "saved_by", "created", "document"]
        read_only_fields = fields


def _document(request: Request) -> dict[str, Any]:
    body = StudySerializer(data=request.data)
    body.is_valid(raise_exception=True)
    return body.validated_data["latest"]["document"]


@extend_schema(tags=["studies"])
@extend_schema_view(get=extend_schema(summary="List a project's studies"))
class ProjectStudies(generics.ListAPIView):
    serializer_class = StudySummarySerializer

    def get_queryset(self) -> QuerySet[Study]:
        return get_permitted(Project, self.request.user, self.kwargs["id"]).studies.all()

    @extend_schema(
        summary="Create a study", request=StudySerializer, responses={201: StudySerializer, 400: RefusalSerializer}
    )
    def post(self, request: Request, id: str) -> Response:
        project = get_permitted(Project, request.user, id, at_least=Role.EDITOR)
        study = services.create_study(project=project, user=signed_in(request), document=_document(request))
        return Response(StudySerializer(study).data, status=201)


@extend_schema(tags=["studies"])
@extend_schema_view(get=extend_schema(summary="Read a study's latest version"))
class StudyDetail(generics.RetrieveAPIView):
    serializer_class = StudySerializer

    def get_object(self) -> Study:
        return get_permitted(Study, self.request.user, self.kwargs["id"])

    @extend_schema(
        summary="Save a new version, unless nothing changed", responses={200: StudySerializer, 400: RefusalSerializer}
    )
    def put(self, request: Request, id: str) -> Response:
        study = get_permitted(Study, request.user, id, at_least=Role.EDITOR)
        services.save_study(study=study, user=signed_in(request), document=_document(request))
        return Response(StudySerializer(study).data)


@extend_schema(tags=["studies"], summary="List a study's versions, newest first")
class StudyVersions(generics.ListAPIView):
    serializer_class = StudyVersionSerializer

    def get_queryset(self) -> QuerySet[StudyVersion]:
        return get_permitted(Study, self.request.user, self.kwargs["id"]).versions.select_related("saved_by")


@extend_schema(tags=["studies"], summary="Read one version of a study")
class StudyVersionDetail(generics.RetrieveAPIView):
    serializer_class = StudyVersionSerializer

    def get_object(self) -> StudyVersion:
        study = get_permitted(Study, self.request.user, self.kwargs["id"])
        return get_object_or_404(study.versions, number=self.kwargs["number"])


urlpatterns = [
    path("projects/<uuid:id>/studies/", ProjectStudies.as_view()),
    path("studies/<uuid:id>/", StudyDetail.as_view()),
    path("studies/<uuid:id>/versions/", StudyVersions.as_view()),
    path("studies/<uuid:id>/versions/<int:number>/", StudyVersionDetail.as_view()),
]
