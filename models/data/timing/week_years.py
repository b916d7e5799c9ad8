"""Weeks at New Year whose year is the calendar's, and not their own."""

import numpy as np

from lazaretto.models.data.timing.stamps import Stamp
from lazaretto.models.data.timing.timeline import Timeline
from lazaretto.schemas.base import Notice


def with_the_years_of_weeks(timeline: Timeline) -> list[Notice]:
    """Moves a week 52 that stands just before week 1 of the same year, and the like."""
    stamps = [e if isinstance(e, Stamp) and e.unit == "week" else None for e in timeline.times]
    if sum(map(bool, stamps)) < 3:
        return []
    # Rows of one week in a row count as one.
    firsts = np.flatnonzero(np.diff(timeline.codes, prepend=-1))
    runs = timeline.codes[firsts]
    years, weeks = np.array([(s.year, s.number) if s else (np.nan,) * 2 for s in stamps])[runs].T
    steps = np.diff(52 * years + weeks)
    if 2 * np.sum(steps == 1) < len(steps) - 3:
        return []
    before, after = np.append(52, steps), np.append(steps, 52)
    is_late = (weeks >= 52) & (np.abs(before - 53) <= 1) & (np.abs(after + 51.5) <= 1)
    is_early = (weeks == 1) & (np.abs(before + 51.5) <= 1) & (np.abs(after - 53) <= 1)
    # The first and the last have only one neighbour, which may be the one that is out of place.
    is_late[0] &= not is_early[1:-1][:1].any()
    is_early[-1] &= not is_late[1:-1][-1:].any()
    if not len(moved := np.flatnonzero(is_late | is_early)):
        wraps = np.flatnonzero((weeks[1:] == 1) & (np.abs(steps + 51.5) <= 1))
        if not len(wraps) or len(np.unique(runs)) < len(runs):
            return []
        message = (
            f"The weeks start again at {timeline.placed(runs[wraps[0] + 1])}, but the year stays. "
            "If it is a season's first year, the dates are wrong: write it as in 2019/20."
        )
        return [Notice(code="assumed_years", message=message)]
    codes, keys = timeline.codes.copy(), [*timeline.keys]
    ends = np.append(firsts[1:], len(codes))
    for at in moved.tolist():
        codes[firsts[at] : ends[at]] = len(keys)
        keys.append(keys[runs[at]])
        timeline.times.append(
            Stamp("week", int(years[at]) + (1 if is_early[at] else -1), int(weeks[at]))
        )
    timeline.recode(keys, codes)
    message = (
        f"Weeks at New Year that were moved by a year to fit their neighbours: {len(moved):,}, "
        f"such as {timeline.placed(len(keys) - 1)}."
    )
    return [Notice(code="assumed_years", message=message)]
