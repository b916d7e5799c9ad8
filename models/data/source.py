"""What all formats have in common: numbered rows of text."""

import contextlib
import datetime
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from lazaretto.models.errors import Refusal, check_limit
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import FileFormat
from lazaretto.schemas.limits import Limits

Row = tuple[int, list[str]]
"""A line number, and the cells as written."""

Block = tuple[Sequence[int], list[list[str]]]
"""Line numbers and their rows. A block at a time keeps the loops over cells out of Python."""

Side = Literal["rows", "columns"]

MOST_COLUMNS = 50_000


class StoredNumber(str):
    """A fraction that a workbook stores as a number, so that its point is beyond doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Source:
    blocks: Callable[[], Iterator[Block]]
    """Each call starts again from the top, so that a large file's cells are never all held."""
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    format: FileFormat = "csv"
    member: str | None = None
    members: tuple[str, ...] = ()
    is_named: bool = False
    """The first row is the header for certain. It is line 0, so that lines count records."""
    is_zipped: bool = False
    """`members` are a zip's files."""
    keys_are: Side | None = None
    """What the keys of a JSON object were taken for."""
    text: str | None = field(default=None, repr=False)
    """Of CSV and its kin, for a reader that knows better how to split it."""


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        if not math.isfinite(cell):
            return "" if math.isnan(cell) else str(cell)
        return str(int(cell)) if cell.is_integer() else StoredNumber(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def rows_of(blocks: Iterator[Block]) -> Iterator[Row]:
    for lines, rows in blocks:
        yield from zip(lines, rows, strict=True)


def unreadable(detail: str) -> Refusal:
    return Refusal("unreadable_file", "", detail)


@contextlib.contextmanager
def damage_refused(what: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # Loaders raise anything, and a panic in Rust is not an Exception.
        raise unreadable(f"The {what} is damaged or cut short. Fetch or save it again.") from None


def check_unpacked(size: int, limits: Limits) -> None:
    what, fix = "bytes or more after unpacking", "Send a smaller file"
    check_limit(size, limits.max_file_bytes, "max_file_bytes", what, "", fix)


def check_cells(count: int, limits: Limits, fix: str = "Send fewer rows or columns") -> None:
    check_limit(count, limits.max_sheet_cells, "max_sheet_cells", "cells or more", "", fix)


def some(items: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(str, items[:most])) + (", …" if len(items) > most else "")
