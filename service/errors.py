"""Every failure as an RFC 9457 problem document, through one table of statuses."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from lazaretto.models.errors import Refusal, pointer, quoted, suggestion

PROBLEM = "application/problem+json"

STATUSES = {
    "unauthorized": 401,
    "not_found": 404,
    "method_not_allowed": 405,
    "not_acceptable": 406,
    "job_not_finished": 409,
    "job_dismissed": 409,
    "body_too_large": 413,
    "internal_error": 500,
    "busy": 503,
    "not_ready": 503,
    "cluster_unavailable": 503,
    "storage_full": 503,
    "storage_unavailable": 503,
}
"""Any other code is the request's own fault: 422."""

INTERNAL_ERROR = Refusal(
    "internal_error",
    "",
    "This is a fault in Lazaretto, not in the request. The server's log has the cause.",
)
_RETRY_SECONDS = 2


def _writable(text: str) -> str:
    """Quoted input may hold half a surrogate pair, which UTF-8 cannot carry."""
    return text.encode(errors="replace").decode()


def document_of(refusal: Refusal) -> dict[str, Any]:
    status = STATUSES.get(refusal.code, 422)
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": refusal.code,
        "detail": _writable(str(refusal)),
        "errors": [
            {"pointer": _writable(at), "detail": _writable(why)} for at, why in refusal.faults
        ],
    }


def problem(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    document = document_of(refusal)
    retry = {"Retry-After": str(_RETRY_SECONDS)} if document["status"] == 503 else {}
    body = json.dumps(document, ensure_ascii=False)
    return Response(body, document["status"], {**retry, **(headers or {})}, PROBLEM)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(_: Request, refusal: Refusal) -> Response:
        return problem(refusal)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        first, *more = ((pointer(*each["loc"][1:]), f"{each['msg']}.") for each in error.errors())
        return problem(Refusal("invalid_request", *first, *more))

    @app.exception_handler(HTTPException)
    async def misrouted(request: Request, error: HTTPException) -> Response:
        path = request.scope["path"]
        if error.status_code == 404:
            hint = suggestion(path, app.openapi()["paths"])
            return problem(Refusal("not_found", "", f"There is no route {quoted(path)}. {hint}"))
        if error.status_code == 405:
            allowed = (error.headers or {}).get("Allow", "another method")
            detail = f"{quoted(path)} does not take {request.method}. Use {allowed}."
            return problem(Refusal("method_not_allowed", "", detail), error.headers)
        return problem(Refusal("invalid_request", "", str(error.detail)))

    @app.exception_handler(Exception)
    async def crashed(_: Request, __: Exception) -> Response:
        return problem(INTERNAL_ERROR)
