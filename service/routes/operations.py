"""One POST route for each operation."""

import inspect
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.routing import APIRoute

from lazaretto.models.operations import OPERATIONS, Operation
from lazaretto.service.formats.media import HUBVERSE, IMAGES, negotiate, offered, other_forms
from lazaretto.service.openapi import hub_parameters, problems
from lazaretto.service.presentation import examples_for
from lazaretto.service.routes.transport import Desk, query_for
from lazaretto.service.spool import Spool
from lazaretto.service.workers.pool import Order, Pace
from lazaretto.service.workers.tasks import Compute, may_be_quick

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

_ADVICE = "Send it to /v1/jobs, or ask for less."


class RawRoute(APIRoute):
    """Its endpoint takes the bare request, and its signature serves only the OpenAPI schema.

    FastAPI would parse and validate on the event loop. Here a worker does.
    """

    def get_route_handler(self) -> Handler:
        return self.endpoint


def documented_as(handler: Handler, body: type, examples: dict[str, Any]) -> Handler:
    default = Body(openapi_examples=examples)
    parameter = inspect.Parameter(
        "body", inspect.Parameter.KEYWORD_ONLY, default=default, annotation=body
    )
    handler.__signature__ = inspect.Signature([parameter])  # type: ignore[attr-defined]
    return handler


def _pace(operation: Operation, media_type: str, body: Spool) -> Pace:
    if not operation.may_be_quick:
        return Pace.SHORT if operation.is_short else Pace.LONG
    # Drawing holds the GIL, and Matplotlib would stay in the server's memory for good.
    if media_type in IMAGES:
        return Pace.SHORT
    return Pace.QUICK if body.is_small and may_be_quick(body.whole()) else Pace.BRIEF


def _handler(operation: Operation, desk: Desk) -> Handler:
    offers = offered(operation.result)

    async def handle(request: Request) -> Response:
        with await desk.read(request) as body:
            form = negotiate(request.headers.get("accept", ""), offers)
            task = Compute(operation.name, form, query_for(request, form))
            order = Order(task, _pace(operation, form, body), _ADVICE)
            return await desk.answer(request, desk.decoding(request, order), body)

    return documented_as(handle, operation.request, examples_for(operation.name))


def add_operation_routes(app: FastAPI, desk: Desk) -> None:
    for name, operation in OPERATIONS.items():
        app.router.add_api_route(
            operation.path,
            _handler(operation, desk),
            methods=["POST"],
            route_class_override=RawRoute,
            name=name,
            operation_id=name,
            summary=operation.summary,
            tags=["models" if name == "validate" else "operations"],
            response_model=operation.result,
            responses={
                200: {"content": other_forms([operation.result])},
                **problems(406, 408, 413, 415, 422, 503),
            },
            openapi_extra=hub_parameters() if HUBVERSE in offered(operation.result) else None,
        )
