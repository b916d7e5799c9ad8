"""The days that each entry covers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from lazaretto.models.data.entries import Entries
from lazaretto.models.data.table import Table
from lazaretto.models.data.timing import words
from lazaretto.models.data.timing.columns import TimeColumns
from lazaretto.models.data.timing.date_order import settle_dates
from lazaretto.models.data.timing.dates import lettered_week, serial_date
from lazaretto.models.data.timing.missing_years import in_their_century, with_years
from lazaretto.models.data.timing.parts import part_of, season_of, stamp_of_parts
from lazaretto.models.data.timing.ranges import range_of
from lazaretto.models.data.timing.spellings import Hints, read_stamps
from lazaretto.models.data.timing.stamps import Period, Stamp
from lazaretto.models.data.timing.timeline import Timeline
from lazaretto.models.data.timing.week_years import with_the_years_of_weeks
from lazaretto.models.data.timing.weeks import settle_weeks, week_end
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import SeriesQuery, WeekSystem

_MEANT_AS_A_DATE = re.compile(r"\s*(?:\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}|\d{4}-?W\d+)(?:[ T][\d:]*)?")


def _days(cells: Collection[str], query: SeriesQuery, notices: list[Notice]) -> dict[str, Period]:
    """Of whole dates, a spreadsheet's serials and ranges."""
    dates = settle_dates(cells, query.date_order, notices)
    if query.date_order and not dates:
        packed = {c: f"{c[:2]}/{c[2:4]}/{c[4:]}" for c in cells if len(c) == 6 and c.isdecimal()}
        found_in = settle_dates(packed.values(), query.date_order, notices)
        dates = {cell: found_in[text] for cell, text in packed.items() if text in found_in}
    found = {cell: Period(date) for cell, date in dates.items()}
    rest = [cell for cell in cells if cell not in dates]
    if serials := {cell: date for cell in rest if (date := serial_date(cell))}:
        cell, date = next(iter(serials.items()))
        message = f"Numbers were read as a spreadsheet's dates: {quoted(cell)} as {date}."
        notices.append(Notice(code="serial_dates", message=message))
        found |= {cell: Period(date) for cell, date in serials.items()}
    ranges = {cell: each for cell in rest if (each := range_of(cell))}
    # Among daily rows, a range is a subtotal.
    if len(ranges) > len(found):
        halves = [half for each in ranges.values() for half in (each.first, each.last)]
        ends = settle_dates(halves, query.date_order, notices)
        found = {cell: Period(period.last, 1) for cell, period in found.items()}
        for cell, each in ranges.items():
            start = each.start(ends) if each.last in ends else None
            if start is None or start > ends[each.last]:
                raise Refusal(
                    "invalid_date", "", f"{quoted(cell)} is no range of dates. Correct it."
                )
            found[cell] = Period(ends[each.last], (ends[each.last] - start).days + 1)
    return found


def _of_cells(
    cells: Collection[str], unit: words.Unit | None, query: SeriesQuery, notices: list[Notice]
) -> dict[str, Period | Stamp]:
    found: dict[str, Period | Stamp] = {
        cell: Stamp("week", *week) for cell in cells if (week := lettered_week(cell))
    }
    found |= _days([cell for cell in cells if cell not in found], query, notices)
    # Among whole dates, 'March 2020' is a heading or a subtotal.
    if len(rest := [cell for cell in cells if cell not in found]) > len(found):
        hints = Hints(
            unit or ("week" if query.weeks else None),
            bool(query.year),
            query.date_order,
            query.dated_by == "start",
        )
        if len(stamps := read_stamps(rest, hints, notices)) > len(found):
            return {**{c: each for c, each in found.items() if isinstance(each, Stamp)}, **stamps}
    return found


def _in_year(year_cell: str, found: Period | Stamp | None, wraps: bool) -> Period | Stamp | None:
    if not isinstance(found, Stamp) or found.year or not year_cell.strip():
        return found
    year, is_season = part_of(year_cell, "year"), wraps or season_of(year_cell) is not None
    return found._replace(year=year, is_season=is_season) if year else None


def _read_keys(
    table: Table, columns: TimeColumns, keys: list[Any], query: SeriesQuery, notices: list[Notice]
) -> list[Period | Stamp | None]:
    if columns.form == "parts":
        return [
            stamp_of_parts([key] if isinstance(key, str) else key, columns.units) for key in keys
        ]
    if columns.form == "first and last":
        ends = _days(dict.fromkeys(cell for key in keys for cell in key), query, notices)
        pairs = ((ends.get(first), ends.get(last)) for first, last in keys)
        return [
            Period(b.last, max(0, (b.last - a.last).days + 1)) if a and b else b for a, b in pairs
        ]
    is_long = not table.header.date_headers
    named = words.unit_named(table.names[columns.indices[-1]]) if is_long else None
    cells = dict.fromkeys(key if isinstance(key, str) else key[-1] for key in keys)
    found = _of_cells(cells, columns.units[0] if columns.units else named, query, notices)
    # A row that runs from July to June is a season, whatever its year is called.
    shares = [each.share for each in found.values() if isinstance(each, Stamp)]
    wraps = not is_long and len(shares) > 2 and shares[0] < shares[1] and shares[0] > shares[-1]
    return [
        found.get(k) if isinstance(k, str) else _in_year(k[0], found.get(k[1]), wraps) for k in keys
    ]


def _week_system(
    table: Table, columns: TimeColumns, timeline: Timeline, notices: list[Notice]
) -> WeekSystem:
    def weeks(codes: Sequence[int]) -> dict[tuple[int, int], str]:
        stamps = ((timeline.times[code], code) for code in codes)
        return {
            (each.year, each.number): timeline.shown(code)
            for each, code in stamps
            if isinstance(each, Stamp) and each.unit == "week"
        }

    if not (chosen := weeks(timeline.used)):
        return "iso"
    own = " ".join(words.words_of(table.names[index]) for index in columns.indices)
    named = [name for name in table.names[:300] if words.unit_named(name)]
    whole = " ".join([own, *map(words.words_of, [*named, *table.header.titles])])
    forms = Counter(bool(lettered_week(cell)) for cell in chosen.values())
    is_lettered = forms.most_common(1)[0][0] and columns.form != "parts"
    every = weeks(range(len(timeline.times)))
    return settle_weeks(chosen, every, (own, whole), is_lettered, notices)


def _unreal(timeline: Timeline, code: int, stamp: Stamp, system: WeekSystem) -> Refusal:
    other: WeekSystem = "cdc" if system == "iso" else "iso"
    if stamp.unit == "week" and week_end(stamp.year, stamp.number, other):
        detail = f"{timeline.placed(code)} is no week under weeks={system}. Give weeks={other}."
        return Refusal("invalid_date", "/weeks", detail)
    if not stamp.year:
        return Refusal("invalid_date", "", f"{timeline.placed(code)} has no year. Write it in.")
    cause = f"{stamp.year} has no such {stamp.unit.split()[0]}"
    if stamp.unit == "week" and not stamp.number:
        cause = "ISO and CDC weeks start at 1. Use a column of dates, or leave it out with `start`"
    return Refusal("invalid_date", "", f"{timeline.placed(code)} is not a real date: {cause}.")


def _is_left_out(stamp: Stamp, query: SeriesQuery) -> bool:
    """Whether it is plainly before `start` or after `end`, real or not."""
    if stamp.year and not stamp.number and query.start and query.start.year >= stamp.year:
        return True
    place = stamp.year + min(max(stamp.share, 0), 1)
    start, end = (
        day and day.year + day.timetuple().tm_yday / 366 for day in (query.start, query.end)
    )
    return bool(stamp.year) and not (start or 0) - 0.09 <= place <= (end or 9999) + 0.09


def read_timeline(
    table: Table, columns: TimeColumns, entries: Entries, query: SeriesQuery, notices: list[Notice]
) -> tuple[Timeline, list[Period | None]]:
    """With the period of each code. None is a row without a date."""
    timeline = Timeline.of(entries)
    timeline.times = _read_keys(table, columns, timeline.keys, query, notices)
    said = with_years(table, columns, timeline, query)
    notices += with_the_years_of_weeks(timeline)
    system = query.weeks or _week_system(table, columns, timeline, notices)
    periods = [e.period(system) if isinstance(e, Stamp) else e for e in timeline.times]
    for code in (code for code in timeline.used if periods[code] is None):
        key, stamp = timeline.keys[code], timeline.times[code]
        if isinstance(stamp, Stamp) and not _is_left_out(stamp, query):
            raise _unreal(timeline, code, stamp, system)
        if not stamp and _MEANT_AS_A_DATE.fullmatch(key if isinstance(key, str) else key[-1]):
            detail = f"{timeline.placed(code)} is not a real date. Correct it."
            raise Refusal("invalid_date", "", detail)
    known = [(code, period) for code in timeline.used if (period := periods[code])]
    if said and known:
        code, period = known[-1]
        message = f"{said}, so that {quoted(timeline.shown(code))} is dated {period.last}."
        notices.append(Notice(code="assumed_years", message=message))
    return timeline, in_their_century(periods, timeline, query.year)
