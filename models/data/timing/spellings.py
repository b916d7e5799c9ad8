"""Cells that hold a time but no whole date: 201451, Jan 2020, 1950.04, 13 March."""

import calendar
import re
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple, TypeVar

from lazaretto.models.data.timing.date_order import settle_dates
from lazaretto.models.data.timing.dates import MONTHS, plainly, readings, without_filler
from lazaretto.models.data.timing.parts import part_of, season_of
from lazaretto.models.data.timing.stamps import Stamp
from lazaretto.models.data.timing.words import Unit
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice

Stamps = dict[str, Stamp]
T = TypeVar("T")

_Y, _WORD, _GAP = r"((?:1[5-9]|2[0-4])\d\d)", r"([^\W\d_]+)", r"[-/_., ']*"
_PAIR = re.compile(rf"{_Y}(?: ?[-/_., ] ?(\d\d?)|(\d\d)(?:[.,]0+)?)|(\d\d?) ?[-/_. ] ?{_Y}")
_YEAR_AND_REST = re.compile(rf"{_Y}[年년]?{_GAP}(.+)|(.+?){_GAP}(?<!\d){_Y}")
_QUARTER = re.compile(r"[qt] ?([1-4])|([1-4]) ?[qt]")
_DECIMAL = re.compile(rf"{_Y}(?:[.,](\d*))?")
_NAME_AND_NUMBER = re.compile(rf"{_WORD}{_GAP}(\d\d?)|(\d\d?){_GAP}{_WORD}")
_MONTH_AND_DAY = re.compile(r"(\d\d?) ?[月월] ?(\d\d?) ?[日일号]?")
_TWO_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)")
_LEAP_YEAR = 2000


class Hints(NamedTuple):
    unit: Unit | None = None
    """What the column's name, or the query, says that it holds."""
    has_year: bool = False
    """The query gives `year`."""
    date_order: str | None = None
    from_start: bool = False


def _pair(text: str) -> tuple[int, int] | None:
    if not (found := _PAIR.fullmatch(text)):
        return None
    return int(found[1] or found[5]), int(found[2] or found[3] or found[4])


def _named_period(text: str) -> Stamp | None:
    """Jan 2020, 2020M01, week 5 of 2020, 2020-Q1."""
    if not (found := _YEAR_AND_REST.fullmatch(text)):
        return None
    year, rest = int(found[1] or found[4]), re.sub(r" (?:of|de)$", "", found[2] or found[3])
    if quarter := _QUARTER.fullmatch(rest):
        return Stamp("quarter", year, int(quarter[1] or quarter[2]))
    return None if (stamp := _without_a_year(rest)) is None else stamp._replace(year=year)


def _without_a_year(text: str) -> Stamp | None:
    """March, week 5."""
    for unit in ("month", "week"):
        if any(map(str.isalpha, text)) and (number := part_of(text, unit)) is not None:
            return Stamp(unit, 0, number)
    return None


def _name_and_number(text: str) -> tuple[int, int] | None:
    if found := _MONTH_AND_DAY.fullmatch(text):
        return int(found[1]), int(found[2])
    found = _NAME_AND_NUMBER.fullmatch(without_filler(text))
    month = found and MONTHS.get(found[1] or found[4])
    return (month, int(found[2] or found[3])) if found and month else None


def _decimal_year(text: str) -> Stamp | None:
    if not (found := _DECIMAL.fullmatch(text)):
        return None
    year, share = int(found[1]), float(f"0.{found[2] or 0}")
    # A thousandth of a day, for the midnights that were rounded down.
    days = 365 + calendar.isleap(year)
    return Stamp("day of the year", year, min(int(share * days + 1e-3) + 1, days))


def _two_numbers(text: str) -> str | None:
    """13/03 as a date of a leap year."""
    found = _TWO_NUMBERS.fullmatch(without_filler(text))
    return f"{found[0]}{found[2]}{_LEAP_YEAR}" if found else None


def _each(read: Callable[[str], T | None], texts: dict[str, str]) -> dict[str, T]:
    return {cell: found for cell, text in texts.items() if (found := read(text)) is not None}


def _weeks_or_months(pairs: dict[str, tuple[int, int]], hints: Hints) -> Stamps:
    unit = hints.unit if hints.unit in ("week", "month") else None
    if unit is None and any(number > 12 for _, number in pairs.values()):
        unit = "week"
    known, cell = set(pairs.values()), next(iter(pairs))
    turns = any(number == 12 and (year + 1, 1) in known for year, number in known)
    if unit is None and cell.strip()[:6].isdigit() and not turns:
        detail = (
            f"{quoted(cell)} may be a week or a month. Name its column as `week_column` or "
            "`month_column`."
        )
        raise Refusal("ambiguous_date", "/week_column", detail)
    return {c: Stamp("week" if unit == "week" else "month", *pair) for c, pair in pairs.items()}


def _days_or_months(named: dict[str, tuple[int, int]], hints: Hints) -> Stamps:
    """Mar-20 is how a spreadsheet shows March 2020."""
    months, numbers = ({pair[at] for pair in named.values()} for at in (0, 1))
    by_month = len(months) > len(numbers) or max(numbers) > 31 or min(numbers) == 0
    is_month_first = all(cell.strip()[0].isalpha() for cell in named)
    if is_month_first and (hints.unit == "month" or (by_month and not hints.has_year)):
        return {
            cell: Stamp("month", number + (2000 if number < 69 else 1900), month)
            for cell, (month, number) in named.items()
        }
    return {cell: Stamp("day", 0, *pair) for cell, pair in named.items()}


def _years(decimals: Stamps, texts: dict[str, str], hints: Hints) -> Stamps:
    """Also 2020.03 and 2020.0301, which step by one in their last place as no decimal year does."""
    digits = {cell: texts[cell][5:] for cell in decimals}
    if not any(each.strip("0") for each in digits.values()):
        return {cell: Stamp("year", stamp.year) for cell, stamp in decimals.items()}
    width = max(map(len, digits.values()))
    numbers = {cell: int(each.ljust(width, "0")) for cell, each in digits.items()}
    steps = [abs(b - a) for a, b in pairwise(numbers.values())]
    if 2 * steps.count(1) > len(steps) and min(numbers.values()) > 0:
        if width == 2 and max(numbers.values()) <= 53:
            return _weeks_or_months({c: (decimals[c].year, n) for c, n in numbers.items()}, hints)
        if width == 4:
            return {c: Stamp("day", decimals[c].year, *divmod(n, 100)) for c, n in numbers.items()}
    months = {cell: 12 * float(f"0.{each}") for cell, each in digits.items()}
    if (
        hints.from_start
        and len(months) > 2
        and all(abs(m - round(m)) < 0.05 for m in months.values())
    ):
        return {c: Stamp("month", decimals[c].year, round(m) + 1) for c, m in months.items()}
    return decimals


def _by_order(dated: dict[str, str], hints: Hints, notices: list[Notice]) -> Stamps:
    try:
        dates = settle_dates(dated.values(), hints.date_order, notices)
    except Refusal as refusal:
        at, detail = refusal.faults[0]
        raise Refusal(refusal.code, at, re.sub(f"[-/.]?{_LEAP_YEAR}-?", "", detail)) from None
    found = {cell: dates.get(text) for cell, text in dated.items()}
    return {c: Stamp("day", 0, *((d.month, d.day) if d else (0, 0))) for c, d in found.items()}


def _forms(
    cells: Collection[str], hints: Hints, notices: list[Notice]
) -> tuple[Collection[str], Callable[[], Stamps]]:
    """The cells of the commonest form, and what reads them."""
    texts = {cell: plainly(cell) for cell in cells if len(cell) <= 40}
    pairs, named = _each(_pair, texts), _each(_name_and_number, texts)
    decimals, numeric = _each(_decimal_year, texts), _each(_two_numbers, texts)
    periods, alone = _each(_named_period, texts), _each(_without_a_year, texts)
    if hints.unit in ("week", "month"):
        unit = hints.unit
        alone = {c: Stamp(unit, 0, n) for c, n in _each(lambda t: part_of(t, unit), texts).items()}
    if decimals and hints.unit not in ("week", "month"):
        pairs = {cell: pair for cell, pair in pairs.items() if cell not in decimals}
    if pairs and hints.unit not in ("week", "month") and all(map(season_of, pairs)):
        pairs = {}
    if not any(map(readings, numeric.values())):
        numeric = {}
    forms: list[tuple[Collection[str], Callable[[], Stamps]]] = [
        (pairs, lambda: _weeks_or_months(pairs, hints) | periods),
        (periods, lambda: periods),
        (named, lambda: _days_or_months(named, hints)),
        (decimals, lambda: _years(decimals, texts, hints)),
        (numeric, lambda: _by_order(numeric, hints, notices)),
        (alone, lambda: alone),
    ]
    return max(forms, key=lambda form: len(form[0]))


def spelt_as_times(cells: Collection[str], hints: Hints) -> Collection[str]:
    return _forms(cells, hints, [])[0]


def read_stamps(cells: Collection[str], hints: Hints, notices: list[Notice]) -> Stamps:
    found, read = _forms(cells, hints, notices)
    return read() if found else {}


def is_plainly_a_period(cell: str) -> bool:
    """Whether it is one by itself, as no number or label would be."""
    if not 3 <= len(cell) <= 40:
        return False
    text = plainly(cell)
    if _pair(text):
        return not _DECIMAL.fullmatch(text) and not text[:6].isdigit()
    stamp = _without_a_year(text)
    is_spelt_out = stamp and (text[0] == "w" or text.isalpha() or len(text) > 5)
    return bool(_named_period(text) or _name_and_number(text) or is_spelt_out)
