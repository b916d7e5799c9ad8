"""Finds the header among titles and notes, and tells a long file from a wide one."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

from lazaretto.models.data.dates import is_date, names_dates, serial_date
from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, is_number
from lazaretto.models.data.source import MOST_COLUMNS, Row, Source, rows_of, unreadable

_ROWS_SEARCHED = 100
_COLUMNS_SEARCHED = 300


@dataclass(frozen=True)
class Header:
    name_rows: list[list[str]]
    """The columns' unique names, then other header rows, whose names are accepted too."""
    first_line: int
    """Where the data start."""
    skipped: list[int]
    dated: bool
    date_headers: dict[int, str]
    """Empty unless the file is wide."""


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _unique(cells: list[str], width: int) -> list[str]:
    names = [tidy(cell) or f"column_{n}" for n, cell in enumerate(_padded(cells, width), 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _wide(top: list[Row], dates: list[set[int]]) -> Header | None:
    for position, (line, cells) in enumerate(top[:-1]):
        columns, below = dates[position], top[position + 1 :]
        dated_below = sum(len(columns & each) for each in dates[position + 1 :])
        if len(columns) < 2 or 4 * dated_below > len(below):
            continue
        for first_line, row in below[:3]:
            under = [row[index] for index in columns if index < len(row)]
            if under and 2 * sum(is_number(c) or is_missing(c) for c in under) > len(columns):
                width = len(cells)
                headers = {index: cell for index, cell in enumerate(cells) if is_date(cell)}
                skipped = [each for each, _ in top if each < first_line and each != line]
                return Header([_unique(cells, width)], first_line, skipped, True, headers)
    return None


def _first_data_row(top: list[Row], dates: list[set[int]], column: int) -> int:
    """A title may hold a date too, but no number beside it and no date right below it."""
    dated = [position for position, each in enumerate(dates) if column in each]
    for position in dated:
        followed = position + 1 in dated and position + 2 in dated
        beside = (cell for index, cell in enumerate(top[position][1]) if index != column)
        if followed or any(map(is_number, beside)):
            return position
    return dated[0]


def _long(top: list[Row], start: int, date_column: int | None) -> Header:
    above, widest = top[:start], max(len(cells) for _, cells in top[start:])

    def names_in(cells: list[str]) -> int:
        # A date column often has no name, and a title often stands just there.
        return sum(bool(cell.strip()) for n, cell in enumerate(cells[:widest]) if n != date_column)

    worded = [row for row in above if not all(is_number(c) or not c.strip() for c in row[1][1:])]
    candidates = worded or above
    most = max((names_in(cells) for _, cells in candidates), default=0)
    full = [row for row in candidates if most and names_in(row[1]) >= 0.75 * most]
    if not full:
        names = [_unique([], widest)]
        return Header(names, top[start][0], [n for n, _ in above], date_column is not None, {})
    chosen = len(full) - 1
    while chosen and full[chosen - 1][0] == full[chosen][0] - 1:
        cells = full[chosen - 1][1]
        if _width(cells) > widest or cells[0].strip().endswith(":") or cells[0].startswith("#"):
            break
        chosen -= 1
    line, cells = full.pop(chosen)
    width = len(cells)
    names = [_unique(cells, width), *(_padded(other, width) for _, other in full)]
    skipped = [each for each, _ in above if each != line]
    return Header(names, top[start][0], skipped, date_column is not None, {})


def _serial_columns(top: list[Row]) -> list[set[int]]:
    named: set[int] = set()
    found = []
    for _, cells in top:
        found.append({n for n in named if n < len(cells) and serial_date(cells[n])})
        named |= {n for n, cell in enumerate(cells[:_COLUMNS_SEARCHED]) if names_dates(cell)}
    return found


def find_header(source: Source) -> Header:
    top = []
    for row in islice(
        (row for row in rows_of(source.blocks()) if "".join(row[1]).strip()), _ROWS_SEARCHED
    ):
        if len(row[1]) > MOST_COLUMNS:
            raise unreadable(f"Line {row[0]:,} has more than {MOST_COLUMNS:,} columns.")
        top.append(row)
    if not top:
        return Header([[]], 1, [], False, {})
    dates = [
        {index for index, cell in enumerate(cells[:_COLUMNS_SEARCHED]) if is_date(cell)}
        for _, cells in top
    ]
    if wide := _wide(top, dates):
        return wide
    if sum(map(bool, serials := _serial_columns(top))) > sum(map(bool, dates)):
        dates = serials
    if counts := Counter(index for each in dates for index in sorted(each)):
        ((column, _),) = counts.most_common(1)
        return _long(top, _first_data_row(top, dates, column), column)
    numeric = (n for n, (_, cells) in enumerate(top) if any(map(is_number, cells)))
    return _long(top, next(numeric, min(1, len(top) - 1)), None)
