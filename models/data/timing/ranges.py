"""A first and a last day in one cell: 2024-01-01/2024-01-07, 1-7 Jan 2024."""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

from lazaretto.models.data.timing.dates import MONTHS, is_date, lettered_week, plainly

_BETWEEN = re.compile(r" ?(?:--|\.\.|[-/~_至]) ?| (?:to|till?|until|through|a|al|au|ate|bis|t/m) ")
_OPENING = re.compile(r"^[\[(]|^(?:from|del?|du|dal|vom) |[\])]$")
_YEAR_LAST = re.compile(r"([-/. ]) ?(\d{4}|(?<=[-/.])\d\d)$")


class Range(NamedTuple):
    first: str
    """A date's spelling, or the day of the month alone."""
    last: str
    borrows_year: bool = False

    def start(self, dates: Mapping[str, datetime.date]) -> datetime.date | None:
        end = dates[self.last]
        try:
            if self.first.isdigit() and len(self.first) <= 2:
                before = end.replace(day=1) - datetime.timedelta(1)
                return (end if int(self.first) <= end.day else before).replace(day=int(self.first))
            start = dates.get(self.first)
            is_late = start and start > end and self.borrows_year
            return start.replace(year=start.year - 1) if start and is_late else start
        except ValueError:
            return None


def _is_a_day(text: str) -> bool:
    return is_date(text) and not lettered_week(text)


def _joined(left: str, right: str) -> Range | None:
    month = next((word for word in re.findall(r"[a-z]+", left) if word in MONTHS), None)
    if month and re.fullmatch(r"\d\d?,? \d{4}", right):
        right = f"{month} {right}"
    if not _is_a_day(right):
        return None
    if _is_a_day(left):
        return Range(left, right)
    if (day := left.rstrip(".")).isdigit() and len(day) <= 2:
        return Range(day, right)
    year = _YEAR_LAST.search(right)
    first = f"{day}{year[1]}{year[2]}" if year else ""
    return Range(first, right, True) if _is_a_day(first) else None


def range_of(cell: str) -> Range | None:
    if not 9 <= len(cell) <= 100 or is_date(cell):
        return None
    text = _OPENING.sub("", plainly(cell))
    marks = list(_BETWEEN.finditer(text))[:12]
    found = (_joined(text[: mark.start()], text[mark.end() :]) for mark in marks)
    # The whole of both dates is likelier than a part of one.
    return max(filter(None, found), key=lambda each: len(each.first), default=None)
