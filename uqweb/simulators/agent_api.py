"""The three routes that an agent calls. A token that is limited to the study reaches these alone."""

import math
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import APIException
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from analyses.ledger import MOST_IN_A_RUN, coordinates, unmarked
from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer, validated
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Role
from uqweb.simulators import agents
from uqweb.simulators.fields import Fields, fields_at
from uqweb.simulators.ledgers import NOT_EXTERNAL, identity, in_use
from uqweb.simulators.models import LONGEST_LOG, Outcome, Simulator
from uqweb.studies.models import Study

MOST_POINTS = 1000


class Mismatch(APIException):
    status_code = 409


class MismatchSerializer(serializers.Serializer):
    detail = serializers.CharField()


class NumberField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool) or not math.isfinite(number := super().to_internal_value(data)):
            raise serializers.ValidationError("A finite number is required.")
        return number


@extend_schema_field({"oneOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]})
class ValueField(NumberField):
    """A number, or the values of a field."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, list) and 0 < len(data) <= MOST_IN_A_RUN:
            return list(map(super().to_internal_value, data))
        return super().to_internal_value(data)

    def to_representation(self, value: Any) -> Any:
        return value if isinstance(value, list) else float(value)


class InputsField(serializers.DictField):
    """As the simulator gets them."""

    child = ValueField()

    def to_representation(self, value: Any) -> Any:
        return super().to_representation(unmarked(value))


class LogField(serializers.CharField):
    """A solver may print anything."""

    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(data).replace("\0", "\ufffd")


class AgentSerializer(serializers.Serializer):
    agent = serializers.CharField(max_length=200, help_text="Names one agent process.")


class LeaseRequestSerializer(AgentSerializer):
    count = serializers.IntegerField(min_value=0, max_value=MOST_POINTS)
    simulator = serializers.CharField(required=False, allow_blank=True, allow_null=True, trim_whitespace=False)
    version = serializers.CharField(required=False, allow_blank=True, allow_null=True, trim_whitespace=False)


class PointSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    inputs = InputsField()
    outputs = serializers.ListField(child=serializers.CharField(), help_text="The names wanted of this point.")


class LeasesSerializer(serializers.Serializer):
    simulator = serializers.CharField(allow_blank=True, help_text="Name it and `version` in every later request.")
    version = serializers.CharField(allow_blank=True)
    outputs = serializers.ListField(child=serializers.CharField())
    lease_seconds = serializers.IntegerField()
    points = PointSerializer(many=True)

    def get_fields(self) -> dict[str, serializers.Field]:
        axes = serializers.DictField(child=serializers.ListField(child=serializers.FloatField()))
        about = "For a study with fields: the `x` and `y` of each, in the order of its values. All `points` share them."
        return super().get_fields() | {"fields": serializers.DictField(child=axes, required=False, help_text=about)}


class HeartbeatSerializer(AgentSerializer):
    points = serializers.ListField(child=serializers.UUIDField(), max_length=10 * MOST_POINTS, default=list)
    release = serializers.ListField(
        child=serializers.UUIDField(), max_length=10 * MOST_POINTS, default=list, help_text="To give back at once."
    )


class HeldSerializer(serializers.Serializer):
    held = serializers.ListField(child=serializers.UUIDField(), help_text="Those that are still this agent's.")


class PointResultSerializer(serializers.Serializer):
    point = serializers.UUIDField()
    status = serializers.ChoiceField(Outcome.choices)
    outputs = serializers.DictField(child=ValueField(), default=dict)
    duration = NumberField(min_value=0, allow_null=True, default=None, help_text="In seconds.")
    log = LogField(
        allow_blank=True, trim_whitespace=False, default="", help_text=f"The last {LONGEST_LOG:,} characters are kept."
    )


class PointResultsSerializer(AgentSerializer):
    results = serializers.ListField(child=PointResultSerializer(), max_length=10 * MOST_POINTS)


class ReceiptSerializer(serializers.Serializer):
    recorded = serializers.ListField(child=serializers.UUIDField())
    ignored = serializers.ListField(child=serializers.UUIDField(), help_text="Unknown, or they had a result already.")


@extend_schema(tags=["simulators"])
class AgentView(APIView):
    open_to_study_tokens = True

    def study(self) -> Study:
        return get_permitted(Study, self.request.user, self.kwargs["id"], at_least=Role.EDITOR)


class Leases(AgentView):
    @extend_schema(
        summary="Lease points to run",
        request=LeaseRequestSerializer,
        responses={200: LeasesSerializer, 400: RefusalSerializer, 409: MismatchSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        study, body = self.study(), validated(LeaseRequestSerializer, request)
        simulator, document = _named(study, body.get("simulator"), body.get("version"))
        points = agents.lease(simulator=simulator, user=signed_in(request), agent=body["agent"], count=body["count"])
        wanted = {name for point in points for name in point.outputs}
        fields = fields_at(simulator, points[0].inputs, wanted) if points else Fields.of(document)
        answer = {
            "simulator": simulator.name,
            "version": simulator.version,
            "outputs": document["model"]["outputs"],
            "lease_seconds": agents.term().total_seconds(),
            "points": points,
        }
        if fields.meshes and (points or not body["count"]):
            answer["fields"] = coordinates(fields.meshes)
        return Response(LeasesSerializer(answer).data)


def _named(study: Study, name: str | None, version: str | None) -> tuple[Simulator, dict[str, Any]]:
    latest = identity(study.latest.document)
    usual_name, usual_version = latest or (None, None)
    wanted = (usual_name if name is None else name, usual_version if version is None else version)
    for simulator, document in in_use(study).items():
        if (simulator.name, simulator.version) == wanted:
            return simulator, document
    if latest is None:
        raise Mismatch(NOT_EXTERNAL)
    raise Mismatch(
        f'The study now names the simulator "{usual_name}" in version "{usual_version}", not "{wanted[0]}" in version '
        f'"{wanted[1]}". Check that the solver is that one, and start the agent again.'
    )


class Heartbeat(AgentView):
    @extend_schema(
        summary="Renew leases, or give points back",
        request=HeartbeatSerializer,
        responses={200: HeldSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        held = agents.heartbeat(study=self.study(), **validated(HeartbeatSerializer, request))
        return Response(HeldSerializer({"held": held}).data)


class Results(AgentView):
    @extend_schema(
        summary="Report runs. Sending one twice is harmless",
        request=PointResultsSerializer,
        responses={200: ReceiptSerializer, 400: RefusalSerializer},
    )
    def post(self, request: Request, id: str) -> Response:
        study, body = self.study(), validated(PointResultsSerializer, request)
        recorded = set(agents.report(study=study, user=signed_in(request), **body))
        sent = dict.fromkeys(result["point"] for result in body["results"])
        answer = {"recorded": [p for p in sent if p in recorded], "ignored": [p for p in sent if p not in recorded]}
        return Response(ReceiptSerializer(answer).data)


urlpatterns = [
    path("studies/<uuid:id>/simulator/leases/", Leases.as_view(), name="simulator-leases"),
    path("studies/<uuid:id>/simulator/heartbeat/", Heartbeat.as_view(), name="simulator-heartbeat"),
    path("studies/<uuid:id>/simulator/results/", Results.as_view(), name="simulator-results"),
]
