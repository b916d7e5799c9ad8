"""What the generated OpenAPI schema needs beyond the types: examples, and problem documents."""

import json
from typing import Any

from fastapi import FastAPI

from lazaretto.schemas.base import Request
from lazaretto.schemas.hubs import HubQuery
from lazaretto.schemas.problem import Problem
from lazaretto.service.errors import PROBLEM
from lazaretto.service.formats.media import HUBVERSE, JSON

_MEANINGS = {
    403: "A server without keys refuses a foreign Host or Origin",
    404: "There is no such thing",
    406: "The result does not come in the form that Accept asks for",
    408: "The body stalled",
    409: "The job has no result",
    413: "The body is too large",
    415: "The Content-Encoding is not gzip or deflate",
    422: "The request is invalid, over a limit, or cannot be solved",
    503: "Busy or not ready. Retry-After says when to try again",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def query_parameters(schema: type[Request], lead: str = "") -> list[dict[str, Any]]:
    """A query cannot hold null, so an optional field is shown as its first alternative."""
    return [
        {
            "name": name,
            "in": "query",
            "required": False,
            "description": lead + field["description"],
            "schema": field.get("anyOf", [field])[0],
        }
        for name, field in schema.model_json_schema()["properties"].items()
    ]


def hub_parameters() -> dict[str, Any]:
    return {"parameters": query_parameters(HubQuery, f"For `Accept: {HUBVERSE}`. ")}


def _label_responses(schema: dict[str, Any]) -> None:
    """FastAPI files every model under application/json. Generators read the first form only."""
    for route in (route for methods in schema["paths"].values() for route in methods.values()):
        for status, response in route["responses"].items():
            if JSON in (content := response.get("content", {})):
                first = {PROBLEM if int(status) >= 400 else JSON: content.pop(JSON)}
                response["content"] = first | content


def _describe_defaults(schema: dict[str, Any]) -> None:
    """In words, because openapi-typescript makes a field with a `default` a required one."""
    for component in schema["components"]["schemas"].values():
        for field in component.get("properties", {}).values():
            if "default" in field:
                default = f"Default: {json.dumps(field.pop('default'))}."
                field["description"] = f"{field.get('description', '')} {default}".strip()


def suit_generators(app: FastAPI) -> None:
    generate = app.openapi

    def suited() -> dict[str, Any]:
        schema = generate()
        _label_responses(schema)
        _describe_defaults(schema)
        return schema

    app.openapi = suited  # type: ignore[method-assign]
