"""What the apps' parts of the REST API share."""

import json
from collections.abc import Mapping
from typing import IO, Any

from rest_framework import parsers, serializers
from rest_framework.exceptions import ParseError
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request


class Pages(PageNumberPagination):
    page_size = 50
    page_size_query_param = "page_size"
    max_page_size = 500


class JSONParser(parsers.JSONParser):
    """Also refuses JSON that Python can read but nothing can store."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        try:
            data = super().parse(stream, media_type, parser_context)
            json.dumps(data, ensure_ascii=False).encode()
        except RecursionError:
            raise ParseError("The JSON is nested too deeply.") from None
        except UnicodeEncodeError:
            raise ParseError("The JSON holds half of a surrogate pair. Send whole characters.") from None
        return data


def validated(serializer: type[serializers.Serializer], request: Request, *, partial: bool = False) -> dict[str, Any]:
    """The body of a request. A bad one answers 400."""
    given = serializer(data=request.data, partial=partial)
    given.is_valid(raise_exception=True)
    return given.validated_data


class FaultSerializer(serializers.Serializer):
    key = serializers.CharField(allow_blank=True, help_text="The field or study key at fault, such as `inputs.fy.cov`.")
    message = serializers.CharField()
    line = serializers.IntegerField(allow_null=True, help_text="Within a formula, from 1.")
    column = serializers.IntegerField(allow_null=True)


class RefusalSerializer(serializers.Serializer):
    """The body of a 400 answer."""

    detail = serializers.CharField()
    errors = FaultSerializer(many=True)  # type: ignore[assignment]
