"""From a table's chosen cells to one value a date."""

import datetime
import re

import numpy as np

from lazaretto.models.data import choices
from lazaretto.models.data.date_order import settle_dates
from lazaretto.models.data.dates import serial_date
from lazaretto.models.data.entries import Entries, long_entries, wide_entries
from lazaretto.models.data.names import tidy
from lazaretto.models.data.numbers import is_missing, read_number, settle_decimal
from lazaretto.models.data.source import some
from lazaretto.models.data.table import Table
from lazaretto.models.data.totals import double_counting
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import CaseSeries, SeriesQuery

_MEANT_AS_A_DATE = re.compile(r"\s*(?:\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}|\d{4}-?W\d+)(?:[ T][\d:]*)?")
_NO_DATE = 0
_LARGEST = 1e100


def skipped_rows(lines: list[int]) -> list[Notice]:
    message = (
        f"Rows skipped as titles, extra headers, totals, notes or undated: {len(lines):,}. "
        f"Lines: {some(sorted(lines), 20)}."
    )
    return [Notice(code="skipped_rows", message=message)] if lines else []


def _days(entries: Entries, query: SeriesQuery, warnings: list[Notice]) -> np.ndarray:
    """Each entry's date as an ordinal."""
    dates = settle_dates(entries.date_cells, query.date_order, warnings)
    codes = np.asarray(entries.date_codes)
    used = np.zeros(len(entries.date_cells), dtype=bool)
    used[codes] = True
    serials = {}
    for cell, code in entries.date_cells.items():
        if cell in dates or not used[code]:
            continue
        if date := serial_date(cell):
            serials[cell] = date
        elif _MEANT_AS_A_DATE.fullmatch(cell):
            line = entries.lines[entries.date_codes.index(code)]
            detail = f"{quoted(cell)} at line {line:,} is not a real date. Correct it."
            raise Refusal("invalid_date", "", detail)
    if serials:
        cell, date = next(iter(serials.items()))
        message = f"Numbers were read as a spreadsheet's dates: {quoted(cell)} as {date}."
        warnings.append(Notice(code="serial_dates", message=message))
    dates |= serials
    ordinals = [dates[c].toordinal() if c in dates else _NO_DATE for c in entries.date_cells]
    days: np.ndarray = np.array(ordinals, dtype=np.int32)[codes]
    return days


def _values(
    table: Table,
    columns: set[int],
    entries: Entries,
    kept: np.ndarray | slice,
    query: SeriesQuery,
    warnings: list[Notice],
) -> np.ndarray:
    """The kept entries' numbers, with NaN for a missing one."""
    codes = np.asarray(entries.value_codes)[kept]
    spellings = list(entries.value_cells)
    used = {spellings[code]: code for code in np.unique(codes[codes >= 0]).tolist()}
    decimal = query.decimal or settle_decimal(
        used,
        [cell for index in columns for cell in table.columns[index].cells],
        (c for n in table.of_kind("number") if n not in columns for c in table.columns[n].cells),
        warnings,
    )
    numbers = np.full(len(spellings) + 1, np.nan)
    for cell, code in used.items():
        if (number := read_number(cell, decimal)) is not None:
            numbers[code] = number
        elif not is_missing(cell):
            line = np.asarray(entries.lines)[kept][np.argmax(codes == code)]
            under = f" under decimal={decimal}" if query.decimal else ""
            detail = (
                f"{quoted(cell)} at line {line:,} is not a number{under}. "
                "Correct it or blank it, or choose another `value_column`."
            )
            raise Refusal("invalid_number", "", detail)
    values, spelt = np.asarray(entries.values)[kept], codes >= 0
    values[spelt] = numbers[codes[spelt]]
    if (huge := (values > _LARGEST) | (values < -_LARGEST)).any():
        line = np.asarray(entries.lines)[kept][np.argmax(huge)]
        raise Refusal("invalid_number", "", f"The number at line {line:,} is too large.")
    return values


def _selection(mask: np.ndarray) -> np.ndarray | slice:
    """A slice where that will do, since it spares a copy."""
    return slice(None) if mask.all() else mask


def _iso(ordinals: np.ndarray) -> list[str]:
    return [datetime.date.fromordinal(day).isoformat() for day in ordinals.tolist()]


def _repeated_date(table: Table, day: np.ndarray, lines: list[int]) -> Refusal:
    first, second = lines[0], lines[1]
    rows = []
    for line, cells in table.rows():
        if line in (first, second):
            rows.append(cells)
        if line >= second:
            break
    differing = [n for n in table.of_kind("text") if rows[0][n] != rows[-1][n]]
    clauses = [quoted(f"{table.names[n]}={tidy(rows[0][n])}") for n in differing]
    return Refusal(
        "repeated_dates",
        "/combine",
        f"{_iso(day)[0]} has {len(lines):,} values, at lines {some(lines)}. Choose rows with "
        f"`where`{f' (such as {some(clauses, 3)})' if clauses else ''}, "
        "or add them up with combine=sum.",
    )


def _gaps(dates: np.ndarray, rows: np.ndarray, filled: np.ndarray) -> list[Notice]:
    """`rows` and `filled` count each date's cells, and those with a value."""
    notices = []
    if len(blank := dates[filled == 0]):
        message = f"Dates left out for want of a value: {len(blank):,} ({some(_iso(blank[:9]))})."
        notices.append(Notice(code="missing_values", message=message))
    if len(partial := dates[(filled > 0) & (filled < rows.max())]) and filled.max() > 1:
        message = (
            f"On {len(partial):,} of the dates the sum has fewer than {rows.max():,} values, so "
            f"it may be too low: {some(_iso(partial[:9]))}."
        )
        notices.append(Notice(code="incomplete_sum", message=message))
    return notices


def _wide(table: Table, query: SeriesQuery, warnings: list[Notice]) -> Entries:
    for field in ("value_column", "date_column"):
        if getattr(query, field) is not None:
            detail = f"This file has a column a date. Drop `{field}`, and choose rows with `where`."
            raise Refusal("invalid_request", f"/{field}", detail)
    dated = table.header.date_headers
    undated = [n for n in table.of_kind("number") if n > min(dated) and n not in dated]
    if undated:
        names = some([quoted(table.names[index]) for index in undated])
        message = f"Columns skipped because their headers are not dates: {names}."
        warnings.append(Notice(code="skipped_columns", message=message))
    return wide_entries(table, choices.RowFilter(table, query.where, warnings))


def extract(table: Table, query: SeriesQuery) -> CaseSeries:
    warnings = list(table.source.warnings)
    date_name = value_name = None
    if columns := set(table.header.date_headers):
        entries = _wide(table, query, warnings)
    else:
        dated = choices.date_column(table, query.date_column)
        counted = choices.value_column(table, query.value_column, dated)
        date_name, value_name, columns = table.names[dated], table.names[counted], {counted}
        entries = long_entries(
            table, choices.RowFilter(table, query.where, warnings), dated, counted
        )

    days, lines = _days(entries, query, warnings), np.asarray(entries.lines)
    # Codes are dropped once they have served: in a large file, their memory is needed.
    del entries.date_codes
    undated = lines[days == _NO_DATE].tolist()
    warnings += skipped_rows(table.header.skipped + entries.skipped_lines + undated)
    first, last = query.start or datetime.date.min, query.end or datetime.date.max
    kept = _selection((days >= first.toordinal()) & (days <= last.toordinal()))
    values = _values(table, columns, entries, kept, query, warnings)
    present = ~np.isnan(values)
    if not present.any():
        detail = "No chosen row has both a date and a value. Check the columns and the filters."
        raise Refusal("no_data", "", detail)

    del entries.value_codes
    occurs = np.zeros(days.max() + 1, dtype=bool)
    occurs[days[kept]] = True
    dates, positions = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[days[kept]]
    del days
    rows = np.bincount(positions)
    if rows.max() > 1 and not query.combine:
        position = int(np.argmax(rows > 1))
        repeats = lines[kept][positions == position].tolist()
        raise _repeated_date(table, dates[position : position + 1], repeats)
    positions, values = positions[_selection(present)], values[_selection(present)]
    filled = np.bincount(positions, minlength=len(dates))
    sums = np.bincount(positions, values, minlength=len(dates))[filled > 0]
    warnings += _gaps(dates, rows, filled)
    if filled.max() > 1:
        warnings += double_counting(positions, values, entries.labels.values(), entries.row_hashes)
    dates = dates[filled > 0]
    if len(negative := dates[sums < 0]):
        message = f"Negative values, usually corrections, are kept: {some(_iso(negative[:9]))}."
        warnings.append(Notice(code="negative_values", message=message))
    return CaseSeries(
        dates=_iso(dates),
        values=sums,
        date_column=date_name,
        value_column=value_name,
        warnings=warnings,
    )
