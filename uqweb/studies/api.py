from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from frontend.summaries.difference import differences
from uqweb.accounts.authentication import signed_in
from uqweb.api import FaultSerializer, RefusalSerializer
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project, Role
from uqweb.studies import services
from uqweb.studies.merging import MINE, THEIRS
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


class ChangeSerializer(serializers.Serializer):
    key = serializers.CharField(help_text="Such as `inputs.fy.mean`, or `model.formula.margin` for a line.")
    place = serializers.CharField(help_text="The same in words.")
    before = serializers.CharField(allow_blank=True, help_text="In words; empty if it was added.")
    after = serializers.CharField(allow_blank=True, help_text="In words; empty if it was removed.")


class ClashSerializer(serializers.Serializer):
    key = serializers.CharField(help_text="Its key in `choices`.")
    mine = ChangeSerializer(many=True)
    theirs = ChangeSerializer(many=True)


class ConflictSerializer(serializers.Serializer):
    """The body of a 409 answer."""

    detail = serializers.CharField()
    latest = serializers.IntegerField(source="latest.number", help_text="Send it as `against` with your `choices`.")
    changes = ChangeSerializer(source="merged.changes", many=True, help_text="What was saved since your `version`.")
    clashes = ClashSerializer(source="merged.clashes", many=True)
    document = ObjectField(source="merged.document", help_text="The merged study, with your side of open clashes.")
    faults = FaultSerializer(many=True, help_text="Of `document`. Mend it, and send it with `latest` as `version`.")


class ReadVersionSerializer(serializers.Serializer):
    version = serializers.IntegerField(
        min_value=1,
        help_text="The latest version when you read the study.",
        error_messages={"required": "Send the `version` that you read, so that nobody's later edits are lost."},
    )


class EditsSerializer(ReadVersionSerializer):
    document = ObjectField(help_text="The study, as in a JSON study file.")
    choices = serializers.DictField(
        child=serializers.ChoiceField([MINE, THEIRS]), required=False, help_text="For the key of each clash."
    )
    against = serializers.IntegerField(required=False, help_text="`latest` of the answer that listed the clashes.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("choices") and "against" not in attrs:
            raise serializers.ValidationError({"against": "With `choices`, send the `latest` of the 409 answer here."})
        return attrs


class SavedStudySerializer(StudySerializer):
    merged = ChangeSerializer(many=True, help_text="What others had saved since your `version`.")

    class Meta(StudySerializer.Meta):
        fields = [*StudySerializer.Meta.fields, "merged"]


class DuplicateSerializer(serializers.Serializer):
    version = serializers.IntegerField(required=False, help_text="By default the latest.")
    title = serializers.CharField(required=False, max_length=200)


class VersionPairSerializer(serializers.Serializer):
    old = serializers.IntegerField(help_text="The number of a version.")
    new = serializers.IntegerField(required=False, help_text="By default the latest.")


def _valid(serializer: type[serializers.Serializer], data: Any) -> dict[str, Any]:
    body = serializer(data=data)
    body.is_valid(raise_exception=True)
    return body.validated_data


def _document(request: Request) -> dict[str, Any]:
    return _valid(StudySerializer, request.data)["latest"]["document"]


@extend_schema(tags=["studies"])
@extend_schema_view(get=extend_schema(summary="List a project's studies"))
class ProjectStudies(generics.ListAPIView):
    serializer_class = StudySummarySerializer

    def get_queryset(self) -> QuerySet[Study]:
        return get_permitted(Project, self.request.user, self.kwargs["id"]).studies.filter(deleted=None)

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
        summary="Save a new version, merged with what others have saved since",
        request=EditsSerializer,
        responses={200: SavedStudySerializer, 400: RefusalSerializer, 409: ConflictSerializer},
    )
    def put(self, request: Request, id: str) -> Response:
        study = get_permitted(Study, request.user, id, at_least=Role.EDITOR)
        edits = _valid(EditsSerializer, request.data)
        try:
            saved, merged = services.save_edits(
                study=study, user=signed_in(request), base=edits.pop("version"), **edits
            )
        except services.ConflictError as conflict:
            return Response(ConflictSerializer(conflict).data, status=409)
        fields = {name: getattr(study, name) for name in StudySummarySerializer.Meta.fields}
        return Response(SavedStudySerializer(fields | {"latest": saved, "merged": merged.changes}).data)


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


@extend_schema(tags=["studies"], summary="List what differs between two versions", parameters=[VersionPairSerializer])
class StudyDifference(generics.ListAPIView):
    serializer_class = ChangeSerializer

    def get_queryset(self) -> Any:
        study = get_permitted(Study, self.request.user, self.kwargs["id"])
        asked = {"new": study.latest.number} | _valid(VersionPairSerializer, self.request.query_params)
        return differences(*(services.find_version(study, asked[key], key).document for key in ("old", "new")))


class RestoreVersion(APIView):
    @extend_schema(
        tags=["studies"],
        summary="Save an earlier version as the next",
        request=ReadVersionSerializer,
        responses={200: StudyVersionSerializer, 400: RefusalSerializer, 409: ConflictSerializer},
    )
    def post(self, request: Request, id: str, number: int) -> Response:
        study = get_permitted(Study, request.user, id, at_least=Role.EDITOR)
        version = get_object_or_404(study.versions, number=number)
        base = _valid(ReadVersionSerializer, request.data)["version"]
        try:
            saved = services.restore_version(version=version, user=signed_in(request), base=base)
        except services.ConflictError as conflict:
            return Response(ConflictSerializer(conflict).data, status=409)
        return Response(StudyVersionSerializer(saved).data)


class DuplicateStudy(APIView):
    @extend_schema(
        tags=["studies"],
        summary="Copy a study within its project",
        request=DuplicateSerializer,
        responses={201: StudySerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        study = get_permitted(Study, request.user, id, at_least=Role.EDITOR)
        asked = _valid(DuplicateSerializer, request.data)
        version = services.find_version(study, asked["version"]) if "version" in asked else study.latest
        copy = services.duplicate_study(version=version, user=signed_in(request), title=asked.get("title", ""))
        return Response(StudySerializer(copy).data, status=201)


urlpatterns = [
    path("projects/<uuid:id>/studies/", ProjectStudies.as_view(), name="project-studies"),
    path("studies/<uuid:id>/", StudyDetail.as_view(), name="study"),
    path("studies/<uuid:id>/difference/", StudyDifference.as_view(), name="study-difference"),
    path("studies/<uuid:id>/duplicate/", DuplicateStudy.as_view(), name="study-duplicate"),
    path("studies/<uuid:id>/versions/", StudyVersions.as_view(), name="study-versions"),
    path("studies/<uuid:id>/versions/<int:number>/", StudyVersionDetail.as_view(), name="study-version"),
    path("studies/<uuid:id>/versions/<int:number>/restore/", RestoreVersion.as_view(), name="study-restore"),
]
