"""What a text file and a sheet have in common: numbered rows of text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from lazaretto.models.errors import Refusal
from lazaretto.schemas.base import Notice

Row = tuple[int, list[str]]
"""A line number, and the cells as written."""

Block = tuple[Sequence[int], list[list[str]]]
"""Line numbers and their rows. A block at a time keeps the loops over cells out of Python."""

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


def rows_of(blocks: Iterator[Block]) -> Iterator[Row]:
    for lines, rows in blocks:
        yield from zip(lines, rows, strict=True)


def unreadable(detail: str) -> Refusal:
    return Refusal("unreadable_file", "", detail)


def some(items: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(str, items[:most])) + (", …" if len(items) > most else "")
