"""One POST route for each operation."""

import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Body, FastAPI, Request, Response
from fastapi.routing import APIRoute

from lazaretto.models.operations import OPERATIONS, Operation
from lazaretto.service.formats.media import IMAGES, negotiate, offered, other_forms
from lazaretto.service.openapi import problems
from lazaretto.service.presentation import examples_for
from lazaretto.service.routes.transport import disconnection, read_body, respond
from lazaretto.service.settings import Settings
from lazaretto.service.workers.pool import Workers
from lazaretto.service.workers.tasks import Compute

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

_MOST_QUICK_BYTES = 50_000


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


def _handler(operation: Operation, settings: Settings, workers: Workers) -> Handler:
    offers = offered(operation.result)

    async def handle(request: Request) -> Response:
        body = await read_body(request, settings.max_body_bytes)
        task = Compute(operation.name, body, negotiate(request.headers.get("accept", ""), offers))
        # Drawing holds the GIL, and Matplotlib would stay in the server's memory for good.
        is_light = len(body) <= _MOST_QUICK_BYTES and task.media_type not in IMAGES
        try_quick = operation.may_be_quick and is_light
        gone = functools.partial(disconnection, request)
        return respond(await workers.run(task, try_quick, gone, long=not operation.may_be_quick))

    return documented_as(handle, operation.request, examples_for(operation.name))


def add_operation_routes(app: FastAPI, settings: Settings, workers: Workers) -> None:
    for name, operation in OPERATIONS.items():
        app.router.add_api_route(
            operation.path,
            _handler(operation, settings, workers),
            methods=["POST"],
            route_class_override=RawRoute,
            name=name,
            operation_id=name,
            summary=operation.summary,
            tags=["models" if name == "validate" else "operations"],
            response_model=operation.result,
            responses={
                200: {"content": other_forms([operation.result])},
                **problems(406, 413, 422, 503),
            },
        )
