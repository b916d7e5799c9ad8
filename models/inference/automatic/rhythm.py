"""Weekday factors that may change over the months, as reporting habits do."""

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.inference.observing.weekdays import weekday_of, weekly_levels

_MEMORIES, _STRENGTHS = (1.5, 4.0, 12.0), (0.5, 0.8, 1.0)
_WORTHWHILE = 0.1
_MOST_WEEKS = 600


def weekday_factors(
    times: Floats, rates: Floats, trusted: Mask, insist: bool
) -> tuple[Floats, Floats] | None:
    """One for each time, and the seven that hold now. None if they would not help.

    A week's factors come from the other weeks alone, so they cannot hide any of its noise. That
    also tells how many weeks to remember, and how far to shrink the factors towards 1.
    """
    levels, whole = weekly_levels(times, rates)
    counted = whole & trusted & (levels > 0)
    weeks = ((times[-1] - times) // 7).astype(int).clip(0, _MOST_WEEKS)
    days, count = weekday_of(times), weeks.max() + 1
    # Large counts are all about as noisy, in proportion.
    weights = np.where(counted, 1 / (levels + 30), 0.0)
    seen, expected = np.zeros((2, count, 7))
    np.add.at(seen, (weeks, days), weights * rates)
    np.add.at(expected, (weeks, days), weights * levels)
    apart = np.abs(np.arange(-1, count)[:, None] - np.arange(count))
    spread = np.sqrt(weights / levels.clip(1e-300))

    def misfit(factors: Floats) -> float:
        return float(np.abs(rates - levels * factors[weeks + 1, days]) @ spread)

    options = []
    for memory in _MEMORIES:
        kernel = np.exp(-apart / memory) * (apart > 0)
        known = kernel @ expected > 1e-12
        raw = np.where(known, kernel @ seen / (kernel @ expected).clip(1e-12), 1.0)
        raw /= raw.mean(axis=1, keepdims=True).clip(1e-12)
        options += [1 + strength * (raw - 1) for strength in _STRENGTHS]
    best = min(options, key=misfit)
    needed = max(_WORTHWHILE, min(0.5, 7 / (counted.sum() + 1)))
    if not insist and not misfit(best) < (1 - needed) * misfit(np.ones_like(best)):
        return None
    return best[weeks + 1, days], best[0]
