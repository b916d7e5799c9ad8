"""The pieces of a readable summary. Whoever shows them lays them out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple


class Block(NamedTuple):
    headings: Sequence[str]
    rows: list[Sequence[object]]
    title: str = ""


def block(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> Block:
    return Block(headings, list(rows), title)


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


def sentences(heading: str, texts: Sequence[str]) -> Iterator[Block]:
    """No block, if there are none."""
    if texts:
        yield block([heading], ([text] for text in texts))


def levels(quantiles: list[float]) -> list[str]:
    return [f"{100 * quantile:g}%" for quantile in quantiles]
