"""Bodies in and bytes out."""

from fastapi import Request, Response
from starlette.requests import ClientDisconnect

from lazaretto.models.errors import Refusal
from lazaretto.service.formats.media import Rendered

_MOST_DRAINED = 4


async def read_body(request: Request, limit: int, setting: str = "max_body_bytes") -> bytes:
    """Reads on for a while past the limit: a client that is still sending cannot see our answer."""
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() and len(declared) < 30 else 0
    if size <= (limit if "expect" in request.headers else _MOST_DRAINED * limit):
        parts, size = [], 0
        try:
            async for part in request.stream():
                size += len(part)
                if size <= limit:
                    parts.append(part)
                elif size > _MOST_DRAINED * limit:
                    break
        except ClientDisconnect:
            raise Refusal("invalid_request", "", "The connection closed in mid-body.") from None
        if size <= limit:
            return b"".join(parts)
    raise Refusal(
        "body_too_large",
        "",
        f"The body is over the limit of {limit:,} bytes. Send less, or have the operator raise "
        f"LAZARETTO_{setting.upper()}.",
    )


async def disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def respond(rendered: Rendered) -> Response:
    headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
    if rendered.warnings:
        headers["Lazaretto-Warnings"] = ", ".join(rendered.warnings)
    return Response(rendered.body, headers=headers, media_type=rendered.media_type)
