"""Decorators for the compiled driver."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from lazaretto.models.engine.native.cache import CACHE_FOLDER
from lazaretto.models.engine.native.numba_internals import compile_entry_point, compile_part

F = TypeVar("F", bound=Callable[..., Any])


def native(function: F) -> F:
    """A part of the driver: it cannot allocate, and only compiled code can call it."""
    return cast(F, compile_part(function, inlined=False))


def hot(function: F) -> F:
    """A part that runs at every step, and so is written out in its callers."""
    return cast(F, compile_part(function, inlined=True))


def entry_point(function: F) -> F:
    """A function that Python calls. It releases the GIL, and its code is cached on disk."""
    return cast(F, compile_entry_point(function, CACHE_FOLDER))
