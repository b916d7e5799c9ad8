"""What every request passes through: ids, logs, metrics, CORS, and who may ask."""

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from lazaretto.service.gateway import strangers
from lazaretto.service.gateway.conventions import Conventions
from lazaretto.service.gateway.keys import KeyCheck, document_keys
from lazaretto.service.gateway.metrics import Metrics, add_metrics_route
from lazaretto.service.gateway.observer import Observer, Record
from lazaretto.service.settings import Settings

_EXPOSED = ("Location", "Retry-After", "X-Request-ID", "Lazaretto-Warnings")


def behind_gateway(app: ASGIApp, settings: Settings, record: Record) -> ASGIApp:
    """The app then finds the key's digest, or None without keys, in `request.state.owner`."""
    app = KeyCheck(app, settings.api_keys)
    if strangers.is_wanted(settings):
        app = strangers.StrangerCheck(app, settings)
    app = Conventions(app, settings.root_path)
    if settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=[origin.rstrip("/").lower() for origin in settings.cors_origins],
            allow_methods=("GET", "HEAD", "POST", "DELETE"),
            allow_headers=("*",),
            expose_headers=_EXPOSED,
        )
    return Observer(app, record)


def install_gateway(app: FastAPI, settings: Settings, metrics: Metrics) -> None:
    add_metrics_route(app, metrics)
    if settings.api_keys:
        document_keys(app)
    build = app.build_middleware_stack

    def wrapped() -> ASGIApp:
        return behind_gateway(build(), settings, metrics.record)

    # add_middleware would put these inside the handler of crashes, and a 500 would bypass them.
    app.build_middleware_stack = wrapped  # type: ignore[method-assign]
