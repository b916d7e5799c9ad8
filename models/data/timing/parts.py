"""A year, a month, a week or a day, alone in its cell."""

import re
from collections.abc import Sequence

from lazaretto.models.data.timing.dates import MONTHS, plainly
from lazaretto.models.data.timing.stamps import Stamp
from lazaretto.models.data.timing.words import Unit, unit_named

_YEAR = re.compile(r"(1[5-9]|2[0-4])[,. ]?(\d\d)(?:[.,]0+| ?[年년]| ?\*+)?")
_SEASON = re.compile(r"(\d{4}) ?[-/_] ?(\d\d|\d{4})")
_NUMBERED = re.compile(r"([^\W\d_]*)[ ._-]*(\d{1,3})(?:[.,]0+)?[ .*-]*([^\W\d_]*)\.?")
_LETTERS: dict[Unit, tuple[str, ...]] = {
    "week": ("w", "s", "ew", "第"),
    "month": ("m",),
    "quarter": ("q", "t"),
}
MOST: dict[Unit, int] = {"year": 2499, "quarter": 4, "month": 12, "week": 53, "day": 366}


def season_of(cell: str) -> int | None:
    """The first year of 2019-20 or 2019/2020."""
    found = _SEASON.fullmatch(plainly(cell))
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def says(word: str, unit: Unit) -> bool:
    return word in _LETTERS.get(unit, ()) or unit_named(word) == unit


def part_of(cell: str, unit: Unit) -> int | None:
    """Its number, which may be too high."""
    if len(cell) > 40:
        return None
    text = plainly(cell)
    if unit == "year":
        return int(found[1] + found[2]) if (found := _YEAR.fullmatch(text)) else season_of(text)
    if unit == "month" and (month := MONTHS.get(text.rstrip(".*"))):
        return month
    if not (found := _NUMBERED.fullmatch(text)):
        return None
    words = [word for word in (found[1], found[3]) if word not in ("", "st", "nd", "rd", "th")]
    is_named = unit == "month" and MONTHS.get(found[3]) == int(found[2])
    return int(found[2]) if is_named or all(says(word, unit) for word in words) else None


def stamp_of_parts(cells: Sequence[str], units: Sequence[Unit]) -> Stamp | None:
    """None for a row such as a total. A blank year is 0."""
    given = dict(zip(units, cells, strict=True))
    year_cell = given.pop("year", "")
    numbers = {unit: part_of(cell, unit) for unit, cell in given.items()}
    year = part_of(year_cell, "year") if year_cell.strip() or not given else 0
    found = {unit: number for unit, number in numbers.items() if number is not None}
    if year is None or len(found) < len(numbers):
        return None
    if not year and "year" in units and any(found[unit] > MOST[unit] for unit in found):
        return None
    is_season = season_of(year_cell) is not None
    if "week" in found:
        return Stamp("week", year, found["week"], 1, is_season)
    if "month" in found and "day" in found:
        return Stamp("day", year, found["month"], found["day"], is_season)
    if "month" in found:
        return Stamp("month", year, found["month"], 1, is_season)
    if "day" in found:
        return Stamp("day of the year", year, found["day"], 1, is_season)
    if "quarter" in found:
        return Stamp("quarter", year, found["quarter"], 1, is_season)
    return None if is_season else Stamp("year", year)
