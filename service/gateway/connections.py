"""Bounds on what one connection may hold: uvicorn has none for headers, or for a silent client."""

import asyncio
import logging
from http import HTTPStatus
from typing import ClassVar

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from lazaretto.models.errors import Refusal
from lazaretto.service.errors import problem
from lazaretto.service.gateway.logs import log_request
from lazaretto.service.gateway.observer import new_request_id
from lazaretto.service.settings import Settings

_LINGER_SECONDS = 2
_MOST_PIPELINED = 1_000


class BoundedConnection(HttpToolsProtocol):
    settings: ClassVar[Settings]

    _unanswered: asyncio.TimerHandle | None = None
    _unread: asyncio.TimerHandle | None = None
    _overhead = 0
    """The bytes since the last that were of a body, or ended a request."""
    _in_head = _in_request = _is_refused = False

    @classmethod
    def under(cls, **given: object) -> type["BoundedConnection"]:
        return type(cls.__name__, (cls,), given)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > self.settings.max_connections:
            detail = "Too many connections are open (LAZARETTO_MAX_CONNECTIONS). Try again shortly."
            self._refuse(Refusal("busy", "", detail))
        else:
            self._await_a_request()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        for timer in (self._unanswered, self._unread):
            if timer:
                timer.cancel()

    def data_received(self, data: bytes) -> None:
        while data and not (self._is_refused or self.transport.is_closing()):
            # Never more than would pass the limit, so that it holds however the bytes arrive.
            room = self.settings.max_header_bytes - self._overhead
            if room <= 0:
                detail = (
                    f"The headers are over {self.settings.max_header_bytes:,} bytes. Send less, or "
                    "have the operator raise LAZARETTO_MAX_HEADER_BYTES."
                )
                return self._refuse(Refusal("headers_too_large", "", detail))
            piece, data = data[:room], data[room:]
            self._overhead += len(piece)
            data = self._feed(piece) + data
            if len(self.pipeline) > _MOST_PIPELINED:
                return self.transport.abort()
        if self._is_idle():
            self._await_a_request()

    def _feed(self, piece: bytes) -> bytes:
        """Gives what must be fed again.

        Java's client and `curl --http2` offer an upgrade. The parser would then drop their body.
        """
        super().data_received(b"")
        try:
            self.parser.feed_data(piece)
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        except httptools.HttpParserUpgrade as upgrade:
            if self._offers_an_upgrade():
                method, version = self.parser.get_method(), self.parser.get_http_version()
                lines = [b" ".join([method, self.url, f"HTTP/{version}".encode()])]
                lines += [b": ".join(header) for header in self.headers if header[0] != b"upgrade"]
                self.parser, self._overhead = httptools.HttpRequestParser(self), 0
                return b"\r\n".join([*lines, b"", piece[upgrade.args[0] :]])
        return b""

    def _offers_an_upgrade(self) -> bool:
        return bool(self.parser.should_upgrade()) and self.parser.get_method() != b"CONNECT"

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._in_head = self._in_request = True

    def on_headers_complete(self) -> None:
        if self._offers_an_upgrade():
            return
        self._in_head, self._overhead = False, 0
        self.stop_awaiting()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._overhead = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._overhead = 0
        if not self._offers_an_upgrade():
            self._in_request = False
            super().on_message_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._unread = self.loop.call_later(self.settings.max_unread_seconds, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._unread:
            self._unread.cancel()

    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def is_between_requests(self) -> bool:
        """Whether nothing is half read or half written."""
        is_busy = self._in_request or self._is_refused or self.pipeline or not self._is_idle()
        return not (
            is_busy or self.transport.is_closing() or self.transport.get_write_buffer_size()
        )

    def stop_awaiting(self) -> None:
        if self._unanswered:
            self._unanswered.cancel()
            self._unanswered = None

    def _await_a_request(self) -> None:
        if self._unanswered is None:
            self._unanswered = self.loop.call_later(self.settings.max_stall_seconds, self._give_up)

    def _give_up(self) -> None:
        if self._in_head:
            seconds = self.settings.max_stall_seconds
            detail = f"The headers took over {seconds:g} s (LAZARETTO_MAX_STALL_SECONDS)."
            self._refuse(Refusal("request_timeout", "", detail))
        else:
            self.transport.close()

    def _refuse(self, refusal: Refusal) -> None:
        """Reads on for a moment: closing on unread bytes would wipe out the answer."""
        self._is_refused = True
        self.stop_awaiting()
        self._unanswered = self.loop.call_later(_LINGER_SECONDS, self.transport.abort)
        if self._is_idle() and not self.transport.is_closing():
            request_id = new_request_id()
            reply = problem(refusal, {"Connection": "close", "X-Request-ID": request_id})
            status = HTTPStatus(reply.status_code)
            fields = {"request_id": request_id, "status": status.value}
            log_request(logging.INFO, fields | {"client": self.client and self.client[0]}, None)
            lines = [f"HTTP/1.1 {status.value} {status.phrase}".encode()]
            lines += [b": ".join(header) for header in reply.raw_headers]
            self.transport.write(b"\r\n".join([*lines, b"", reply.body]))
        else:
            self.transport.abort()
