"""Tells running totals from new counts."""

import numpy as np
from scipy import special, stats

from lazaretto.models.arrays import Floats

_LEAST_VALUES, _MOST_FALLS = 6, 0.06
_NOISE, _BY_CHANCE = 0.1, 1e-3


def looks_cumulative(values: Floats) -> bool:
    """Whether they fall far more seldom than new counts that grow as fast would by chance.

    While growth is fast and steady the two look alike, and the answer is no.
    """
    values = values[np.argmax(values > 0) :]
    if len(values) < _LEAST_VALUES or values.min() < 0 or values[-1] <= values[0]:
        return False
    steps = np.diff(values)
    falls, rises = steps < 0, steps > 0
    if falls.mean() > _MOST_FALLS or -steps[falls].sum() > 0.2 * values[-1] or rises.sum() < 3:
        return False
    level = np.maximum(values[1:], values[:-1]) + 1e-300
    is_whole = bool((values == values.round()).all())
    # Only the part of a step that is sure to be growth counts, and a tie is no fall.
    spread = np.sqrt(2 * (_NOISE**2 + is_whole / level))
    growth = np.convolve(np.pad(steps / level, 1, "edge"), np.ones(3) / 3, "valid")
    chances = special.ndtr(-(growth + 0.5 * is_whole / level) / spread)
    if stats.binom.cdf(falls.sum(), len(steps), chances.mean()) > _BY_CHANCE:
        return False
    # A model's own output never falls by chance. As a total, it would have to level off.
    roughness = np.median(
        np.abs(np.diff(steps, 2)) / (steps[1:-1] + 1e-9 * level[1:-1]).clip(1e-300)
    )
    rounding = np.median(np.abs(np.diff(steps, 2))) <= 2 * is_whole and np.median(steps) > 0
    is_smooth = roughness < 0.02 or rounding
    return bool(not is_smooth or np.mean(growth < 0.1 * np.quantile(growth, 0.9)) >= 0.2)
