"""A file's rows under their header, and what each column holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from lazaretto.models.data.header import find_header
from lazaretto.models.data.names import find_name, tidy
from lazaretto.models.data.numbers import is_missing, is_number
from lazaretto.models.data.source import Block, Row, Source, rows_of, unreadable
from lazaretto.models.data.timing.dates import is_date, names_dates, serial_date
from lazaretto.models.errors import Refusal
from lazaretto.schemas.data import ColumnKind

MOST_DISTINCT = 5_000
_MOST_REMEMBERED = 1_000_000
_CELLS_JUDGED = 100


@dataclass(frozen=True)
class Column:
    name: str
    kind: ColumnKind
    cells: list[str]
    """Its different cells in order of appearance, up to a limit."""
    truncated: bool

    @property
    def example(self) -> str:
        return next(filter(None, map(tidy, self.cells)), "")


def _kind(name: str, cells: list[str]) -> ColumnKind:
    filled = list(islice((cell for cell in cells if not is_missing(cell)), _CELLS_JUDGED))
    dates = sum(map(is_date, filled))
    numbers = [cell for cell in filled if is_number(cell) and not is_date(cell)]
    if names_dates(name) and all(map(serial_date, numbers)):
        dates, numbers = dates + len(numbers), []
    # A few counts look like 20200315, so dates must outnumber them by far.
    if dates and 2 * dates >= len(filled) and 10 * len(numbers) <= dates:
        return "date"
    return "number" if numbers and 2 * sum(map(is_number, filled)) >= len(filled) else "text"


class Table:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.header = find_header(source)
        self.names = self.header.name_rows[0]
        self.row_count = 0
        self.columns = self._profile()
        if not self.names:
            raise unreadable("The file is empty. Send a table.")

    def find(self, name: str, at: str) -> int:
        return find_name(name, self.header.name_rows, "column", at)

    def of_kind(self, kind: ColumnKind) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.kind == kind]

    def blocks(self) -> Iterator[Block]:
        """The rows of data that are not empty, each as wide as the header."""
        for lines, rows in self.source.blocks():
            if (
                lines[0] >= self.header.first_line
                and set(map(len, rows)) == {len(self.names)}
                and all(map(str.strip, map("".join, rows)))
            ):
                yield lines, rows
            elif evened := list(self._evened(zip(lines, rows, strict=True))):
                yield [line for line, _ in evened], [cells for _, cells in evened]

    def rows(self) -> Iterator[Row]:
        return rows_of(self.blocks())

    def _evened(self, rows: Iterator[Row]) -> Iterator[Row]:
        width = len(self.names)
        for line, cells in rows:
            if line < self.header.first_line or not "".join(cells).strip():
                continue
            if len(cells) != width:
                if any(map(str.strip, cells[width:])) and any(map(is_number, cells)):
                    raise Refusal(
                        "ragged_row",
                        "",
                        f"Line {line:,} has {len(cells)} cells, and the header has {width}. "
                        "Put quotes around any cell that holds the separator.",
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            yield line, cells

    def _profile(self) -> list[Column]:
        width, dated = max(1, len(self.names)), self.header.date_headers
        # Nobody chooses among a date column's values: they only show the decimal mark.
        limits = [
            min(
                MOST_DISTINCT,
                _MOST_REMEMBERED // (10 * width if n in dated else width - len(dated)),
            )
            for n in range(len(self.names))
        ]
        seen: list[dict[str, None]] = [{} for _ in self.names]
        for _, chunk in self.blocks():
            self.row_count += len(chunk)
            for index, distinct in enumerate(seen):
                if len(distinct) <= limits[index]:
                    distinct.update(dict.fromkeys(map(itemgetter(index), chunk)))
        columns = []
        for index, (name, distinct) in enumerate(zip(self.names, seen, strict=True)):
            kept = list(islice(distinct, limits[index]))
            kind = "number" if index in dated else _kind(name, kept)
            columns.append(Column(name, kind, kept, len(distinct) > len(kept)))
        return columns
