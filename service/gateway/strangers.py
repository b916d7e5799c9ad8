"""Keeps web pages away from a server that has no keys because only this machine can reach it.

Any page may post to localhost, and one whose name is made to point there may read the answers too.
"""

import functools
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.types import ASGIApp, Receive, Scope, Send

from lazaretto.models.errors import Refusal, quoted
from lazaretto.service.errors import problem
from lazaretto.service.settings import Settings

_OWN_NAMES = (
    "localhost",
    "*.localhost",
    "localhost.localdomain",
    "host.docker.internal",
    "host.containers.internal",
)
_SAFE = ("GET", "HEAD", "OPTIONS")


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None


@functools.lru_cache(maxsize=64)
def _is_loopback(host: str) -> bool:
    return bool((address := _address(host)) and address.is_loopback)


def _name_in(authority: str) -> str:
    try:
        return (urlsplit(f"//{authority.rpartition('://')[2]}").hostname or "").rstrip(".")
    except ValueError:
        return authority


def _is_among(name: str, patterns: list[str]) -> bool:
    return any(name == p or (p.startswith("*") and name.endswith(p[1:])) for p in patterns)


def is_wanted(settings: Settings) -> bool:
    """A server on every address, as in a container, is reached by names that it cannot know."""
    on_every_address = not settings.host or getattr(
        _address(settings.host), "is_unspecified", False
    )
    return bool(settings.allowed_hosts) or not (settings.api_keys or on_every_address)


class StrangerCheck:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._listed = [_name_in(host) for host in settings.allowed_hosts]
        own = (*_OWN_NAMES, socket.gethostname(), f"{socket.gethostname()}.local", settings.host)
        self._hosts = [*self._listed, *(name.lower() for name in own)]
        self._origins = {origin.rstrip("/").lower() for origin in settings.cors_origins}
        self._knows = functools.lru_cache(maxsize=64)(self._is_known)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http" and (self._listed or _is_loopback((scope["server"] or "?")[0])):
            refusal = self._refusal(scope["method"], dict(scope["headers"]))
        await (problem(refusal) if refusal else self._app)(scope, receive, send)

    def _is_known(self, host: str) -> bool:
        """An address is, since only a name can be made to point here."""
        return not host or _is_among(name := _name_in(host), self._hosts) or bool(_address(name))

    def _refusal(self, method: str, headers: dict[bytes, bytes]) -> Refusal | None:
        host, origin = (headers.get(n, b"").decode("latin-1").lower() for n in (b"host", b"origin"))
        if not self._knows(host):
            detail = (
                f"This server does not answer to the name {quoted(host)}. Use localhost, or have "
                "the operator add the name to LAZARETTO_ALLOWED_HOSTS."
            )
            return Refusal("forbidden_host", "", detail)
        if (
            not origin
            or method in _SAFE
            # Some proxies drop the port.
            or host in (origin.partition("://")[2], _name_in(origin))
            # Pages cannot set this, and it holds behind a proxy that rewrites Host.
            or headers.get(b"sec-fetch-site") == b"same-origin"
            or self._origins & {origin, "*"}
            or _name_in(origin) in self._listed
        ):
            return None
        detail = (
            f"Pages from {quoted(origin)} may not use this server. Have the operator add the "
            "origin to LAZARETTO_CORS_ORIGINS."
        )
        return Refusal("forbidden_origin", "", detail)
