"""Keeps work of unknown cost off threads that cannot be stopped.

Parsing, making terms, deriving from a model and compiling each begin with `may_build`. So a marked
thread can only run what was built before, whatever a request holds and whoever forgets to check.
"""

import contextlib
import threading
from collections.abc import Iterator


class NotQuick(Exception):
    """The work outgrew a quick attempt, and must start again where it can be stopped."""


class _Thread(threading.local):
    is_unstoppable = False


_this = _Thread()


@contextlib.contextmanager
def unstoppable() -> Iterator[None]:
    before, _this.is_unstoppable = _this.is_unstoppable, True
    try:
        yield
    finally:
        _this.is_unstoppable = before


def may_build() -> None:
    if _this.is_unstoppable:
        raise NotQuick
