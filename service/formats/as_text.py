"""The pieces of a readable summary. Whoever shows them lays them out."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Block(NamedTuple):
    headings: Sequence[str]
    rows: list[Sequence[object]]


def block(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Block:
    return Block(headings, list(rows))


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"
    return str(value)


def figures(named: dict[str, object]) -> Block:
    """Those that do not exist are left out."""
    return block(["", ""], ((name, shown(v)) for name, v in named.items() if v is not None))


def levels(quantiles: list[float]) -> list[str]:
    return [f"{100 * quantile:g}%" for quantile in quantiles]
