"""The time axis. It counts in days: Matplotlib's own dates fail near the years 1 and 9999."""

import datetime
import math

from lazaretto.models.arrays import Floats
from lazaretto.service.formats.charts.sheet import Panel

MARGIN = 0.02
"""Room for the markers at both ends of the data."""

_MOST_TICKS = 7
_DAYS_APART = (1, 2, 7, 14)
_MONTHS_APART = (1, 2, 3, 6, *(12 * n * 10**power for power in range(4) for n in (1, 2, 5)))


def _dates_between(first: datetime.date, last: datetime.date) -> list[datetime.date]:
    span = (last - first).days
    for days in _DAYS_APART:
        if span < days * _MOST_TICKS:
            return [first + datetime.timedelta(day) for day in range(0, span + 1, days)]
    low = 12 * first.year + first.month - 1 + (first.day > 1)
    high = 12 * last.year + last.month - 1
    apart = next(months for months in _MONTHS_APART if high - low < months * _MOST_TICKS)
    months = range(math.ceil(low / apart) * apart, high + 1, apart)
    return [datetime.date(month // 12, month % 12 + 1, 1) for month in months]


def time_axis(
    panel: Panel, time: Floats, start: datetime.date | None, margin: float = 0, what: str = ""
) -> None:
    """Spans `time`, and a share of that more on each side."""
    axes = panel.axes
    low, high = (
        (float(time[time >= 0].min()), float(time[time >= 0].max())) if len(time) else (0, 1)
    )
    room = margin * (high - low) if high - low > max(1e-12 * high, 1e-280) else max(1, high / 100)
    axes.set_xlim(low - room, high + room)
    first, last = math.ceil(low), math.floor(high)
    if start is None or (last <= first and not low == high == first):
        axes.set_xlabel(("Days" if start is None else f"Days since {start}") + what)
        return
    last = min(last, (datetime.date.max - start).days)
    dates = _dates_between(start + datetime.timedelta(first), start + datetime.timedelta(last))
    axes.set_xticks([(date - start).days for date in dates], [date.isoformat() for date in dates])
    axes.set_xlabel(f"Date{what}")
