"""`lazaretto serve`."""

import math
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from lazaretto.service.settings import Settings

_A_DAY = 86_400


def read_settings(**options: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        for fault in error.errors():
            name = str(fault["loc"][0])
            source = f"LAZARETTO_{name.upper()}" if options.get(name) is None else f"--{name}"
            typer.echo(f"{source}: {fault['msg']}.", err=True)
        raise typer.Exit(2) from None


def serve(
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(show_default="8000")] = None,
    workers: Annotated[
        int | None, typer.Option(help="The size of the pool.", show_default="one a CPU")
    ] = None,
) -> None:
    """Serve the API. Each option and limit is also read from a LAZARETTO_* variable."""
    settings = read_settings(host=host, port=port, workers=workers)
    import uvicorn

    from lazaretto.service.app import create_app
    from lazaretto.service.gateway.logs import configure_logging

    configure_logging(settings.log_format, settings.log_level)
    uvicorn.run(
        create_app(settings),
        host=settings.host,
        port=settings.port,
        access_log=False,
        log_config=None,
        # By then every direct request has its answer, and only a stalled client is cut off.
        timeout_graceful_shutdown=math.ceil(min(settings.max_request_seconds, _A_DAY)) + 1,
    )
