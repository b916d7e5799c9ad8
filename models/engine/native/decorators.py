"""Marks the functions that make up the compiled driver. Only `translation.py` acts on the marks."""

import enum
from collections.abc import Callable
from typing import Any, TypeVar, cast

from lazaretto.models.engine.native.library import EntryPoint

F = TypeVar("F", bound=Callable[..., Any])


class Role(enum.Enum):
    CALLED = enum.auto()
    INLINED = enum.auto()
    INTRINSIC = enum.auto()


ROLES: dict[object, Role] = {}


def native(function: F) -> F:
    """A part of the driver, which only compiled code can call."""
    ROLES[function] = Role.CALLED
    return function


def hot(function: F) -> F:
    """A part that runs at every step, and so is written out in its callers."""
    ROLES[function] = Role.INLINED
    return function


def intrinsic(emit: Callable[..., Any]) -> Callable[[F], F]:
    """For a function whose instructions `emit(builder, result_type, *arguments)` writes."""

    def mark(function: F) -> F:
        ROLES[function], vars(function)["emit"] = Role.INTRINSIC, emit
        return function

    return mark


def entry_point(function: Callable[..., int]) -> Callable[..., int]:
    """A function that Python calls, with NumPy's arrays for each `Array`. It releases the GIL."""
    return cast(Callable[..., int], EntryPoint(function))
