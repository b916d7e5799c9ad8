"""Errors, as RFC 9457 problem documents."""

from lazaretto.schemas.base import Result


class Fault(Result):
    """One thing that is wrong with a request."""

    pointer: str
    """A JSON pointer into the request. Empty for the request as a whole."""
    detail: str


class Problem(Result):
    """Why there is no result."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable, for programs to match."""
    detail: str
    errors: list[Fault]
