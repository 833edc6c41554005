from typing import Any

from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers

from uqweb.accounts.authentication import signed_in
from uqweb.api import RefusalSerializer
from uqweb.links import absolute
from uqweb.search.query import LONGEST_QUERY, Query
from uqweb.search.services import SOURCES, Hit, search


class SearchSerializer(serializers.Serializer):
    q = serializers.CharField(max_length=LONGEST_QUERY)
    kind = serializers.ChoiceField(list(SOURCES), required=False)


class HitSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="`project`, `study`, `dataset`, `surrogate`, `run` or `comment`.")
    id = serializers.UUIDField()
    project = serializers.UUIDField()
    title = serializers.CharField()
    excerpts = serializers.SerializerMethodField(help_text="The lines that match best, as plain text.")
    url = serializers.SerializerMethodField(help_text="Its page.")

    def get_excerpts(self, hit: Hit) -> list[str]:
        query = Query.parse(self.context["request"].query_params["q"])
        return ["".join(piece for piece, _ in query.excerpt(text)) for _, text in hit.best_lines(query)]

    def get_url(self, hit: Hit) -> str:
        return absolute(self.context["request"], hit.url)


@extend_schema(
    tags=["search"],
    parameters=[
        OpenApiParameter("q", str, required=True, description='Words or "phrases", which must all occur.'),
        OpenApiParameter("kind", str, enum=list(SOURCES)),
    ],
    responses={200: HitSerializer, 400: RefusalSerializer},
)
class Search(generics.ListAPIView):
    """Search your projects, regardless of case and accents. What is in the bin is left out."""

    serializer_class = HitSerializer

    def get_queryset(self) -> Any:
        asked = SearchSerializer(data=self.request.query_params)
        asked.is_valid(raise_exception=True)
        hits = search(signed_in(self.request), Query.parse(asked.validated_data["q"]))
        return [hit for hit in hits if asked.validated_data.get("kind", hit.kind) == hit.kind]


urlpatterns = [path("search/", Search.as_view(), name="api-search")]
