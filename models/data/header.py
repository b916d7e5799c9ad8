"""Finds the header among titles and notes, and tells a long file from a wide one."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import islice

from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, is_number
from lazaretto.models.data.source import MOST_COLUMNS, Row, Source, rows_of, unreadable
from lazaretto.models.data.timing.dates import is_date, names_dates, serial_date
from lazaretto.models.data.timing.ranges import range_of
from lazaretto.models.data.timing.spellings import is_plainly_a_period
from lazaretto.models.data.timing.words import names_time

_ROWS_SEARCHED = 100
_COLUMNS_SEARCHED = 300


class Dating(IntEnum):
    NONE = 0
    NUMBERS = 1
    PERIODS = 2
    """Weeks, months and other times that are no whole dates."""
    DATES = 3


@dataclass(frozen=True)
class Header:
    name_rows: list[list[str]]
    """The columns' unique names, then other header rows, whose names are accepted too."""
    first_line: int
    """Where the data start."""
    skipped: list[int]
    dating: Dating
    date_headers: dict[int, str]
    """Empty unless the file is wide."""
    titles: tuple[str, ...] = ()
    """The cells above the data."""


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _unique(cells: list[str], width: int) -> list[str]:
    names = [tidy(cell) or f"column_{n}" for n, cell in enumerate(_padded(cells, width), 1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _is_a_period(cell: str) -> bool:
    return is_date(cell) or is_plainly_a_period(cell) or bool(range_of(cell))


def _marked(top: list[Row], dating: Dating) -> list[set[int]]:
    """For each row, the columns that hold a time."""
    is_time = is_date if dating == Dating.DATES else _is_a_period
    return [
        {index for index, cell in enumerate(cells[:_COLUMNS_SEARCHED]) if is_time(cell)}
        for _, cells in top
    ]


def _wide_header(row: Row, first_line: int, skipped: list[int], dating: Dating) -> Header:
    is_time, cells = is_date if dating == Dating.DATES else _is_a_period, row[1]
    headers = {index: cell for index, cell in enumerate(cells) if is_time(cell)}
    return Header([_unique(cells, len(cells))], first_line, skipped, dating, headers)


def _wide(top: list[Row], dates: list[set[int]], dating: Dating) -> Header | None:
    for position, (line, _) in enumerate(top[:-1]):
        columns, below = dates[position], top[position + 1 :]
        dated_below = sum(len(columns & each) for each in dates[position + 1 :])
        if len(columns) < 2 or 4 * dated_below > len(below):
            continue
        for first_line, row in below[:3]:
            under = [row[index] for index in columns if index < len(row)]
            if under and 2 * sum(is_number(c) or is_missing(c) for c in under) > len(columns):
                # A long file's last row has blanks under its dates too, and names above them.
                above = (r for _, r in top[:position] if len(r) > max(columns))
                named = any(all(r[n].strip() for n in columns) for r in above)
                counted = any(is_number(r[n]) for _, r in below for n in columns if n < len(r))
                if named and not counted:
                    break
                skipped = [each for each, _ in top if each < first_line and each != line]
                return _wide_header(top[position], first_line, skipped, dating)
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


def _long(top: list[Row], start: int, date_column: int | None, dating: Dating) -> Header:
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
        return Header(names, top[start][0], [n for n, _ in above], dating, {})
    chosen = len(full) - 1
    while chosen and full[chosen - 1][0] == full[chosen][0] - 1:
        cells = full[chosen - 1][1]
        if _width(cells) > widest or cells[0].strip().endswith(":") or cells[0].startswith("#"):
            break
        chosen -= 1
    line, cells = full.pop(chosen)
    # R writes no name for its column of row numbers.
    rows = [row for _, row in top[start : start + 3]]
    if all(len(row) == len(cells) + 1 and row[0] == str(n) for n, row in enumerate(rows, 1)):
        cells = ["", *cells] if rows[1:] and rows[0][-1].strip() else cells
    width = len(cells)
    names = [_unique(cells, width), *(_padded(other, width) for _, other in full)]
    skipped = [each for each, _ in above if each != line]
    titles = tuple(cell for _, row in above for cell in row[:10] if cell.strip())
    return Header(names, top[start][0], skipped, dating, {}, titles)


def _dated_long(top: list[Row], dates: list[set[int]], dating: Dating) -> Header | None:
    if not (counts := Counter(index for each in dates for index in sorted(each))):
        return None
    ((column, count),) = counts.most_common(1)
    numeric = [
        column in marked
        for (_, cells), marked in zip(top, dates, strict=True)
        if any(
            is_number(cell) for n, cell in enumerate(cells[:_COLUMNS_SEARCHED]) if n not in marked
        )
    ]
    # Then they stand in titles or notes.
    if not any(numeric) and count < len(numeric):
        return None
    start = _first_data_row(top, dates, column)
    header = _long(top, start, column, dating)
    # In a list of cases, the first may lack this date and have another.
    below = max({line for line, _ in top[:start]} - {*header.skipped}, default=top[start][0])
    others = {index for index, count in counts.items() if count > 1} - {column}
    for position, (line, _) in enumerate(top[:start]):
        if line > below and dates[position] & others:
            return _long(top, position, column, dating)
    return header


def _under_a_time_name(top: list[Row]) -> Header | None:
    """For years and weeks, which look like any other numbers."""
    for position, (_, cells) in enumerate(top[:-1]):
        named = [n for n, cell in enumerate(cells[:_COLUMNS_SEARCHED]) if names_time(cell)]
        filled = sum(bool(cell.strip()) for cell in cells)
        for start in range(position + 1, min(position + 3, len(top))) if named else ():
            row = top[start][1]
            under = [n for n in named if n < len(row) and not cells[n].strip().endswith(":")]
            timed = [n for n in under if is_number(row[n]) or _is_a_period(row[n])]
            if timed and filled >= 0.75 * sum(bool(cell.strip()) for cell in row):
                if start > position + 1 and any(map(names_time, top[position + 1][1][:20])):
                    break
                # Only from here, as 'Year, 2020' may stand above, and years may head columns.
                header = _long(top[position:], start - position, None, Dating.PERIODS)
                above = top[:position]
                titles = (*header.titles, *(cell for _, each in above for cell in each[:10]))
                return replace(
                    header, skipped=[n for n, _ in above] + header.skipped, titles=titles
                )
    return None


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
        return Header([[]], 1, [], Dating.NONE, {})
    dates = _marked(top, Dating.DATES)
    return _of_named(top, dates) if source.is_named else _found(top, dates)


def _of_named(top: list[Row], dates: list[set[int]]) -> Header:
    names, periods = top[0][1], _marked(top[:5], Dating.PERIODS)
    for dating, marked in ((Dating.DATES, dates), (Dating.PERIODS, periods)):
        if len(marked[0]) > 1:
            return _wide_header(top[0], 1, [], dating)
    has_periods = top[1:] and (any(periods) or any(map(names_time, names[:_COLUMNS_SEARCHED])))
    has_numbers = any(any(map(is_number, cells)) for _, cells in top[1:5])
    dating = Dating(max(Dating.DATES * any(dates), Dating.PERIODS * bool(has_periods), has_numbers))
    return Header([_unique(names, len(names))], 1, [], dating, {})


def _found(top: list[Row], dates: list[set[int]]) -> Header:
    if wide := _wide(top, dates, Dating.DATES):
        return wide
    (line, last), is_bare = top[-1], not any(any(map(is_number, cells)) for _, cells in top)
    is_widest = all(_width(cells) < _width(last) for _, cells in top[:-1])
    if is_bare and is_widest and len(dates[-1]) != 1:
        names = _unique(last, len(last))
        return Header([names], line + 1, [each for each, _ in top[:-1]], Dating.NONE, {})
    if sum(map(bool, serials := _serial_columns(top))) > sum(map(bool, dates)):
        dates = serials
    if header := _dated_long(top, dates, Dating.DATES):
        return header
    periods = _marked(top, Dating.PERIODS)
    header = _wide(top, periods, Dating.PERIODS) or _under_a_time_name(top)
    if header := header or _dated_long(top, periods, Dating.PERIODS):
        return header
    dating = Dating.NONE if is_bare else Dating.NUMBERS
    numeric = (n for n, (_, cells) in enumerate(top) if any(map(is_number, cells)))
    return _long(top, next(numeric, min(1, len(top) - 1)), None, dating)
