"""What the generated OpenAPI schema needs beyond the types: examples, and problem documents."""

import json
from importlib import resources
from typing import Any

from fastapi import FastAPI

from schemas.problem import Problem
from service.errors import PROBLEM
from service.formats.media import JSON

_MEANINGS = {
    404: "There is no such thing",
    406: "The result does not come in the form that Accept asks for",
    409: "The job has no result",
    413: "The body is too large",
    422: "The request is invalid, over a limit, or cannot be solved",
    503: "Busy or not ready. Retry-After says when to try again",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def examples_for(name: str) -> dict[str, Any]:
    """Named requests, each `{summary, value}`. The tests send every one."""
    examples: dict[str, Any] = json.loads(
        (resources.files("service") / "examples" / f"{name}.json").read_bytes()
    )
    return examples


def label_problems(app: FastAPI) -> None:
    """FastAPI files every response model under application/json."""
    generate = app.openapi

    def labelled() -> dict[str, Any]:
        schema = generate()
        for route in (route for methods in schema["paths"].values() for route in methods.values()):
            for status, response in route["responses"].items():
                if int(status) >= 400 and JSON in response["content"]:
                    response["content"][PROBLEM] = response["content"].pop(JSON)
        return schema

    app.openapi = labelled  # type: ignore[method-assign]
