"""A study's simulator in the REST API: its ledger, its queue, and the tables that go in and out."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import generics, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from analyses.errors import invalid
from analyses.tables import TableError
from uqweb.accounts.api import NewTokenSerializer, TokenSerializer
from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer, validated
from uqweb.datasets.api import WhateverIsAccepted
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Role
from uqweb.simulators import agent_api, agents, downloads, ledgers, overview, queue, services, uploads
from uqweb.simulators.agent_api import Mismatch, MismatchSerializer, PointSerializer, ValueField
from uqweb.simulators.forms import table_in
from uqweb.simulators.models import Agent, Point, Simulator, SimulatorRun
from uqweb.studies.api import ObjectField
from uqweb.studies.models import Study

LEDGER = OpenApiParameter("ledger", UUID, description="One of `ledgers`. By default the one that the study uses.")
CSV = {(200, "text/csv"): OpenApiTypes.BINARY, 409: MismatchSerializer}


class LedgerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Simulator
        fields = ["id", "name", "version"]


class ConnectedAgentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Agent
        fields = ["name", "user", "seen"]


class SimulatorSerializer(LedgerSerializer):
    runs = serializers.IntegerField(help_text="The lines of the ledger.")
    failed = serializers.IntegerField(help_text="The points whose latest run failed.")
    queued = serializers.IntegerField(help_text="The requested points that no agent has.")
    running = serializers.IntegerField(help_text="The points that agents have.")
    agents = ConnectedAgentSerializer(many=True)
    ledgers = LedgerSerializer(many=True, help_text="Of every version, this one included.")

    class Meta(LedgerSerializer.Meta):
        fields = [*LedgerSerializer.Meta.fields, "runs", "failed", "queued", "running", "agents", "ledgers"]


class SimulatorRunSerializer(serializers.ModelSerializer):
    inputs = serializers.DictField(
        child=ValueField(), help_text="Beside a field, `NAME[points]` tells its points apart."
    )
    outputs = serializers.DictField(child=ValueField())

    class Meta:
        model = SimulatorRun
        fields = ["number", "inputs", "outputs", "status", "duration", "who", "log", "created"]


class QueuedPointSerializer(PointSerializer):
    agent = serializers.SerializerMethodField(help_text="The agent that has it, if any.")

    @extend_schema_field(serializers.CharField(allow_null=True))
    def get_agent(self, point: Any) -> str | None:
        return point.agent if point.leased else None


class RunTableSerializer(serializers.Serializer):
    file = serializers.FileField(help_text="CSV, text, Excel or OpenDocument.")
    read = ObjectField(required=False, help_text="How to read it, as JSON with the keys of a dataset's `read`.")


class RowProblemSerializer(serializers.Serializer):
    row = serializers.IntegerField(help_text="As a spreadsheet numbers it.")
    message = serializers.CharField()


class TableReceiptSerializer(serializers.Serializer):
    recorded = serializers.IntegerField(help_text="The rows that are new in the ledger.")
    failed = serializers.IntegerField(help_text="Those of them that are failed runs.")
    known = serializers.IntegerField(help_text="The rows that the ledger had already.")
    not_run = serializers.IntegerField(help_text="The rows that were left empty.")
    problems = RowProblemSerializer(many=True, help_text="The rows that were not recorded.")
    notes = serializers.ListField(child=serializers.CharField())


class RetrySerializer(serializers.Serializer):
    numbers = serializers.ListField(child=serializers.IntegerField(), required=False, help_text="By default all.")


class AgentTokenSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=100, required=False, allow_blank=True)


@extend_schema(tags=["simulators"], parameters=[LEDGER])
class LedgerView(APIView):
    def find(self, at_least: Role = Role.VIEWER) -> tuple[Study, Simulator]:
        study = get_permitted(Study, self.request.user, self.kwargs["id"], at_least)
        if (simulator := ledgers.chosen(study, self.request.query_params.get("ledger"))) is None:
            raise Mismatch(ledgers.NOT_EXTERNAL)
        return study, simulator

    def receive(self, request: Request, action: Callable[..., uploads.Receipt]) -> Response:
        study, simulator = self.find(Role.EDITOR)
        try:
            table = table_in(**validated(RunTableSerializer, request))
            receipt = action(study=study, simulator=simulator, user=signed_in(request), table=table)
        except TableError as error:
            raise invalid(str(error), "file") from None
        return Response(TableReceiptSerializer(receipt).data)


class SimulatorDetail(LedgerView):
    @extend_schema(summary="Read a simulator's state", responses={200: SimulatorSerializer, 409: MismatchSerializer})
    def get(self, request: Request, id: UUID) -> Response:
        study, simulator = self.find()
        state = {"agents": agents.connected(simulator), "ledgers": ledgers.related(study)}
        return Response(SimulatorSerializer(LedgerSerializer(simulator).data | overview.counts(simulator) | state).data)


@extend_schema(summary="List the ledger's runs by number")
class LedgerRuns(LedgerView, generics.ListAPIView):
    serializer_class = SimulatorRunSerializer

    def get_queryset(self) -> QuerySet[SimulatorRun]:
        return self.find()[1].entries.all()


@extend_schema(summary="List the queue")
class QueuedPoints(LedgerView, generics.ListAPIView):
    serializer_class = QueuedPointSerializer

    def get_queryset(self) -> QuerySet[Point]:
        return overview.with_leases(queue.queued(self.find()[1]))


class DownloadPoints(LedgerView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(summary="Download the requested points, to run them by hand", responses=CSV)
    def get(self, request: Request, id: UUID) -> FileResponse:
        return downloads.points_file(*self.find())


class DownloadCoordinates(LedgerView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(summary="Download the coordinates of the fields' columns", responses=CSV)
    def get(self, request: Request, id: UUID) -> FileResponse:
        return downloads.coordinates_file(*self.find())


class ExportLedger(LedgerView):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(summary="Export the ledger", responses=CSV)
    def get(self, request: Request, id: UUID) -> FileResponse:
        return downloads.ledger_file(*self.find())


RECEIPT = {200: TableReceiptSerializer, 400: RefusalSerializer, 409: MismatchSerializer}


class UploadResults(LedgerView):
    parser_classes = [MultiPartParser]

    @extend_schema(summary="Upload results of requested points", request=RunTableSerializer, responses=RECEIPT)
    def post(self, request: Request, id: UUID) -> Response:
        return self.receive(request, uploads.upload_results)


class ImportRuns(LedgerView):
    parser_classes = [MultiPartParser]

    @extend_schema(summary="Import existing runs", request=RunTableSerializer, responses=RECEIPT)
    def post(self, request: Request, id: UUID) -> Response:
        return self.receive(request, uploads.import_runs)


class Retry(LedgerView):
    @extend_schema(
        summary="Queue failed runs again",
        request=RetrySerializer,
        responses={200: RetrySerializer, 400: RefusalSerializer, 409: MismatchSerializer},
    )
    def post(self, request: Request, id: UUID) -> Response:
        study, simulator = self.find(Role.EDITOR)
        body = validated(RetrySerializer, request)
        return Response({"numbers": services.retry(study=study, simulator=simulator, user=signed_in(request), **body)})


class AgentTokens(APIView):
    @extend_schema(
        tags=["simulators"],
        summary="Make a token that only lets an agent run this study's simulator",
        request=AgentTokenSerializer,
        responses={201: NewTokenSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: UUID) -> Response:
        study = get_permitted(Study, request.user, id, Role.EDITOR)
        body = validated(AgentTokenSerializer, request)
        token, secret = services.create_agent_token(study=study, user=signed_in(request), **body)
        return Response({**TokenSerializer(token).data, "token": secret}, status=201)


urlpatterns = [
    path("studies/<uuid:id>/simulator/", SimulatorDetail.as_view(), name="simulator"),
    path("studies/<uuid:id>/simulator/runs/", LedgerRuns.as_view(), name="simulator-runs"),
    path("studies/<uuid:id>/simulator/points/", QueuedPoints.as_view(), name="simulator-points"),
    path("studies/<uuid:id>/simulator/download/", DownloadPoints.as_view(), name="simulator-download"),
    path("studies/<uuid:id>/simulator/coordinates/", DownloadCoordinates.as_view(), name="simulator-coordinates"),
    path("studies/<uuid:id>/simulator/upload/", UploadResults.as_view(), name="simulator-upload"),
    path("studies/<uuid:id>/simulator/export/", ExportLedger.as_view(), name="simulator-export"),
    path("studies/<uuid:id>/simulator/import/", ImportRuns.as_view(), name="simulator-import"),
    path("studies/<uuid:id>/simulator/retry/", Retry.as_view(), name="simulator-retry"),
    path("studies/<uuid:id>/simulator/tokens/", AgentTokens.as_view(), name="simulator-tokens"),
    *agent_api.urlpatterns,
]
