"""A random series, written in any form and format, is read back as it was."""

import calendar
import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.case_files import FORMATS, pairs, series

DAY = datetime.timedelta(1)


def iso(last):
    return tuple(last.isocalendar())[:2]


def cdc(last):
    """A week is of the year that holds its Wednesday."""
    wednesday = last - 3 * DAY
    return wednesday.year, (wednesday.timetuple().tm_yday - 1) // 7 + 1


def days(start, count):
    return [(start + k * DAY, None) for k in range(count)]


def weeks_to(weekday):
    def periods(start, count):
        first = start + (weekday - start.weekday()) % 7 * DAY
        return [(first + 7 * k * DAY, 7) for k in range(count)]

    return periods


def months(start, count):
    places = (divmod(12 * start.year + start.month - 1 + k, 12) for k in range(count))
    lengths = ((y, m + 1, calendar.monthrange(y, m + 1)[1]) for y, m in places)
    return [(datetime.date(*each), each[2]) for each in lengths]


def decimal(day):
    return round(day.year + (day.timetuple().tm_yday - 0.5) / (365 + calendar.isleap(day.year)), 4)


def spelt(pattern):
    return lambda last: [last.strftime(pattern)]


SUNDAYS, SATURDAYS, FIRST = weeks_to(6), weeks_to(5), object()
CDC, ISO, YEAR = {"weeks": "cdc"}, {"weeks": "iso"}, {"year": FIRST}
FORMS = {
    "dates": (days, ["date"], lambda d: [d], {}),
    "20200313.0": (days, ["date"], spelt("%Y%m%d.0"), {}),
    "day columns": (days, ["Day", "Month", "Year"], lambda d: [d.day, d.month, d.year], {}),
    "days of the year": (
        days,
        ["yr", "n"],
        lambda d: [d.year, int(f"{d:%j}")],
        {"day_column": "n"},
    ),
    "decimal years": (days, ["time"], lambda d: [decimal(d)], {}),
    "13 Mar": (days, ["date"], spelt("%d %b"), YEAR),
    "March 13": (days, ["when"], spelt("%B %d"), YEAR),
    "13/03": (days, ["date"], spelt("%d/%m"), YEAR | {"date_order": "dmy"}),
    "a year beside 13 Mar": (days, ["year", "date"], lambda d: [d.year, f"{d:%d %b}"], {}),
    "ISO columns": (SUNDAYS, ["Jahr", "KW"], lambda d: [*iso(d)], {}),
    "CDC columns": (SATURDAYS, ["YEAR", "WEEK"], lambda d: [*cdc(d)], CDC),
    "unknown columns": (
        SATURDAYS,
        ["a", "b"],
        lambda d: [*cdc(d)],
        CDC | {"year_column": "a", "week_column": "b"},
    ),
    "201451": (SATURDAYS, ["epi_week"], lambda d: [100 * cdc(d)[0] + cdc(d)[1]], CDC),
    "2014-51": (SUNDAYS, ["year_week"], spelt("%G-%V"), ISO),
    "51/2014": (SUNDAYS, ["Woche"], spelt("%V/%G"), ISO),
    "2014-W51": (SUNDAYS, ["period"], spelt("%G-W%V"), {}),
    "2014-W51 of the CDC": (SATURDAYS, ["week"], lambda d: ["{}-W{}".format(*cdc(d))], CDC),
    "2014 week 51": (SUNDAYS, ["period"], spelt("%G week %V"), {}),
    "ISO ranges": (SUNDAYS, ["period"], lambda d: [f"{d - 6 * DAY}/{d}"], {}),
    "worded ranges": (SATURDAYS, ["week"], lambda d: [f"{d - 6 * DAY:%b %d} - {d:%b %d, %Y}"], {}),
    "short ranges": (SUNDAYS, ["week"], lambda d: [f"{(d - 6 * DAY).day}–{d:%d %B %Y}"], {}),
    "two columns": (SUNDAYS, ["PeriodStartDate", "PeriodEndDate"], lambda d: [d - 6 * DAY, d], {}),
    "weeks by their start": (SUNDAYS, ["date"], lambda d: [d - 6 * DAY], {"dated_by": "start"}),
    "months by their start": (months, ["date"], spelt("%Y-%m-01"), {"dated_by": "start"}),
    "month columns": (months, ["ano", "mes"], lambda d: [d.year, d.month], {}),
    "month names": (months, ["Year", "Month"], lambda d: [d.year, f"{d:%B}"], {}),
    "months alone": (months, ["month"], spelt("%b"), YEAR),
    "2020-01": (months, ["period"], spelt("%Y-%m"), {}),
    "202001": (months, ["yearmonth"], lambda d: [100 * d.year + d.month], {}),
    "Jan 2020": (months, ["period"], spelt("%b %Y"), {}),
    "Jan-20": (months, ["Month"], spelt("%b-%y"), {}),
    "2020M01": (months, ["TIME"], spelt("%YM%m"), {}),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    start=st.dates(datetime.date(1970, 1, 1), datetime.date(2020, 1, 1)),
    counts=st.lists(st.integers(0, 10**6), min_size=3, max_size=40),
    written=st.sampled_from(sorted(FORMATS)),
    newest_first=st.booleans(),
    has_regions=st.booleans(),
)
def test_a_series_is_read_back(form, start, counts, written, newest_first, has_regions):
    periods_of, names, cells, query = FORMS[form]
    periods, order = periods_of(start, len(counts)), -1 if newest_first else 1
    rows = [[*cells(last), count] for (last, _), count in zip(periods, counts, strict=True)][
        ::order
    ]
    if query.get("year") is FIRST:
        query = query | {"year": periods[::order][0][0].year}
    rows = [[*names, "cases"], *rows]
    if has_regions:
        others = [["North", *row[:-1], 7] for row in rows[1:]]
        rows = [["region", *rows[0]], *others, *(["South", *row] for row in rows[1:])]
        query = query | {"where": ["region=South"]}
    result = series(FORMATS[written](rows), **query)
    assert pairs(result) == [(str(d), n) for (d, _), n in zip(periods, counts, strict=True)]
    lengths = [length for _, length in periods]
    assert result.intervals is None if None in lengths else result.intervals.tolist() == lengths


@pytest.mark.parametrize("written", FORMATS)
@settings(max_examples=5, derandomize=True, deadline=None)
@given(onsets=st.lists(st.integers(0, 20), min_size=3, max_size=60))
def test_a_line_list_is_counted(written, onsets):
    first = datetime.date(2022, 6, 1)
    rows = [[at + 1, first + day * DAY, 20 + day, "FM"[at % 2]] for at, day in enumerate(onsets)]
    result = series(FORMATS[written]([["id", "onset", "age", "sex"], *rows]), combine="count")
    span = range(min(onsets), max(onsets) + 1)
    assert pairs(result) == [(str(first + day * DAY), onsets.count(day)) for day in span]
