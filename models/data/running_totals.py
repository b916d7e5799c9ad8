"""Tells running totals from new counts."""

import numpy as np
from scipy import special, stats

from lazaretto.models.arrays import Floats

_LEAST_VALUES, _MOST_FALLS = 6, 0.06
_LEAST_NOISE, _NOISE_WITHIN_A_WEEK = 0.1, 0.25
"""Of new counts, as a share. Real reports of a day or two are seldom as smooth as the first."""


def _from_the_first_case(values: Floats) -> Floats:
    return values[np.argmax(values > 0) :]


def hardly_falls(values: Floats) -> bool:
    steps = np.diff(values := _from_the_first_case(values))
    if not len(steps) or values.min() < 0 or values[-1] <= values[0]:
        return False
    falls = steps < 0
    return bool(falls.mean() <= _MOST_FALLS and -steps[falls].sum() <= 0.2 * values[-1])


def _growth(values: Floats) -> tuple[Floats, Floats]:
    """Each step as a share of its level, and the mean of three."""
    shares = np.diff(values) / (np.maximum(values[1:], values[:-1]) + 1e-300)
    return shares, np.convolve(np.pad(shares, 1, "edge"), np.ones(3) / 3, "valid")


def _chance_as_new(values: Floats, noise: float) -> float:
    """That new counts which grow as fast would fall so seldom. 1 for a model's own output."""
    steps = np.diff(values)
    if len(values) < _LEAST_VALUES or not hardly_falls(values) or (steps > 0).sum() < 3:
        return 1.0
    level, growth = np.maximum(values[1:], values[:-1]) + 1e-300, _growth(values)[1]
    is_whole = bool((values == values.round()).all())
    # That never falls by chance. As a total, it would have to level off.
    bends = np.abs(np.diff(steps, 2))
    roughness = np.median(bends / (steps[1:-1] + 1e-9 * level[1:-1]).clip(1e-300))
    is_smooth = roughness < 0.02 or (np.median(bends) <= 2 * is_whole and np.median(steps) > 0)
    if is_smooth and np.mean(growth < 0.1 * np.quantile(growth, 0.9)) < 0.2:
        return 1.0
    # Only the part of a step that is sure to be growth counts, and a tie is no fall.
    spread = np.sqrt(2 * (noise**2 + is_whole / level)) + 1e-300
    chances = special.ndtr(-(growth + 0.5 * is_whole / level) / spread)
    # Three steps in a row that are smaller than counting alone would make them, and no fall.
    still = (steps < 0.4 * np.sqrt(2 * level)) & (level > 100) & is_whole & (steps >= 0).all()
    stalls = noise > 0 and (still[2:] & still[1:-1] & still[:-2]).any()
    return float(stats.binom.cdf((steps < 0).sum(), len(steps), chances.mean())) * 0.05**stalls


def _has_slowed(values: Floats) -> bool:
    growth = _growth(values)[1]
    return bool(growth[-3:].mean() < 0.5 * np.quantile(growth, 0.75))


def _steps_are_lumpy(values: Floats) -> bool:
    """As reports are. Smooth new counts with such uneven steps would have fallen by now."""
    steps = np.diff(values)[len(values) // 3 :].clip(0) + 1
    return bool(np.abs(np.diff(np.log(steps))).mean() > 0.45 and (np.diff(values) >= 0).all())


def _is_counting_noise(values: Floats) -> bool:
    """Whether they scatter as Poisson counts of their own size do, early and late alike."""
    if len(values) < 20:
        return False
    squares = np.diff(values, 3) ** 2 / (20 * (values[2:-1] + 1))
    sizes = [np.sqrt(half.mean()) for half in np.array_split(squares, 2)]
    if min(sizes) < 0.5 or max(sizes) > 1.6 or _chance_as_new(values, 0) < 0.05:
        return False
    # A new count that is high by chance makes one step long and the next short. A total does not.
    steps = np.diff(np.sqrt(values))
    errors = steps - np.polynomial.Polynomial.fit(at := np.arange(len(steps)), steps, 5)(at)
    return bool(errors[1:] @ errors[:-1] < -0.3 * (errors @ errors))


def looks_cumulative(values: Floats, spacing: float = 7) -> bool:
    """Whether they fall far more seldom than new counts that grow as fast would by chance.

    While growth is fast and steady the two look alike, and the answer is no.
    """
    values = _from_the_first_case(values)
    if not hardly_falls(values) or _is_counting_noise(values):
        return False
    if _chance_as_new(values, _LEAST_NOISE) <= 1e-3:
        return True
    if spacing >= 7 or _chance_as_new(values, _NOISE_WITHIN_A_WEEK) > 2e-3:
        return False
    return _has_slowed(values) and _steps_are_lumpy(values)


def starts_again(values: Floats) -> bool:
    """As totals for the year to date do: they fall only seldom, and then most of the way."""
    falls = np.flatnonzero(np.diff(values) < 0)
    is_seldom = 0 < len(falls) <= len(values) / 6 and falls[-1] < len(values) - 3
    return bool(is_seldom and falls[0] > 1 and (values[falls + 1] < 0.3 * values[falls]).all())


def may_be_cumulative(values: Floats, spacing: float) -> bool:
    """Too doubtful to act on, and too likely to pass over."""
    values = _from_the_first_case(values)
    chance = _chance_as_new(values, _NOISE_WITHIN_A_WEEK if spacing < 7 else _LEAST_NOISE)
    if chance < 1 and spacing >= 7 and len(values) >= 8 and _has_slowed(values):
        return bool((np.diff(values) >= 0).all()) or chance <= 0.05
    return chance <= 0.05 or starts_again(values)
