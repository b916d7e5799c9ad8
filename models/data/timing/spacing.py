"""The steps between dates. Days are ordinals, as in `datetime.date.toordinal`."""

import datetime
from typing import NamedTuple

import numpy as np

_EPOCH = datetime.date(1970, 1, 1).toordinal()


def _months(days: np.ndarray) -> np.ndarray:
    dates = np.asarray(days - _EPOCH, "datetime64[D]")
    return dates.astype("datetime64[M]").astype(np.int64)


def _firsts(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + _EPOCH


class Step(NamedTuple):
    days: int = 0
    months: int = 0
    at_month_ends: bool = False

    def moved(self, days: np.ndarray, steps: np.ndarray | int) -> np.ndarray:
        if not self.months:
            return np.asarray(days + steps * self.days)
        days = days + self.at_month_ends
        months = _months(days)
        moved = _firsts(months + steps * self.months) + days - _firsts(months)
        return np.asarray(moved - self.at_month_ends)

    def between(self, known: int, first: int, last: int) -> np.ndarray:
        """The days in that span that are whole steps from the known one."""
        least = self.days or 28 * self.months
        steps = np.arange(min(0, (first - known) // least), max(0, (last - known) // least) + 1)
        days = self.moved(np.array([known]), steps)
        return np.asarray(days[(days >= first) & (days <= last)])


def step_of(days: np.ndarray) -> Step | None:
    """Of which every gap between these ascending days is a multiple. It is never one day."""
    if len(days) < 2:
        return None
    for at_month_ends in (False, True):
        months = _months(days + at_month_ends)
        into = days + at_month_ends - _firsts(months)
        if (into == into[0]).all() and into[0] < (1 if at_month_ends else 28):
            apart = int(np.gcd.reduce(np.diff(months)))
            is_usual = apart in (3, 12) and len(days) > 2
            if into[0] == 0 or (np.diff(days) % 7).any():
                return Step(0, apart if is_usual else 1, at_month_ends)
    gaps = np.diff(days)
    if (common := int(np.gcd.reduce(gaps))) == 1:
        return None
    if np.mean(gaps == common) > 0.5 and len(gaps) > 2:
        return Step(common)
    return Step(7) if common % 7 == 0 else None


def covered(days: np.ndarray, step: Step | None, from_start: bool) -> tuple[np.ndarray, np.ndarray]:
    """The last day and the length of the period that each day begins, or ends."""
    if step is not None:
        lengths = np.abs(step.moved(days, 1 if from_start else -1) - days)
    else:
        gaps = np.diff(days)
        usual = int(np.argmax(np.bincount(gaps)))
        # Among days that follow each other, a longer gap is a missing row.
        gaps = np.where(gaps % usual == 0, usual, gaps)
        lengths = np.append(gaps, usual) if from_start else np.append(usual, gaps)
    return days + from_start * (lengths - 1), lengths
