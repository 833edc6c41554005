"""Projects and worked examples in the REST API."""

from typing import Any

from django.db.models import QuerySet
from django.http import Http404
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.examples import EXAMPLES
from uqweb.examples.services import open_example
from uqweb.projects import team_api
from uqweb.projects.access import get_permitted, permitted
from uqweb.projects.models import Activity, Project, Role
from uqweb.projects.services import create_project, update_project


class ProjectSerializer(serializers.ModelSerializer):
    class Meta:
        model = Project
        fields = ["id", "name", "description", "created"]

    def create(self, validated_data: dict[str, Any]) -> Project:
        return create_project(user=self.context["request"].user, **validated_data)

    def update(self, instance: Project, validated_data: dict[str, Any]) -> Project:
        return update_project(project=instance, user=self.context["request"].user, **validated_data)


class ActivitySerializer(serializers.ModelSerializer):
    user = serializers.CharField(source="user.username", allow_null=True)

    class Meta:
        model = Activity
        fields = ["user", "guest", "verb", "subject", "created"]


class ExampleSerializer(serializers.Serializer):
    name = serializers.CharField(source="slug")
    title = serializers.CharField()
    description = serializers.CharField(source="document.description")


class OpenedExampleSerializer(serializers.Serializer):
    project = serializers.UUIDField(source="project_id")
    study = serializers.UUIDField(source="pk")


@extend_schema_view(post=extend_schema(responses={201: ProjectSerializer, 400: RefusalSerializer}))
class Projects(generics.ListCreateAPIView):
    """The projects that you are a member of, newest first. Whoever creates one owns it."""

    serializer_class = ProjectSerializer

    def get_queryset(self) -> QuerySet[Project]:
        return permitted(Project, self.request.user)


@extend_schema_view(patch=extend_schema(responses={200: ProjectSerializer, 400: RefusalSerializer}))
class ProjectDetail(generics.RetrieveUpdateAPIView):
    """One project. Only an owner may change it."""

    serializer_class = ProjectSerializer
    http_method_names = ["get", "head", "patch", "options"]

    def get_object(self) -> Project:
        role = Role.OWNER if self.request.method == "PATCH" else Role.VIEWER
        return get_permitted(Project, self.request.user, self.kwargs["pk"], role)


class Activities(generics.ListAPIView):
    """What was done in the project, newest first."""

    serializer_class = ActivitySerializer
    queryset = Activity.objects.none()

    def get_queryset(self) -> QuerySet[Activity]:
        return get_permitted(Project, self.request.user, self.kwargs["pk"]).activities.select_related("user")


class Examples(generics.ListAPIView):
    """The worked examples."""

    serializer_class = ExampleSerializer

    def get_queryset(self) -> Any:
        return list(EXAMPLES.values())


class OpenExample(generics.GenericAPIView):
    """Your copy of a worked example, which is made the first time that you ask for it."""

    @extend_schema(request=None, responses=OpenedExampleSerializer)
    def post(self, request: Request, name: str) -> Response:
        if name not in EXAMPLES:
            raise Http404
        return Response(OpenedExampleSerializer(open_example(example=EXAMPLES[name], user=signed_in(request))).data)


urlpatterns = [
    path("projects/", Projects.as_view(), name="api_projects"),
    path("projects/<uuid:pk>/", ProjectDetail.as_view(), name="api_project"),
    path("projects/<uuid:pk>/activity/", Activities.as_view(), name="api_activity"),
    path("examples/", Examples.as_view(), name="api_examples"),
    path("examples/<slug:name>/open/", OpenExample.as_view(), name="api_open_example"),
    *team_api.urlpatterns,
]
