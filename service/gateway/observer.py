"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import os
import re
import time
from collections.abc import Callable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lazaretto.service.errors import NO_ANSWER
from lazaretto.service.gateway.logs import log_request

_PLAIN_ID = re.compile(rb"[A-Za-z0-9._:-]{1,64}")
_MOST_PATH_CHARACTERS = 200

Record = Callable[[str, str, int, float], None]
"""Takes the method, the route's template, the status and the seconds."""


class NotAnswered(Exception):
    """The request will start again by another way, and be logged and counted there."""


def new_request_id() -> str:
    return os.urandom(12).hex()


def _request_id(scope: Scope) -> str:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _PLAIN_ID.fullmatch(value):
            return str(value, "ascii")
    return new_request_id()


class Observer:
    def __init__(self, app: ASGIApp, record: Record) -> None:
        self._app = app
        self._record = record

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        request_id = scope.setdefault("state", {})["request_id"] = _request_id(scope)
        status, crash, is_whole, is_ours = NO_ANSWER, None, False, True

        async def send_with_id(message: Message) -> None:
            nonlocal status, is_whole
            if message["type"] == "http.response.start":
                status = message["status"]
                header = (b"x-request-id", request_id.encode())
                message["headers"] = [*message.get("headers", ()), header]
            else:
                is_whole = not message.get("more_body")
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except NotAnswered:
            is_ours = False
            raise
        except Exception as error:
            # The app has sent its 500. Raised further, the cause would be logged without the id.
            crash = error
        finally:
            if is_ours:
                status = status if is_whole or crash else NO_ANSWER
                self._note(scope, request_id, status, time.perf_counter() - began, crash)

    def _note(
        self, scope: Scope, request_id: str, status: int, seconds: float, crash: Exception | None
    ) -> None:
        route = getattr(scope.get("route"), "path", "") or "other"
        self._record(scope["method"], route, status, seconds)
        fields = {
            "request_id": request_id,
            "method": scope["method"],
            "path": scope["path"][:_MOST_PATH_CHARACTERS],
            "status": status,
            "duration_ms": round(seconds * 1e3, 2),
            "client": (scope.get("client") or (None,))[0],
        }
        log_request(logging.ERROR if crash else logging.INFO, fields, crash)
