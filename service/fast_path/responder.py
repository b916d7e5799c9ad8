"""From the bytes of one request to those of its reply, through the same gateway as any other."""

import contextlib
import functools
import time
from email.utils import formatdate
from types import SimpleNamespace
from typing import Any, NamedTuple

import httptools
import uvicorn
from starlette.types import Message, Receive, Scope, Send

from lazaretto.models.context import Context
from lazaretto.models.operations import OPERATIONS
from lazaretto.service.formats.media import JSON, negotiate, offered
from lazaretto.service.gateway import behind_gateway
from lazaretto.service.gateway.conventions import LEAST_PACKED_ON_A_THREAD, reply_headers
from lazaretto.service.gateway.metrics import Durations
from lazaretto.service.gateway.observer import NotAnswered
from lazaretto.service.settings import Settings
from lazaretto.service.workers.tasks import Compute, attempt_quickly, may_be_quick

OPERATION = OPERATIONS["simulate"]
MOST_REQUEST_BYTES = 32_000
# A client that does not read leaves its reply in the server's memory.
_MOST_NUMBERS = 12_000
_SLOW_HEADERS = {b"expect", b"content-encoding", b"transfer-encoding", b"upgrade"}
_ROUTE = SimpleNamespace(path=OPERATION.path)

Addresses = tuple[Any, Any]
"""The client's and the server's."""


def request_starts(settings: Settings) -> tuple[bytes, ...]:
    return tuple(f"POST {root}{OPERATION.path} ".encode() for root in ("", settings.root_path))


class Reply(NamedTuple):
    content: bytes
    keeps_alive: bool


class _Request:
    """Takes the parser's calls."""

    def __init__(self, content: bytes) -> None:
        self.headers: list[tuple[bytes, bytes]] = []
        self.url = self.body = b""
        self.begun, self.is_whole = 0, False
        self._parser = httptools.HttpRequestParser(self)
        try:
            self._parser.feed_data(content)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            raise NotAnswered from None
        finally:
            del self._parser

    def on_message_begin(self) -> None:
        self.begun += 1

    def on_url(self, url: bytes) -> None:
        self.url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers.append((name.lower(), value))

    def on_body(self, body: bytes) -> None:
        self.body += body

    def on_message_complete(self) -> None:
        self.is_whole, self.version = True, self._parser.get_http_version()
        self.keeps_alive = self.version != "1.0" and self._parser.should_keep_alive()


@functools.lru_cache(maxsize=1)
def _status_line(since_epoch: int) -> bytes:
    date = formatdate(since_epoch, usegmt=True)
    return f"HTTP/1.1 200 OK\r\ndate: {date}\r\nserver: uvicorn".encode()


class Responder:
    def __init__(self, settings: Settings, durations: Durations) -> None:
        self._settings, self._starts = settings, request_starts(settings)
        numbers = min(settings.max_result_numbers, _MOST_NUMBERS)
        limits = settings.limits.model_copy(update={"max_result_numbers": numbers})
        self._context, self._task = Context(limits, quick=True), Compute(OPERATION.name)
        self._offers = offered(OPERATION.result)
        self._headers = [(k.lower().encode(), v.encode()) for k, v in reply_headers().items()]
        self._headers.append((b"content-type", JSON.encode()))
        app = behind_gateway(self._simulate, settings, lambda *fields: durations.add(fields[-1]))
        # It adds what uvicorn does for the server: the client's address behind a proxy.
        config = uvicorn.Config(app, interface="asgi3", ws="none", workers=1, log_config=None)
        config.load()
        self._app = config.loaded_app

    def respond(self, content: bytes, addresses: Addresses) -> Reply | None:
        """None until the request is whole. Raises NotAnswered, and then has left no trace."""
        if len(content) > MOST_REQUEST_BYTES or not content.startswith(self._starts):
            raise NotAnswered
        request = _Request(content)
        if (
            request.begun > 1
            or len(content) - len(request.body) > self._settings.max_header_bytes
            or len(request.body) > self._settings.max_body_bytes
            or not _SLOW_HEADERS.isdisjoint(dict(request.headers))
        ):
            raise NotAnswered
        if not request.is_whole:
            return None
        lines, body = self._through_gateway(request, addresses)
        lines += [] if request.keeps_alive else [b"connection: close"]
        return Reply(b"\r\n".join([*lines, b"", body]), request.keeps_alive)

    def _through_gateway(
        self, request: _Request, addresses: Addresses
    ) -> tuple[list[bytes], bytes]:
        lines, pieces = [_status_line(int(time.time()))], []
        scope = {
            "type": "http",
            "http_version": request.version,
            "method": "POST",
            "scheme": "http",
            "path": request.url.decode(),
            "root_path": "",
            "headers": request.headers,
            "client": addresses[0],
            "server": addresses[1],
        }

        async def receive() -> Message:
            return {"type": "http.request", "body": request.body}

        async def send(message: Message) -> None:
            if message["type"] == "http.response.body":
                pieces.append(message["body"])
            elif message["status"] == 200:
                lines.extend(map(b": ".join, message["headers"]))
            else:
                raise NotAnswered

        # Nothing in it waits, so it needs no event loop.
        with contextlib.suppress(StopIteration):
            self._app(scope, receive, send).send(None)
        if not pieces:
            raise NotAnswered
        return lines, b"".join(pieces)

    async def _simulate(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["route"], body = _ROUTE, (await receive())["body"]
        accept = next((value for name, value in scope["headers"] if name == b"accept"), b"")
        try:
            if not may_be_quick(body) or negotiate(accept.decode("latin-1"), self._offers) != JSON:
                raise NotAnswered
            content = attempt_quickly(self._task, body, self._context).body
        except Exception:
            raise NotAnswered from None
        if len(content) >= LEAST_PACKED_ON_A_THREAD:
            raise NotAnswered
        headers = [*self._headers, (b"content-length", b"%d" % len(content))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": content})
