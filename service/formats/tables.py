"""The main table of each result that has one."""

from collections.abc import Callable, Sequence
from typing import Any

from schemas.base import Result
from schemas.simulation import Simulation
from service.formats.as_csv import Column, Table


def over_time(time: Column, dates: Sequence[str] | None, columns: Table) -> Table:
    """Puts the clock first, under names that no series of the user's has."""
    taken = {name for name, _ in columns}
    clock: Table = [("time", time)] + ([] if dates is None else [("date", dates)])
    return [(f"row {name}" if name in taken else name, column) for name, column in clock] + columns


def _simulation(result: Simulation) -> Table:
    return over_time(result.time, result.dates, list(result.series.items()))


TABLES: dict[type[Result], Callable[[Any], Table]] = {Simulation: _simulation}
