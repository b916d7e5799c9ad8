"""What an orchestrator asks."""

from fastapi import FastAPI

from lazaretto.schemas.health import Health
from lazaretto.service import VERSION
from lazaretto.service.openapi import problems
from lazaretto.service.workers.pool import Workers


def add_probe_routes(app: FastAPI, workers: Workers) -> None:
    @app.get("/health", operation_id="health", summary="Whether it is alive", tags=["service"])
    async def health() -> Health:
        return Health(status="alive", version=VERSION)

    @app.get(
        "/ready",
        operation_id="ready",
        summary="Whether it is able to compute",
        tags=["service"],
        responses=problems(503),
    )
    async def ready() -> Health:
        workers.require_ready()
        return Health(status="ready", version=VERSION)
