"""Bodies in and bytes out."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator, Mapping
from typing import NamedTuple

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from lazaretto.models.errors import Refusal, quoted
from lazaretto.service.errors import HungUp
from lazaretto.service.formats.media import HUBVERSE, Rendered
from lazaretto.service.gateway.conventions import reply_headers
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room, Source, Spool
from lazaretto.service.workers.pool import Order, Pace, Workers
from lazaretto.service.workers.processes import Reply
from lazaretto.service.workers.tasks import Unpacking, too_large

_MOST_DRAINED = 4
_LEAST_BYTES_A_STALL = 10_000
_CODINGS, _OTHER_CODINGS = {"gzip", "x-gzip", "deflate"}, {"br", "zstd", "compress", "x-compress"}


async def read_body(request: Request, room: Room, setting: str) -> Spool:
    """Reads on for a while past the limit: a client that is still sending cannot see our answer."""
    limit, stall = getattr(room.settings, setting), room.settings.max_stall_seconds
    declared = request.headers.get("content-length", "")
    expected = int(declared) if declared.isdecimal() and len(declared) < 30 else 0
    if expected > (limit if "expect" in request.headers else _MOST_DRAINED * limit):
        raise too_large(limit, setting)
    size = owed = 0
    more, patience = True, stall
    with Spool(room).filling() as body:
        while more and size <= _MOST_DRAINED * limit:
            if size >= owed:
                owed, patience = size + _LEAST_BYTES_A_STALL, stall
            piece, more, patience = await _next_piece(request, patience, stall)
            size += len(piece)
            if max(size, expected) <= limit:
                await body.add(piece)
        if size > limit:
            raise too_large(limit, setting)
        return body


async def _next_piece(request: Request, patience: float, stall: float) -> tuple[bytes, bool, float]:
    """The piece, whether more follow, and the patience that is left."""
    clock = asyncio.get_running_loop().time
    try:
        async with asyncio.timeout_at(deadline := clock() + patience):
            message = await request.receive()
    except TimeoutError:
        detail = f"The body stalled for {stall:g} s (LAZARETTO_MAX_STALL_SECONDS). Send it again."
        raise Refusal("request_timeout", "", detail) from None
    if message["type"] == "http.disconnect":
        raise HungUp
    return message.get("body", b""), message.get("more_body", False), deadline - clock()


def query_for(request: Request, media_type: str) -> tuple[tuple[str, str], ...]:
    """Only the hubverse table reads the query."""
    return tuple(request.query_params.multi_items()) if media_type == HUBVERSE else ()


async def disconnection(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Desk(NamedTuple):
    """Where routes hand in their work."""

    settings: Settings
    workers: Workers

    async def read(self, request: Request, setting: str = "max_body_bytes") -> Spool:
        return await read_body(request, self.workers.room, setting)

    async def answer(self, request: Request, order: Order, body: Source) -> Response:
        content, media_type, warnings = await self.run(request, order, body)
        if content.is_small:
            with content:
                return respond(Rendered(content.whole(), media_type, warnings))
        return Streamed(content, media_type, warnings)

    async def run(self, request: Request, order: Order, body: Source) -> Reply:
        return await self.workers.run(
            order, body, functools.partial(disconnection, request.receive)
        )

    def decoding(self, request: Request, order: Order, setting: str = "max_body_bytes") -> Order:
        """A label that is no compression, such as utf-8, is passed over."""
        header = request.headers.get("content-encoding")
        if header is None:
            return order
        codings = {coding.strip() for coding in header.lower().split(",")}
        if codings & _OTHER_CODINGS:
            detail = f"The Content-Encoding {quoted(header)} is not read. Use gzip, or none."
            raise Refusal("unsupported_encoding", "", detail)
        if not codings & _CODINGS:
            return order
        task = Unpacking(order.task, getattr(self.settings, setting), setting)
        return order._replace(task=task, pace=max(order.pace, Pace.SHORT))


def respond(rendered: Rendered) -> Response:
    return Response(rendered.body, 200, reply_headers(rendered.warnings), rendered.media_type)


class Streamed(Response):
    """Sends a piece only when the client has taken the last. It closes its source."""

    def __init__(self, source: Source, media_type: str, warnings: tuple[str, ...] = ()) -> None:
        headers: Mapping[str, str] = reply_headers(warnings) | {"Content-Length": str(source.size)}
        super().__init__(b"", 200, headers, media_type)
        self._source = source

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.closing(self._source):
            pieces = self._source.pieces()
            piece = await anext(pieces, b"")
            left = 0 if "is_head" in scope else self._source.size - len(piece)
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            await send({"type": "http.response.body", "body": piece, "more_body": left > 0})
            if left:
                # It is too late to refuse, but the client sees that its reply was cut short.
                with contextlib.suppress(Refusal):
                    await _send_the_rest(pieces, left, receive, send)


async def _send_the_rest(
    pieces: AsyncIterator[bytes], left: int, receive: Receive, send: Send
) -> None:
    gone = asyncio.create_task(disconnection(receive))
    try:
        while left and not gone.done():
            left -= len(piece := await anext(pieces))
            await send({"type": "http.response.body", "body": piece, "more_body": left > 0})
            # Neither call need have let other requests run.
            await asyncio.sleep(0)
    finally:
        gone.cancel()
