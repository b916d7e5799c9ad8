"""A table as CSV that a spreadsheet can open safely."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

Column = np.ndarray | Sequence[Any]
Table = list[tuple[str, Column]]

_ROWS_AT_ONCE = 2_000
_STARTS_A_FORMULA = ("=", "+", "-", "@")


def _cell(value: object) -> bytes:
    if not isinstance(value, str):
        return (
            orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).replace(b"null", b"").strip(b'"')
        )
    if value.lstrip().startswith(_STARTS_A_FORMULA) or value.startswith(("\t", "\r")):
        value = "'" + value
    if any(mark in value for mark in '",;\t\r\n'):
        value = '"' + value.replace('"', '""') + '"'
    return value.encode()


def _cells(column: Column) -> list[bytes]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fi":
        text = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)
        return text[1:-1].replace(b"null", b"").split(b",")
    return [_cell(value) for value in column]


def to_csv(table: Table) -> bytes:
    """A missing figure is an empty cell."""
    lines = [b",".join(_cell(name) for name, _ in table)]
    for first in range(0, len(table[0][1]), _ROWS_AT_ONCE):
        columns = [_cells(column[first : first + _ROWS_AT_ONCE]) for _, column in table]
        lines.append(b"\r\n".join(map(b",".join, zip(*columns, strict=True))))
    return b"\r\n".join([*lines, b""])


def over_time(time: Column, dates: Sequence[str] | None, columns: Table) -> Table:
    """Puts the clock first, under names that no series of the user's has."""
    taken = {name for name, _ in columns}
    clock: Table = [("time", time)] + ([] if dates is None else [("date", dates)])
    return [(f"row {name}" if name in taken else name, column) for name, column in clock] + columns
