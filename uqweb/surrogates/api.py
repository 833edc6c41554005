import math
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from analyses.errors import under
from uqweb.accounts.authentication import signed_in
from uqweb.api import JSONParser, RefusalSerializer, validated
from uqweb.datasets.api import DownloadQuerySerializer, WhateverIsAccepted
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs.services import MAX_SEED
from uqweb.simulators.agent_api import ValueField
from uqweb.studies.api import StudySerializer
from uqweb.studies.models import Study
from uqweb.surrogates import downloads, prediction, services
from uqweb.surrogates.design import SAMPLINGS
from uqweb.surrogates.models import LONGEST_NAME, Surrogate, SurrogateVersion
from uqweb.surrogates.studies import use_as_model

VERSION = OpenApiParameter("version", int, description="A version's number. The latest unless given.")
KIND = OpenApiParameter("kind", str, OpenApiParameter.PATH, enum=["npz", "json"])
CSV = {(200, "text/csv"): OpenApiTypes.BINARY, 400: RefusalSerializer}


class SurrogateInputSerializer(serializers.Serializer):
    name = serializers.CharField()
    unit = serializers.CharField(allow_blank=True)
    low = serializers.FloatField(help_text="The ends of the domain.")
    high = serializers.FloatField()
    points = serializers.IntegerField(required=False, help_text="If it is a field.")


class SurrogateVersionSerializer(serializers.ModelSerializer):
    inputs = SurrogateInputSerializer(many=True)
    added_by = serializers.CharField(allow_null=True)

    class Meta:
        model = SurrogateVersion
        fields = [
            *("number", "checksum", "size", "run", "added_by", "created"),
            *("inputs", "output", "unit", "method", "purpose", "model_runs", "loo_error"),
        ]


class SurrogateSerializer(serializers.ModelSerializer):
    latest = SurrogateVersionSerializer()
    versions = SurrogateVersionSerializer(many=True, help_text="Newest first.")

    class Meta:
        model = Surrogate
        fields = ["id", "project", "name", "latest", "versions", "created", "updated"]


class SurrogateUploadSerializer(serializers.Serializer):
    file = serializers.FileField(help_text="An .npz file that uqweb wrote.")
    name = serializers.CharField(default="", max_length=LONGEST_NAME, help_text="By default the file's, without .npz.")


class PointsSerializer(serializers.Serializer):
    points = serializers.DictField(
        child=serializers.ListField(child=ValueField(), min_length=1, max_length=prediction.MOST_POINTS),
        help_text="For each input, by name, its value at each point. That of a field is a list.",
    )


class PredictionSerializer(serializers.Serializer):
    version = serializers.IntegerField()
    value = serializers.ListField(child=serializers.FloatField(allow_null=True), help_text="Null where not finite.")
    lower = serializers.ListField(child=serializers.FloatField(allow_null=True), help_text="The 95 % band.")
    upper = serializers.ListField(child=serializers.FloatField(allow_null=True))
    outside = serializers.ListField(child=serializers.BooleanField(), help_text="Whether it is an extrapolation.")


class PredictTableSerializer(serializers.Serializer):
    file = serializers.FileField(required=False, help_text="A table with a column for each input. It is not kept.")
    dataset = serializers.CharField(required=False, help_text="Or the name of a dataset of the project.")


class DesignSerializer(serializers.Serializer):
    count = serializers.IntegerField(min_value=2, max_value=downloads.MOST_DESIGN_POINTS)
    sampling = serializers.ChoiceField(list(SAMPLINGS), default="lhs")
    seed = serializers.IntegerField(min_value=0, max_value=MAX_SEED, default=0)


def _version(request: Request, id: UUID, at_least: Role = Role.VIEWER) -> SurrogateVersion:
    surrogate = get_permitted(Surrogate, request.user, id, at_least)
    query = DownloadQuerySerializer(data=request.query_params)
    query.is_valid(raise_exception=True)
    return get_object_or_404(surrogate.versions, number=query.validated_data.get("version", surrogate.latest.number))


@extend_schema(tags=["surrogates"])
class ProjectSurrogates(generics.ListAPIView):
    """The project's stored surrogates, by name."""

    queryset = Surrogate.objects.none()
    serializer_class = SurrogateSerializer
    parser_classes = [MultiPartParser]

    def get_queryset(self) -> QuerySet[Surrogate]:
        project = get_permitted(Project, self.request.user, self.kwargs["id"])
        return services.surrogates_of(project).prefetch_related("versions__added_by")

    @extend_schema(request=SurrogateUploadSerializer, responses={201: SurrogateSerializer, 400: RefusalSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Upload a surrogate. A name that the project has already gets a new version."""
        project = get_permitted(Project, request.user, id, Role.EDITOR)
        body = validated(SurrogateUploadSerializer, request)
        surrogate = services.upload_surrogate(project=project, user=signed_in(request), **body)
        return Response(SurrogateSerializer(surrogate).data, status=201)


@extend_schema(tags=["surrogates"])
class OneSurrogate(generics.RetrieveAPIView):
    """A surrogate, with the inputs, domain and error of each version."""

    serializer_class = SurrogateSerializer

    def get_object(self) -> Surrogate:
        return get_permitted(Surrogate, self.request.user, self.kwargs["id"])


class Download(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(
        tags=["surrogates"],
        parameters=[KIND, VERSION],
        responses={
            (200, "application/octet-stream"): OpenApiTypes.BINARY,
            (200, "application/json"): OpenApiTypes.OBJECT,
            400: RefusalSerializer,
        },
    )
    def get(self, request: Request, id: UUID, kind: str) -> FileResponse:
        """The file that `analyses.load_surrogate` opens, or the JSON manifest within it."""
        return downloads.surrogate_file(_version(request, id), kind)


class Predict(APIView):
    parser_classes = [JSONParser]

    @extend_schema(
        tags=["surrogates"],
        parameters=[VERSION],
        request=PointsSerializer,
        responses={200: PredictionSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: UUID) -> Response:
        """Predict at points."""
        version = _version(request, id)
        with under("points"):
            points = prediction.as_points(version, validated(PointsSerializer, request)["points"])
        found = vars(prediction.predict(version, points))
        lists = {key: [None if math.isnan(x) else x for x in values.tolist()] for key, values in found.items()}
        return Response({"version": version.number, **lists})


class PredictTable(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(tags=["surrogates"], parameters=[VERSION], request=PredictTableSerializer, responses=CSV)
    def post(self, request: Request, id: UUID) -> FileResponse:
        """A table as CSV, with the prediction and its 95 % band beside each row. Extrapolations are marked."""
        version = _version(request, id)
        body: dict[str, Any] = validated(PredictTableSerializer, request)
        if "dataset" in body:
            body["dataset"] = version.surrogate.project.datasets.filter(deleted=None, name=body["dataset"]).first()
            if body["dataset"] is None:
                raise serializers.ValidationError({"dataset": "The project has no dataset of this name."})
        return downloads.predictions(version, **body)


class UseAsModel(APIView):
    @extend_schema(
        tags=["surrogates"],
        parameters=[VERSION],
        request=None,
        responses={201: StudySerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: UUID) -> Response:
        """Make a new study whose model is this surrogate."""
        study = use_as_model(version=_version(request, id, Role.EDITOR), user=signed_in(request))
        return Response(StudySerializer(study).data, status=201)


class Design(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(tags=["surrogates"], parameters=[DesignSerializer], responses=CSV)
    def get(self, request: Request, id: UUID) -> FileResponse:
        """A design of experiments for the study's inputs."""
        study = get_permitted(Study, request.user, id)
        query = DesignSerializer(data=request.query_params)
        query.is_valid(raise_exception=True)
        return downloads.design_file(study, **query.validated_data)


class Coordinates(APIView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(tags=["surrogates"], responses=CSV)
    def get(self, request: Request, id: UUID) -> FileResponse:
        """Where each column of the study's fields lies."""
        return downloads.coordinates_file(get_permitted(Study, request.user, id))


urlpatterns = [
    path("projects/<uuid:id>/surrogates/", ProjectSurrogates.as_view(), name="api-project-surrogates"),
    path("surrogates/<uuid:id>/", OneSurrogate.as_view(), name="api-surrogate"),
    path("surrogates/<uuid:id>/download/<slug:kind>/", Download.as_view(), name="api-surrogate-download"),
    path("surrogates/<uuid:id>/predict/", Predict.as_view(), name="api-surrogate-predict"),
    path("surrogates/<uuid:id>/predict/table/", PredictTable.as_view(), name="api-surrogate-table"),
    path("surrogates/<uuid:id>/studies/", UseAsModel.as_view(), name="api-surrogate-use"),
    path("studies/<uuid:id>/design/", Design.as_view(), name="api-study-design"),
    path("studies/<uuid:id>/design/coordinates/", Coordinates.as_view(), name="api-study-coordinates"),
]
