"""/mcp. The SDK is loaded by the first request, and not before."""

import asyncio
import functools

from fastapi import FastAPI, Request, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lazaretto.models.errors import Refusal
from lazaretto.service.mcp import load_server
from lazaretto.service.mcp.tools import without_arguments
from lazaretto.service.routes.operations import RawRoute
from lazaretto.service.routes.transport import Desk
from lazaretto.service.spool import Spool
from lazaretto.service.workers.pool import Order, Pace

_STRIP = Order(without_arguments, Pace.SHORT, "Send less.")


class _Exchange(Response):
    """Lets the SDK answer the envelope. A tool's worker reads the whole message."""

    def __init__(self, sdk: ASGIApp, envelope: bytes, message: Spool) -> None:
        super().__init__()
        self._sdk, self._envelope, self._message = sdk, envelope, message

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        unread: list[Message] = [{"type": "http.request", "body": self._envelope}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        headers = [each for each in scope["headers"] if each[0] != b"content-length"]
        with self._message:
            scope["state"]["mcp_message"] = self._message
            await self._sdk({**scope, "headers": headers}, replay, send)


async def _envelope(desk: Desk, request: Request, message: Spool) -> bytes:
    """The SDK parses on the event loop, so it gets only what is small."""
    order = desk.decoding(request, _STRIP)
    if message.is_small and order is _STRIP:
        return message.whole()
    with (await desk.run(request, order, message)).body as envelope:
        if not envelope.is_small:
            detail = "Only the arguments of a tool may be this large. Send one call at a time."
            raise Refusal("body_too_large", "", detail)
        return envelope.whole()


def add_mcp_route(app: FastAPI, desk: Desk) -> None:
    sdk: ASGIApp | None = None
    loading = asyncio.Lock()

    def load() -> ASGIApp:
        module = load_server()
        return functools.partial(module.answer_over_http, module.build(desk))

    async def handle(request: Request) -> Response:
        nonlocal sdk
        with (await desk.read(request)).filling() as message:
            async with loading:
                sdk = sdk or await asyncio.to_thread(load)
            return _Exchange(sdk, await _envelope(desk, request, message), message)

    app.router.add_api_route(
        "/mcp", handle, methods=["POST"], route_class_override=RawRoute, include_in_schema=False
    )
