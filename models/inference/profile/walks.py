"""Follows ridges: one unknown is moved step by step, and all others are fitted anew."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.profile.surface import Surface

_MOST_STEPS, _LONGEST, _SHORTEST_SHARE = 80, 0.05, 1e-3
_AIMED_AT, _TOO_FAR = 0.35, 1.1
"""A step's change in the root of twice the fall, which counts standard errors."""


@dataclass
class Walk:
    """It starts with one place and its height."""

    along: int
    step: float
    """The next one, with its direction."""
    places: list[Floats]
    heights: list[float]
    was_refused: bool = False

    def guesses(self) -> Floats:
        here = self.places[-1]
        end = float(np.clip(here[self.along] + self.step, 0, 1))
        slope = here - self.places[-2] if len(self.places) > 1 else np.eye(len(here))[self.along]
        guess = (here + slope * (end - here[self.along]) / slope[self.along]).clip(0, 1)
        guess[self.along] = end
        # Across a jump to another branch, a straight line is no guide.
        is_smooth = np.abs(guess - here).max() < _LONGEST and not self.was_refused
        return np.array([guess] if is_smooth else [guess, here])

    @property
    def is_at_its_bound(self) -> bool:
        return bool(self.places[-1][self.along] == (self.step > 0))


def scores(top: float, heights: Floats | float) -> Floats:
    return np.asarray(np.sqrt(2 * np.maximum(top - heights, 0)))


def _best_of_each(
    surface: Surface, sets: Sequence[Floats], alongs: Sequence[int], roughly: bool
) -> list[tuple[Floats, float]]:
    counts = [len(each) for each in sets]
    held = np.eye(sets[0].shape[1], dtype=bool)[np.repeat(alongs, counts)]
    found = surface.best(np.vstack(sets), held, roughly)
    parts = (np.split(each, np.cumsum(counts)[:-1]) for each in found)
    return [(places[own.argmax()], float(own.max())) for places, own in zip(*parts, strict=True)]


def best_at(
    surface: Surface, starts: Sequence[Floats], alongs: Sequence[int]
) -> list[tuple[Floats, float]]:
    """The best of each set of starts, with one unknown held at the first start's value."""
    sets = [each.copy() for each in starts]
    for each, along in zip(sets, alongs, strict=True):
        each[:, along] = each[0, along]
    if (shifts := surface.shifts) is not None:
        near = [
            np.vstack([each[0], each[0] + shifts[shifts[:, along] == 0]]).clip(0, 1)
            for each, along in zip(sets, alongs, strict=True)
        ]
        found = _best_of_each(surface, near, alongs, roughly=True)
        sets = [np.vstack([best, each[1:]]) for (best, _), each in zip(found, sets, strict=True)]
    return _best_of_each(surface, sets, alongs, roughly=False)


def follow(surface: Surface, walks: Sequence[Walk], top: float, farthest: float) -> None:
    """Extends each to its bound, to the end of what can be solved, or to the score `farthest`."""
    live = [(each, _SHORTEST_SHARE * abs(each.step)) for each in walks]
    for _ in range(_MOST_STEPS):
        live = [
            (each, shortest)
            for each, shortest in live
            if abs(each.step) > shortest / 4
            and not each.is_at_its_bound
            and scores(top, each.heights[-1]) < farthest
        ]
        if not live:
            return
        found = best_at(surface, [w.guesses() for w, _ in live], [w.along for w, _ in live])
        for (each, shortest), (place, height) in zip(live, found, strict=True):
            rise = float(scores(top, height) - scores(top, each.heights[-1]))
            each.was_refused = rise > _TOO_FAR and (abs(each.step) > shortest or np.isinf(height))
            if each.was_refused:
                each.step /= 4
                continue
            each.places.append(place)
            each.heights.append(height)
            longer = each.step * np.clip(_AIMED_AT / (abs(rise) + 1e-9), 0.5, 2.5)
            # Only failed runs may end a walk, and no cliff that is still within the interval.
            each.step = float(np.copysign(np.clip(abs(longer), shortest / 2, _LONGEST), longer))
