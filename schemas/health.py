"""Replies to probes."""

from typing import Literal

from lazaretto.schemas.base import Result


class Health(Result):
    """The service is alive, or able to compute."""

    status: Literal["alive", "ready"]
    version: str
