"""A place in the calendar as a file writes it, and the days that it covers."""

import calendar
import datetime
from typing import Literal, NamedTuple

from lazaretto.models.data.timing.weeks import week_end
from lazaretto.schemas.data import WeekSystem

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


class Period(NamedTuple):
    last: datetime.date
    days: int = 0
    """0 for a plain date, which does not say what it covers."""


class Stamp(NamedTuple):
    unit: Literal["year", "quarter", "month", "week", "day", "day of the year"]
    year: int
    """0 if it is not written."""
    number: int = 1
    """Of the unit within the year. For a day, the month's."""
    day: int = 1
    is_season: bool = False
    """`year` is then the first of two."""

    @property
    def share(self) -> float:
        """Of the year that has passed, roughly."""
        count = {"year": 1, "quarter": 4, "week": 53, "day of the year": 366}.get(self.unit, 12)
        return (self.number - 1 + (self.day - 1) / 31) / count

    def period(self, weeks: WeekSystem) -> Period | None:
        """None if there is no such time."""
        if not 1500 <= self.year < 2500:
            return None
        if self.unit == "week":
            return Period(last, 7) if (last := week_end(self.year, self.number, weeks)) else None
        try:
            if self.unit == "day":
                return Period(datetime.date(self.year, self.number, self.day))
            if self.unit == "day of the year":
                date = datetime.date(self.year, 1, 1) + datetime.timedelta(self.number - 1)
                return Period(date) if date.year == self.year else None
            month = self.number * _MONTHS_IN[self.unit]
            first = datetime.date(self.year, month - _MONTHS_IN[self.unit] + 1, 1)
            last = datetime.date(self.year, month, calendar.monthrange(self.year, month)[1])
        except ValueError:
            return None
        return Period(last, (last - first).days + 1)
