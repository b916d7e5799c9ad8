"""Pieces of a readable summary."""

import math
import unicodedata
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

_MOST_ROWS = 40


def plain(text: str, style: str = "") -> Text:
    """Users' text is neither Rich's markup nor the terminal's."""
    return Text("".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text), style)


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"
    return str(value)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Long cells are folded, because a number that is cut short is another number."""
    listed = list(rows)
    result = Table(box=box.SIMPLE_HEAD, show_header=any(headings))
    for position, heading in enumerate(headings):
        numeric = not any(isinstance(row[position], str) for row in listed)
        result.add_column(plain(heading), justify="right" if numeric else "left", overflow="fold")
    for row in listed[:_MOST_ROWS]:
        result.add_row(*(plain(shown(cell)) for cell in row))
    if len(listed) > _MOST_ROWS:
        result.caption = f"{len(listed) - _MOST_ROWS:,} more: use --output"
    return result


def figures(named: dict[str, object]) -> Table:
    """Those that do not exist are left out."""
    return table(["", ""], ((name, shown(v)) for name, v in named.items() if v is not None))
