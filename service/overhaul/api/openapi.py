"""What the OpenAPI document must say that no single route declares."""

from pydantic.json_schema import models_json_schema

from overhaul.api import idempotency
from overhaul.api.access import OPEN_PATHS
from overhaul.api.problems import Problem
from overhaul.store.database import Document

_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "A key from `overhaul keys create`."},
    "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_IDEMPOTENCY_KEY = {
    "name": idempotency.HEADER,
    "in": "header",
    "required": False,
    "description": "For 24 hours, the same request with the same key gets the first answer and changes nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": idempotency.LONGEST_KEY},
}
_PREFER = {
    "name": "prefer",
    "in": "header",
    "required": False,
    "description": "`respond-async` answers at once, with a job.",
    "schema": {"anyOf": [{"type": "string"}, {"type": "null"}]},
}


def completed(document: Document) -> Document:
    _, schemas = models_json_schema([(Problem, "serialization")], ref_template="#/components/schemas/{model}")
    document["components"]["schemas"] |= schemas["$defs"]
    document["components"]["securitySchemes"] = _SCHEMES
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path not in OPEN_PATHS:
                operation["security"] = [*({name: []} for name in _SCHEMES), {}]
            for header, applies in ((_PREFER, "202" in operation["responses"]), (_IDEMPOTENCY_KEY, method == "post")):
                if applies and header not in operation.setdefault("parameters", []):
                    operation["parameters"].append(header)
    return document
