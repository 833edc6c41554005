from uuid import UUID

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer, validated
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs import services
from uqweb.runs.calibrations import use_calibration
from uqweb.runs.changes import changes_since
from uqweb.runs.comparing import chosen_runs, compare_runs
from uqweb.runs.designs import use_design
from uqweb.runs.models import Run
from uqweb.simulators.batches import batch_of
from uqweb.studies.api import ChangeSerializer, ObjectField
from uqweb.studies.models import Study


class StartRunSerializer(serializers.Serializer):
    analysis = serializers.CharField(trim_whitespace=False, help_text="The name of one of the study's analyses.")
    seed = serializers.IntegerField(
        required=False,
        allow_null=True,
        min_value=0,
        max_value=services.MAX_SEED,
        help_text="By default the analysis' own seed, or else 0.",
    )


class BatchSerializer(serializers.Serializer):
    size = serializers.IntegerField(help_text="The runs of the simulator that it has asked for.")
    finished = serializers.IntegerField(help_text="Those that are in.")


class RunSummarySerializer(serializers.ModelSerializer):
    version = serializers.IntegerField(source="version.number", read_only=True, help_text="Of the study.")
    started_by = serializers.CharField(read_only=True, allow_null=True)
    batch = serializers.SerializerMethodField(help_text="What it waits for, while it is `waiting`.")

    class Meta:
        model = Run
        fields = [
            *("id", "study", "version", "analysis", "seed"),
            *("status", "stage", "progress", "model_runs", "batch", "message"),
            *("started_by", "created", "started", "finished"),
        ]
        read_only_fields = fields

    @extend_schema_field(BatchSerializer(allow_null=True))
    def get_batch(self, run: Run) -> dict[str, int] | None:
        batch = batch_of(run)
        return batch._asdict() if batch else None


class RunSerializer(RunSummarySerializer):
    document = ObjectField(read_only=True, help_text="The study as it was run, with its datasets pinned.")
    result = ObjectField(read_only=True, allow_null=True, help_text="One analysis, as `uqweb run --json` prints it.")
    surrogate = serializers.UUIDField(
        source="made.first.surrogate_id", read_only=True, allow_null=True, help_text="The first of `surrogates`."
    )
    surrogates = serializers.SerializerMethodField(help_text="The stored surrogates that it made, one an output.")

    class Meta(RunSummarySerializer.Meta):
        fields = [*RunSummarySerializer.Meta.fields, "document", "result", "surrogate", "surrogates"]

    def get_surrogates(self, run: Run) -> list[UUID]:
        return [version.surrogate_id for version in run.made.all()]


class SinceSerializer(serializers.Serializer):
    latest = serializers.IntegerField(help_text="The study's latest version.")
    matters = serializers.BooleanField(help_text="Whether more than wording has changed.")
    changes = ChangeSerializer(
        many=True, help_text="Those of the data have keys that begin with `datasets` or `surrogates`."
    )


class ComparedSerializer(serializers.Serializer):
    letter = serializers.CharField()
    run = RunSummarySerializer()
    sentence = serializers.CharField(source="summary.sentence")
    finding = serializers.CharField(allow_blank=True, help_text="How its main statistic stands to the first run's.")
    changes = ChangeSerializer(many=True, help_text="From the first run to this one.")


class ComparisonSerializer(serializers.Serializer):
    runs = ComparedSerializer(many=True, help_text="Oldest first.")
    cautions = serializers.ListField(child=serializers.CharField(), help_text="Why they may not be comparable.")


class UseDesignSerializer(serializers.Serializer):
    design = serializers.CharField(
        required=False,
        help_text="Its place in the result: `design`, `front.2`, `candidates.0`, `safest` or `cheapest`, after "
        "`levels.1.` for an α-level. By default the one that the result recommends.",
    )


class UsedDesignSerializer(serializers.Serializer):
    study = serializers.UUIDField(source="version.study_id")
    version = serializers.IntegerField(source="version.number", help_text="The latest, which has these values.")
    values = serializers.DictField(child=serializers.FloatField(), help_text="Of the design inputs.")
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Why the design may not hold.")


class UseCalibrationSerializer(serializers.Serializer):
    analyses = serializers.ListField(
        child=serializers.CharField(trim_whitespace=False),
        required=False,
        help_text="The analyses that are to use it. By default all that are no calibrations.",
    )


class UsedCalibrationSerializer(serializers.Serializer):
    study = serializers.UUIDField(source="version.study_id")
    version = serializers.IntegerField(source="version.number", help_text="The latest, in which they name it.")
    analyses = serializers.ListField(child=serializers.CharField())
    warnings = serializers.ListField(child=serializers.CharField(), help_text="Why the calibration may not hold.")


def _summaries(**where: object) -> QuerySet[Run]:
    runs = Run.objects.filter(deleted=None, **where).select_related("version", "started_by")
    return runs.defer("document", "result", "estimates", "version__document")


@extend_schema(tags=["runs"], summary="List a project's runs, newest first")
class ProjectRuns(generics.ListAPIView):
    serializer_class = RunSummarySerializer

    def get_queryset(self) -> QuerySet[Run]:
        return _summaries(study__project=get_permitted(Project, self.request.user, self.kwargs["id"]))


@extend_schema(tags=["runs"])
@extend_schema_view(get=extend_schema(summary="List a study's runs, newest first"))
class StudyRuns(generics.ListAPIView):
    serializer_class = RunSummarySerializer

    def get_queryset(self) -> QuerySet[Run]:
        return _summaries(study=get_permitted(Study, self.request.user, self.kwargs["id"]))

    @extend_schema(
        summary="Start a run", request=StartRunSerializer, responses={201: RunSerializer, 400: RefusalSerializer}
    )
    def post(self, request: Request, id: str) -> Response:
        study = get_permitted(Study, request.user, id, at_least=Role.EDITOR)
        body = StartRunSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        run = services.start_run(study=study, user=signed_in(request), **body.validated_data)
        return Response(RunSerializer(run).data, status=201)


@extend_schema(tags=["runs"], summary="Read a run's progress or result")
class RunDetail(generics.RetrieveAPIView):
    serializer_class = RunSerializer

    def get_object(self) -> Run:
        return get_permitted(Run, self.request.user, self.kwargs["id"])


class CancelRun(generics.GenericAPIView):
    serializer_class = RunSerializer

    @extend_schema(tags=["runs"], summary="Cancel a run, unless it has ended", request=None)
    def post(self, request: Request, id: str) -> Response:
        run = services.cancel_run(run=get_permitted(Run, request.user, id), user=signed_in(request))
        return Response(RunSerializer(run).data)


class UseDesign(APIView):
    @extend_schema(
        tags=["runs"],
        summary="Save the run's study with one of its designs",
        request=UseDesignSerializer,
        responses={200: UsedDesignSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        run = get_permitted(Run, request.user, id, at_least=Role.EDITOR)
        used = use_design(run=run, user=signed_in(request), **validated(UseDesignSerializer, request))
        return Response(UsedDesignSerializer(used).data)


class UseCalibration(APIView):
    @extend_schema(
        tags=["runs"],
        summary="Save the run's study with its calibration named in other analyses",
        request=UseCalibrationSerializer,
        responses={200: UsedCalibrationSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        run = get_permitted(Run, request.user, id, at_least=Role.EDITOR)
        used = use_calibration(run=run, user=signed_in(request), **validated(UseCalibrationSerializer, request))
        return Response(UsedCalibrationSerializer(used).data)


class RunChanges(APIView):
    @extend_schema(tags=["runs"], summary="Read what has changed since a run", responses=SinceSerializer)
    def get(self, request: Request, id: str) -> Response:
        return Response(SinceSerializer(changes_since(get_permitted(Run, request.user, id))).data)


class CompareRuns(APIView):
    @extend_schema(
        tags=["runs"],
        summary="Compare finished runs",
        parameters=[OpenApiParameter("run", UUID, many=True, required=True, description="Once for each run.")],
        responses={200: ComparisonSerializer, 400: RefusalSerializer},
    )
    def get(self, request: Request) -> Response:
        runs, comparison = compare_runs(chosen_runs(signed_in(request), request.query_params.getlist("run")))
        return Response(ComparisonSerializer({"runs": runs, "cautions": comparison.cautions}).data)


urlpatterns = [
    path("projects/<uuid:id>/runs/", ProjectRuns.as_view(), name="project-runs"),
    path("studies/<uuid:id>/runs/", StudyRuns.as_view(), name="study-runs"),
    path("runs/compare/", CompareRuns.as_view(), name="run-compare"),
    path("runs/<uuid:id>/", RunDetail.as_view(), name="run"),
    path("runs/<uuid:id>/cancel/", CancelRun.as_view(), name="run-cancel"),
    path("runs/<uuid:id>/use-calibration/", UseCalibration.as_view(), name="run-use-calibration"),
    path("runs/<uuid:id>/changes/", RunChanges.as_view(), name="run-changes"),
    path("runs/<uuid:id>/use-design/", UseDesign.as_view(), name="run-use-design"),
]
