"""Warnings about a batch of runs, so that one run and a study are told the same."""

from collections.abc import Iterable
from typing import NamedTuple

from lazaretto.models.arrays import Mask
from lazaretto.models.errors import quoted
from lazaretto.schemas.base import Notice

_MOST_NAMED = 12


class RunNotice(NamedTuple):
    code: str
    message: str
    runs: Mask | None = None
    """Those that it holds for. None if it is about the model, and so holds for all."""


def that_hold(notices: Iterable[RunNotice]) -> list[Notice]:
    """For any of the runs."""
    holding = (each for each in notices if each.runs is None or each.runs.any())
    return distinct(Notice(code=each.code, message=each.message) for each in holding)


def distinct(warnings: Iterable[Notice]) -> list[Notice]:
    return list({(warning.code, warning.message): warning for warning in warnings}.values())


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names]
    more = len(shown) - _MOST_NAMED
    return ", ".join(shown[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
