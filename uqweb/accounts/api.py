"""One's own API tokens in the REST API."""

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from uqweb.accounts import admin_api
from uqweb.accounts.authentication import signed_in
from uqweb.accounts.models import Token
from uqweb.accounts.services import create_token
from uqweb.api import RefusalSerializer, validated


class TokenSerializer(serializers.ModelSerializer):
    class Meta:
        model = Token
        fields = ["id", "name", "prefix", "study", "created", "last_used"]


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(read_only=True, help_text="The secret. It is given only this once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "token"]


class OwnTokens(generics.GenericAPIView):
    serializer_class = TokenSerializer
    queryset = Token.objects.none()

    def get_queryset(self) -> QuerySet[Token]:
        return signed_in(self.request).tokens.all()


class Tokens(OwnTokens, generics.ListAPIView):
    """Your API tokens."""

    @extend_schema(responses={201: NewTokenSerializer, 400: RefusalSerializer})
    def post(self, request: Request) -> Response:
        token, secret = create_token(user=signed_in(request), **validated(TokenSerializer, request))
        return Response({**TokenSerializer(token).data, "token": secret}, status=201)


class RevokeToken(OwnTokens, generics.DestroyAPIView):
    """Revoke one of your API tokens."""


urlpatterns = [
    path("tokens/", Tokens.as_view(), name="api_tokens"),
    path("tokens/<uuid:pk>/", RevokeToken.as_view(), name="api_token"),
    *admin_api.urlpatterns,
]
