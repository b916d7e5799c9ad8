"""What HTTP expects of every route: HEAD, a proxy's sub-path, and compression."""

import re

from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

# A smaller reply is sent sooner than it is packed. Higher levels gain little on digits.
_LEAST_PACKED, _LEVEL = 50_000, 1
LEAST_PACKED_ON_A_THREAD = 1 << 18
# Starlette goes through this list for each request, and its own is long. Packing would hold
# back the events of a stream.
_NOT_PACKED = ("image/png", "font/woff2", "text/event-stream")
_GZIP = re.compile(rb"(?:^|,)\s*gzip\s*(?:$|,|;\s*q=(?:1|0\.0*[1-9]))")


def reply_headers(warnings: tuple[str, ...] = ()) -> dict[str, str]:
    headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
    return headers | ({"Lazaretto-Warnings": ", ".join(warnings)} if warnings else {})


class Conventions:
    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path
        self._packing = GZipMiddleware(
            app,
            _LEAST_PACKED,
            _LEVEL,
            thread_minimum_size=LEAST_PACKED_ON_A_THREAD,
            exclude_content_types=_NOT_PACKED,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # A copy: the server drops the body only while its own scope says HEAD.
        inner = dict(scope)
        if scope["method"] == "HEAD":
            inner |= {"method": "GET", "is_head": True}
        if self._root:
            inner["root_path"] = self._root
            # Some proxies take the sub-path off, and some leave it on.
            if not f"{scope['path']}/".startswith(f"{self._root}/"):
                inner["path"] = self._root + scope["path"]
        codings = (value for name, value in scope["headers"] if name == b"accept-encoding")
        # A packed reply has no length, which HTTP/1.0 needs.
        packs = (
            scope["method"] != "HEAD"
            and scope["http_version"] != "1.0"
            and _GZIP.search(b",".join(codings))
        )
        try:
            await (self._packing if packs else self._app)(inner, receive, send)
        finally:
            scope["route"] = inner.get("route")
