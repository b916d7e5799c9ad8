"""The year of each row that does not state its own."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from lazaretto.models.data.timing.stamps import Stamp

_OUT_OF_ORDER = 0.12
"""Of a year: so short a step back is no step of nearly a year forward."""


class Placed(NamedTuple):
    stamp: Stamp
    labels: tuple[str, ...] = ()
    """The row's cells in the columns that may name a place or a group."""


def _direction(shares: Sequence[float]) -> int:
    steps = [b - a for a, b in pairwise(shares) if 0 < abs(b - a) < 0.5]
    return -1 if 2 * sum(step < 0 for step in steps) > len(steps) else 1


def _restarts(rows: Sequence[Placed], direction: int) -> set[int]:
    """Where another place's rows begin: its label changes seldom, and mostly as time jumps back."""
    changes: dict[int, list[int]] = {}
    back = Counter[int]()
    for at in range(1, len(rows)):
        before, now = rows[at - 1], rows[at]
        if before.labels != now.labels:
            for column, (old, new) in enumerate(zip(before.labels, now.labels, strict=True)):
                if old != new and new.strip():
                    changes.setdefault(column, []).append(at)
                    step = direction * (now.stamp.share - before.stamp.share)
                    back[column] += step < 0 or step > 0.5 or now.stamp == rows[0].stamp
    return {
        at
        for column, places in changes.items()
        if 2 * back[column] >= len(places) and 2 * len(places) < len(rows)
        for at in places
    }


def counted_on(rows: Sequence[Placed], first_year: int) -> list[int]:
    """From the first row's year, for rows in order of time, either way."""
    shares = [row.stamp.share for row in rows]
    direction = _direction(shares)
    restarts, years = _restarts(rows, direction), [first_year]
    for at in range(1, len(rows)):
        # A place's rows may begin a little before the first place's, or well after.
        before, slack = (0, 0.25) if at in restarts else (at - 1, _OUT_OF_ORDER)
        step = (direction * (shares[at] - shares[before]) + slack) % 1 - slack
        years.append(round(years[before] + shares[before] + direction * step - shares[at]))
    return years


def filled_down(stamps: Iterable[Stamp]) -> Iterable[Stamp]:
    """For a year that stands only in its first row, as under merged cells."""
    year, is_season = 0, False
    for stamp in stamps:
        if stamp.year:
            year, is_season = stamp.year, stamp.is_season
        yield stamp._replace(year=year, is_season=is_season)


def season_start(stamps: Sequence[Stamp]) -> float:
    """As a share of the year: where seasons that cross New Year begin, or else in July."""
    seasons: dict[int, list[float]] = {}
    for stamp in dict.fromkeys(stamps):
        seasons.setdefault(stamp.year, []).append(stamp.share)
    starts = []
    for shares in seasons.values():
        ordered = shares[:: _direction(shares)]
        starts += [ordered[0]] * (ordered[0] > ordered[-1])
    return min(starts, default=0.49)
