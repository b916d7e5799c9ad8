"""The `lazaretto` command."""

from typing import Annotated

import typer

from service import VERSION
from service.cli.serve import serve

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(serve)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"lazaretto {VERSION}")
        raise typer.Exit


@app.callback()
def main(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Compartmental epidemic models."""
