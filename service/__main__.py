"""`python -m service` is the `lazaretto` command."""

from service.cli import app

app(prog_name="lazaretto")
