"""`python -m lazaretto` is the `lazaretto` command."""

from lazaretto.service.cli import app

app(prog_name="lazaretto")
