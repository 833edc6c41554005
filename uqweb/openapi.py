"""The OpenAPI schema, with the refusals that any route may give."""

from typing import Any

from drf_spectacular.generators import SchemaGenerator

REFUSALS = {
    "400": "The request cannot be used.",
    "401": "The token is missing, unknown or revoked.",
    "403": "The caller may not do this.",
    "404": "There is no such thing, or the caller may not see it.",
    "406": "The answer has no form that the caller accepts.",
    "429": "Too many requests. `Retry-After` gives the seconds to wait.",
}
REFUSED_WRITES = {
    "413": "The upload is too large.",
    "415": "The body has a media type that this route does not read.",
    "507": "The server's disk is full.",
}


class Generator(SchemaGenerator):
    def get_schema(self, request: Any = None, public: bool = False) -> dict[str, Any]:
        schema = super().get_schema(request, public)
        schema["components"]["schemas"]["Denial"] = {
            "type": "object",
            "properties": {"detail": {"type": "string"}},
            "required": ["detail"],
        }
        for operations in schema["paths"].values():
            for method, operation in operations.items():
                for status, meaning in (REFUSALS if method == "get" else REFUSALS | REFUSED_WRITES).items():
                    body = {"$ref": f"#/components/schemas/{'Refusal' if status == '400' else 'Denial'}"}
                    answer = {"description": meaning, "content": {"application/json": {"schema": body}}}
                    operation["responses"].setdefault(status, answer)
        return schema
