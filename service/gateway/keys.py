"""API keys: checking them, and describing them in the OpenAPI schema."""

import hashlib
import hmac
from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from pydantic import SecretStr
from starlette.types import ASGIApp, Receive, Scope, Send

from lazaretto.models.errors import Refusal
from lazaretto.service.errors import PROBLEM, problem

_GUARDED = ("/v1/", "/metrics/")
_CHALLENGE = {"WWW-Authenticate": 'Bearer realm="Lazaretto"'}
_HOW = "Send a valid API key, as `Authorization: Bearer KEY` or as `X-API-Key: KEY`."
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "api_key": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_UNAUTHORIZED = {
    "description": "The API key is missing or wrong",
    "content": {PROBLEM: {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


def _is_guarded(path: str) -> bool:
    return f"{path}/".startswith(_GUARDED)


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()


class KeyCheck:
    def __init__(self, app: ASGIApp, keys: Iterable[SecretStr]) -> None:
        self._app = app
        self._digests = [_digest(key.get_secret_value().encode()) for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            owner = None
            if self._digests and _needs_key(scope) and not (owner := self._owner(scope["headers"])):
                app = problem(Refusal("unauthorized", "", _HOW), _CHALLENGE)
            scope.setdefault("state", {})["owner"] = owner
        await app(scope, receive, send)

    def _owner(self, headers: Iterable[tuple[bytes, bytes]]) -> str | None:
        # One key of each form at most, so that a request cannot carry a thousand guesses.
        named = dict(headers)
        scheme, _, token = named.get(b"authorization", b"").partition(b" ")
        for key in (token if scheme.lower() == b"bearer" else b"", named.get(b"x-api-key")):
            if key:
                # Digests are of one length, and all are compared, so the time taken tells nothing.
                digest = _digest(key.strip())
                if sum(hmac.compare_digest(digest, known) for known in self._digests):
                    return digest
        return None


def _needs_key(scope: Scope) -> bool:
    path: str = scope["path"]
    own = path.removeprefix(scope.get("root_path", ""))
    # Not as a prefix of the whole path, which may be a proxy's sub-path of the same name.
    # The router's pattern also matches before a final line break.
    return _is_guarded(path) or _is_guarded(own) or own.rstrip("/\n") == "/mcp"


def document_keys(app: FastAPI) -> None:
    generate = app.openapi

    def secured() -> dict[str, Any]:
        schema = generate()
        schema["components"]["securitySchemes"] = _SCHEMES
        for path, methods in schema["paths"].items():
            if _is_guarded(path):
                for route in methods.values():
                    route["security"] = [{name: []} for name in _SCHEMES]
                    route["responses"]["401"] = _UNAUTHORIZED
        return schema

    app.openapi = secured  # type: ignore[method-assign]
