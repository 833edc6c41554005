"""The team's routes. Those that a link opens are in `public_api`."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.links import absolute
from uqweb.projects.access import get_permitted
from uqweb.projects.models import Project, Role
from uqweb.runs.models import Run
from uqweb.sharing import public_api, services
from uqweb.sharing.exposure import exposure_warnings
from uqweb.sharing.models import LONGEST_NOTE, MOST_RESULTS, Decision, Opening, Share


class ReportEntrySerializer(serializers.Serializer):
    run = serializers.UUIDField(source="run_id")
    note = serializers.CharField(max_length=LONGEST_NOTE, allow_blank=True, default="")


class ShareSerializer(serializers.ModelSerializer):
    url = serializers.SerializerMethodField(help_text="Opens the result without an account.")
    results = ReportEntrySerializer(source="entries", many=True, read_only=True)
    warnings = serializers.SerializerMethodField(help_text="Which readings the link shows although it gives no data.")
    has_password = serializers.BooleanField(read_only=True)
    times_opened = serializers.IntegerField(read_only=True)
    last_opened = serializers.DateTimeField(read_only=True, allow_null=True)
    created_by = serializers.CharField(read_only=True, allow_null=True)

    class Meta:
        model = Share
        fields = [
            *("id", "run", "url", "title", "notes", "results"),
            *("expires", "has_password", "allow_data", "allow_comments", "warnings"),
            *("times_opened", "last_opened", "created_by", "created"),
        ]

    def get_url(self, share: Share) -> str:
        return absolute(self.context["request"], share.get_absolute_url())

    def get_warnings(self, share: Share) -> list[str]:
        return [] if share.allow_data else _warnings([entry.run for entry in share.entries.all()])


class NewShareSerializer(serializers.Serializer):
    expires = serializers.DateTimeField(required=False, allow_null=True, help_text="Never, unless given.")
    password = serializers.CharField(required=False, allow_blank=True, max_length=200)
    allow_comments = serializers.BooleanField(required=False, help_text="Whether the reviewer may comment and decide.")
    allow_data = serializers.BooleanField(
        default=None,
        allow_null=True,
        help_text="True gives the readings and data files. False withholds them, and is refused if some cannot be. "
        "Left out, all that can be is withheld, and `warnings` names the rest.",
    )

    def terms(self, runs: list[Run]) -> dict[str, Any]:
        allow_data = self.validated_data["allow_data"]
        if allow_data is False and (warnings := _warnings(runs)):
            cure = "Leave allow_data out to withhold all else, or set it to true."
            raise serializers.ValidationError({"allow_data": " ".join([*warnings, cure])})
        return {**self.validated_data, "allow_data": bool(allow_data)}


class NewReportSerializer(NewShareSerializer):
    title = serializers.CharField(max_length=200)
    notes = serializers.CharField(max_length=LONGEST_NOTE, required=False, allow_blank=True)
    results = serializers.ListField(child=ReportEntrySerializer(), max_length=MOST_RESULTS, help_text="In order.")


class OpeningSerializer(serializers.ModelSerializer):
    class Meta:
        model = Opening
        fields = ["time"]


def _warnings(runs: list[Run]) -> list[str]:
    return list(dict.fromkeys(warning for run in runs for warning in exposure_warnings(run)))


def _described(share: Share) -> Share:
    return get_object_or_404(services.described(Share.objects.all()), pk=share.pk)


_MADE = {201: ShareSerializer, 400: RefusalSerializer}


@extend_schema(tags=["shares"])
@extend_schema_view(get=extend_schema(summary="List a result's share links"))
class RunShares(generics.ListAPIView):
    serializer_class = ShareSerializer

    def get_queryset(self) -> QuerySet[Share]:
        return services.described(get_permitted(Run, self.request.user, self.kwargs["id"], Role.EDITOR).shares.all())

    @extend_schema(summary="Make a share link", request=NewShareSerializer, responses=_MADE)
    def post(self, request: Request, id: str) -> Response:
        run, body = get_permitted(Run, request.user, id, Role.EDITOR), NewShareSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        share = services.share_run(run=run, user=signed_in(request), **body.terms([run]))
        return Response(self.get_serializer(_described(share)).data, status=201)


@extend_schema(tags=["shares"])
@extend_schema_view(get=extend_schema(summary="List a project's reports"))
class Reports(generics.ListAPIView):
    serializer_class = ShareSerializer

    def get_queryset(self) -> QuerySet[Share]:
        project = get_permitted(Project, self.request.user, self.kwargs["id"], Role.EDITOR)
        return services.described(project.shares.filter(run=None))

    @extend_schema(summary="Make a link to a report of several results", request=NewReportSerializer, responses=_MADE)
    def post(self, request: Request, id: str) -> Response:
        project, body = get_permitted(Project, request.user, id, Role.EDITOR), NewReportSerializer(data=request.data)
        body.is_valid(raise_exception=True)
        asked = body.validated_data["results"]
        runs = services.shareable(project).in_bulk([entry["run_id"] for entry in asked])
        for index, entry in enumerate(asked):
            if entry["run_id"] not in runs:
                raise serializers.ValidationError({"results": {index: {"run": "Give a finished run of this project."}}})
        terms = body.terms(list(runs.values()))
        terms["results"] = [(runs[entry["run_id"]], entry["note"]) for entry in asked]
        share = services.share_report(project=project, user=signed_in(request), **terms)
        return Response(self.get_serializer(_described(share)).data, status=201)


@extend_schema(tags=["shares"])
@extend_schema_view(get=extend_schema(summary="Read a share link"), delete=extend_schema(summary="Revoke a share link"))
class ShareDetail(generics.RetrieveDestroyAPIView):
    serializer_class = ShareSerializer

    def get_object(self) -> Share:
        return _described(get_permitted(Share, self.request.user, self.kwargs["id"], Role.EDITOR))

    def perform_destroy(self, instance: Share) -> None:
        services.revoke_share(share=instance, user=signed_in(self.request))


@extend_schema(tags=["shares"], summary="List when a link was opened")
class Openings(generics.ListAPIView):
    serializer_class = OpeningSerializer

    def get_queryset(self) -> QuerySet[Opening]:
        return get_permitted(Share, self.request.user, self.kwargs["id"], Role.EDITOR).openings.all()


@extend_schema(tags=["shares"], summary="List what reviewers decided about a result")
class RunDecisions(generics.ListAPIView):
    serializer_class = public_api.DecisionSerializer

    def get_queryset(self) -> QuerySet[Decision]:
        return get_permitted(Run, self.request.user, self.kwargs["id"]).decisions.all()


urlpatterns = [
    path("runs/<uuid:id>/shares/", RunShares.as_view(), name="api-run-shares"),
    path("runs/<uuid:id>/decisions/", RunDecisions.as_view(), name="api-run-decisions"),
    path("projects/<uuid:id>/reports/", Reports.as_view(), name="api-reports"),
    path("shares/<uuid:id>/", ShareDetail.as_view(), name="api-share"),
    path("shares/<uuid:id>/openings/", Openings.as_view(), name="api-share-openings"),
    *public_api.urlpatterns,
]
