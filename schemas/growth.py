"""The early-growth fit."""

from lazaretto.schemas.base import Date, Dates, Notice, Number, Numbers, Request, Result


class Timed(Request):
    """Values with their `dates`, or their `time` in days."""

    dates: list[Date] | None = None
    time: list[Number] | None = None
    values: list[Number | None]
    """A null is a gap, never a zero."""


class GrowthRequest(Timed):
    """Cumulative counts from the start of an outbreak."""

    start_date: Date | None = None
    """The date of t = 0, when the count is 0. Default: the first date."""


class Coefficient(Result):
    """A least-squares estimate."""

    value: float
    standard_error: float | None


class Growth(Result):
    """The least-squares fit of (a/b)(e^(bt) - 1)."""

    scale: Coefficient
    """a: new cases a day at t = 0."""
    growth_rate: Coefficient
    """b, per day."""
    doubling_time: float | None
    start_date: Date | None
    time: Numbers
    dates: Dates | None
    observed: Numbers
    fitted: Numbers
    warnings: list[Notice]
