"""The app under uvicorn."""

import contextlib
import math
import socket

import uvicorn

from lazaretto.service.app import create_app
from lazaretto.service.fast_path.balancer import Balancer
from lazaretto.service.fast_path.connection import LendingConnection
from lazaretto.service.gateway.logs import configure_logging
from lazaretto.service.jobs.runner import Jobs
from lazaretto.service.settings import Settings
from lazaretto.service.workers.pool import Workers

_A_DAY = 86_400


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, workers: Workers, jobs: Jobs, balancer: Balancer
    ) -> None:
        super().__init__(config)
        self._workers, self._jobs, self._balancer = workers, jobs, balancer

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._workers.failed

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # The app itself hears of it only when the last request has ended.
        self._workers.wind_down()
        self._jobs.wind_down()
        self._balancer.wind_down()
        await super().shutdown(sockets)


def run_server(settings: Settings) -> bool:
    """False if it could not start."""
    configure_logging(settings.log_format, settings.log_level)
    app = create_app(settings)
    config = uvicorn.Config(
        app,
        host=settings.host,
        port=settings.port,
        # Otherwise it reads WEB_CONCURRENCY, which hosting platforms set.
        workers=1,
        http=LendingConnection.under(settings=settings, balancer=app.state.balancer),
        ws="none",
        access_log=False,
        log_config=None,
        # By then every direct request has waited and run, and only a slow client is cut off.
        timeout_graceful_shutdown=math.ceil(min(2 * settings.max_request_seconds, _A_DAY)) + 1,
    )
    server = _Server(config, app.state.workers, app.state.jobs, app.state.balancer)
    with contextlib.suppress(KeyboardInterrupt):
        server.run()
    return server.started and not app.state.workers.failed
