"""What an orchestrator asks."""

from fastapi import FastAPI

from models.errors import Refusal
from schemas.health import Health
from service import VERSION
from service.openapi import problems
from service.workers.pool import Workers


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
        if not workers.ready:
            raise Refusal("not_ready", "", "The engine is not loaded. Try again shortly.")
        return Health(status="ready", version=VERSION)
