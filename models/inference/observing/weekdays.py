"""The weekly rhythm of daily reports."""

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.inference.observing.points import Points

_ENOUGH_DAYS = 14


def weekday_of(times: Floats) -> np.ndarray:
    """Counted from t = 0."""
    return np.asarray(np.floor(times + 1e-9).astype(int) % 7)


def is_daily(points: Points) -> bool:
    """Whether there are two weeks of values, most of them a day apart."""
    ends = points.ends
    if len(ends) < 2 or (ends % 1).any() or ends[-1] - ends[0] + 1 < _ENOUGH_DAYS:
        return False
    is_short = points.starts is None or np.median(ends - points.starts) == 1
    return bool(is_short and np.median(np.diff(ends)) == 1)


def weekly_levels(times: Floats, rates: Floats) -> tuple[Floats, Mask]:
    """The mean over the seven days around each time, and whether all seven lie within the data."""
    first, last = times.searchsorted(times - 3), times.searchsorted(times + 3, side="right")
    sums = np.append(0, rates.cumsum())
    whole = (times - 3 >= times[0]) & (times + 3 <= times[-1])
    return (sums[last] - sums[first]) / (last - first), whole


def rough_factors(points: Points) -> Floats:
    """Seven with a mean of 1, from the data alone."""
    rates = points.values.clip(0) / points.exposures.clip(1e-300)
    levels, whole = weekly_levels(points.times, rates)
    days, weights = weekday_of(points.times)[whole], 1 / np.sqrt(levels[whole] + 1)
    seen, expected = (np.bincount(days, each[whole] * weights, 7) for each in (rates, levels))
    factors = np.where(expected > 0, seen / expected.clip(1e-300), 1.0)
    return factors / factors.mean() if factors.any() else np.ones(7)
