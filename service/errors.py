"""Every failure as an RFC 9457 problem document, through one table of statuses."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from lazaretto.models.errors import Refusal, pointer, quoted, suggestion

PROBLEM = "application/problem+json"

STATUSES = {
    "unauthorized": 401,
    "forbidden_host": 403,
    "forbidden_origin": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "not_acceptable": 406,
    "request_timeout": 408,
    "job_not_finished": 409,
    "job_dismissed": 409,
    "body_too_large": 413,
    "unsupported_encoding": 415,
    "headers_too_large": 431,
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
NO_ANSWER = 499
_HEADERS = {
    408: {"Connection": "close"},
    415: {"Accept-Encoding": "gzip, deflate"},
    503: {"Retry-After": "2"},
}
_METHODS = ("GET", "POST", "DELETE")


class HungUp(Exception):
    """The client has gone."""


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
    usual = _HEADERS.get(document["status"], {})
    body = json.dumps(document, ensure_ascii=False)
    return Response(body, document["status"], {**usual, **(headers or {})}, PROBLEM)


def _allowed(app: FastAPI, request: Request) -> str:
    """Starlette names the methods of the first route alone, and a path may have several."""
    scope = {
        **request.scope,
        "root_path": request.scope.get("app_root_path", request.scope["root_path"]),
    }
    routes = [route for route in app.routes if not isinstance(route, Mount)]
    found = [
        method
        for method in _METHODS
        if any(route.matches(scope | {"method": method})[0] is Match.FULL for route in routes)
    ]
    return ", ".join(found or ["GET"]).replace("GET", "GET, HEAD")


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HungUp)
    async def hung_up(_: Request, __: HungUp) -> Response:
        return Response(status_code=NO_ANSWER)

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
            allowed = _allowed(app, request)
            method = "HEAD" if "is_head" in request.scope else request.method
            detail = f"{quoted(path)} does not take {method}. Use {allowed}."
            return problem(Refusal("method_not_allowed", "", detail), {"Allow": allowed})
        return problem(Refusal("invalid_request", "", str(error.detail)))

    @app.exception_handler(Exception)
    async def crashed(_: Request, __: Exception) -> Response:
        return problem(INTERNAL_ERROR)
