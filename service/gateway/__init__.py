"""What every request passes through: ids, logs, metrics, CORS, and who may ask."""

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from lazaretto.service.gateway import strangers
from lazaretto.service.gateway.conventions import Conventions
from lazaretto.service.gateway.keys import KeyCheck, document_keys
from lazaretto.service.gateway.metrics import Gauges, Metrics, add_metrics_route
from lazaretto.service.gateway.observer import Observer
from lazaretto.service.settings import Settings

_EXPOSED = ("Location", "Retry-After", "X-Request-ID", "Lazaretto-Warnings")


def install_gateway(app: FastAPI, settings: Settings, gauges: Gauges) -> None:
    """Routes then find the key's digest, or None without keys, in `request.state.owner`."""
    metrics = Metrics(gauges)
    add_metrics_route(app, metrics)
    if settings.api_keys:
        document_keys(app)
    build = app.build_middleware_stack

    def wrapped() -> ASGIApp:
        stack: ASGIApp = KeyCheck(build(), settings.api_keys)
        if strangers.is_wanted(settings):
            stack = strangers.StrangerCheck(stack, settings)
        stack = Conventions(stack, settings.root_path)
        if settings.cors_origins:
            stack = CORSMiddleware(
                stack,
                allow_origins=[origin.rstrip("/").lower() for origin in settings.cors_origins],
                allow_methods=("GET", "HEAD", "POST", "DELETE"),
                allow_headers=("*",),
                expose_headers=_EXPOSED,
            )
        return Observer(stack, metrics)

    # add_middleware would put these inside the handler of crashes, and a 500 would bypass them.
    app.build_middleware_stack = wrapped  # type: ignore[method-assign]
