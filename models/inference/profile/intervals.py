"""Profiles, and the places at which they cross the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.inference.profile.surface import Surface
from lazaretto.models.inference.profile.walks import Walk, best_at, follow, scores

SCORE = float(stats.norm.ppf(0.975))
FALL = SCORE**2 / 2
_FARTHEST, _MOST_PASSES, _MOST_REFINEMENTS, _CLOSE = 2.8, 4, 12, 1e-3
_MOST_RIVALS, _APART, _BETTER, _SAME_POINT = 6, 0.01, 0.01, 0.02


@dataclass
class Profile:
    along: int
    first_step: float
    points: dict[float, tuple[Floats, float]] = field(default_factory=dict)
    """A place and its height, by the unknown's own place."""

    def add(self, place: Floats, height: float) -> None:
        if height > self.points.get(key := float(place[self.along]), (place, -np.inf))[1]:
            self.points[key] = place, height

    def in_order(self) -> tuple[Floats, Floats]:
        places, heights = zip(*(self.points[key] for key in sorted(self.points)), strict=True)
        return np.array(places), np.array(heights)

    def spaced_out(self) -> tuple[Floats, Floats]:
        """Of points that nearly coincide, the highest. The two at the ends stay."""
        places, heights = self.in_order()
        gaps = np.diff(places[:, self.along], prepend=-1) > _SAME_POINT * self.first_step
        gaps[[min(1, len(gaps) - 1), -1]] = True
        runs = np.split(np.arange(len(gaps)), np.flatnonzero(gaps)[1:])
        kept = [run[heights[run].argmax()] for run in runs]
        return places[kept], heights[kept]

    def bracket(self, top: float, side: int) -> tuple[Floats, Floats]:
        """The outermost point within the interval, and the next if there is one."""
        places, heights = (each[::side] for each in self.in_order())
        last = np.flatnonzero(heights >= min(top - FALL, heights.max()))[-1]
        return places[last : last + 2], heights[last : last + 2]

    def end(self, top: float, side: int) -> Floats | None:
        """Between those two, the score is nearly straight."""
        places, heights = self.bracket(top, side)
        if len(heights) < 2:
            return None
        inner, outer = scores(top, heights)
        return np.asarray(places[0] + (places[1] - places[0]) * (SCORE - inner) / (outer - inner))


def _distinct(places: Floats, heights: Floats, count: int) -> list[int]:
    chosen: list[int] = []
    for at in np.argsort(-heights, kind="stable").tolist():
        is_apart = all(np.abs(places[at] - places[other]).max() > _APART for other in chosen)
        chosen += [at] * bool(is_apart and np.isfinite(heights[at]) and len(chosen) < count)
    return chosen


def _walk(
    surface: Surface, starts: Sequence[tuple[Profile, Floats, float, int]], top: float
) -> None:
    walks = [Walk(p.along, side * p.first_step, [at], [height]) for p, at, height, side in starts]
    follow(surface, walks, top, _FARTHEST)
    for (profile, *_), walk in zip(starts, walks, strict=True):
        for point in zip(walk.places, walk.heights, strict=True):
            profile.add(*point)


def _is_open(profile: Profile, places: Floats, ends: Floats) -> bool:
    """Whether a bracket with those scores is worth narrowing."""
    width = np.ptp(places[:, profile.along])
    return bool(np.abs(ends - SCORE).min() > _CLOSE and width > _CLOSE * profile.first_step)


def _try(surface: Surface, starts: Sequence[tuple[Profile, Floats]]) -> None:
    found = best_at(surface, [each for _, each in starts], [each.along for each, _ in starts])
    for (profile, _), point in zip(starts, found, strict=True):
        profile.add(*point)


def _refine(surface: Surface, profiles: Sequence[Profile], top: float) -> None:
    for done in range(_MOST_REFINEMENTS):
        open_ends = []
        for profile, side in ((profile, side) for profile in profiles for side in (-1, 1)):
            places, heights = profile.bracket(top, side)
            if len(heights) == 2 and _is_open(profile, places, scores(top, heights)):
                # Halving gets past a jump, beside which the secant would creep.
                guess = places.mean(axis=0) if done > 3 and done % 2 else profile.end(top, side)
                open_ends.append((profile, np.array([guess, places[0]])))
        if not open_ends:
            return
        _try(surface, open_ends)


def _better_beyond(
    surface: Surface, profiles: Sequence[Profile], optima: Floats, top: float
) -> list[tuple[Profile, Floats, float, int]]:
    """A walk keeps to one branch. This tries each end from the other optima."""
    ends = [(p, side, *p.bracket(top, side)) for p in profiles for side in (-1, 1)]
    if not (ends := [each for each in ends if len(each[3]) == 2]):
        return []
    starts = [np.vstack([places[1], optima]) for _, _, places, _ in ends]
    found = best_at(surface, starts, [each[0].along for each in ends])
    return [
        (profile, place, height, side)
        for (profile, side, _, heights), (place, height) in zip(ends, found, strict=True)
        if height > max(top - FALL, heights[1]) + _BETTER
    ]


def _mend_dips(surface: Surface, profiles: Sequence[Profile]) -> None:
    """A point below the line between its neighbours may be a local optimum. They try it anew."""
    tried: set[tuple[int, float, float]] = set()
    for _ in range(_MOST_PASSES):
        dips = []
        for profile in profiles:
            places, heights = profile.in_order()
            own = places[:, profile.along]
            for at in range(1, len(own) - 1):
                sides = [at - 1, at + 1]
                line = float(np.interp(own[at], own[sides], heights[sides]))
                if heights[at] < line - _BETTER and (profile.along, own[at], line) not in tried:
                    tried.add((profile.along, own[at], line))
                    starts = places[sides]
                    starts[:, profile.along] = own[at]
                    dips.append((profile, starts))
        if not dips:
            return
        _try(surface, dips)


def trace(surface: Surface, profiles: Sequence[Profile], optima: Floats, context: Context) -> float:
    """Fills the profiles in, from places near the local optima. Gives the highest height."""
    places, heights = surface.best(optima, np.zeros(optima.shape, bool))
    chosen, top = _distinct(places, heights, _MOST_RIVALS), float(heights.max())
    starts = [(p, places[chosen[0]], top, side) for p in profiles for side in (-1, 1)]
    _walk(surface, starts, top)
    for at in (at for at in chosen[1:] if heights[at] > top - FALL):
        beyond = [
            (p, places[at], float(heights[at]), each)
            for p in profiles
            for side in (-1, 1)
            if side * (places[at] - p.bracket(top, side)[0][0])[p.along] > _APART
            for each in (-1, 1)
        ]
        _walk(surface, beyond, top)
    for done in range(_MOST_PASSES):
        context.report((done + 2) / (_MOST_PASSES + 2))
        best, height = max(
            (p for each in profiles for p in each.points.values()), key=lambda p: p[1]
        )
        if height > top + _BETTER:
            (best,), (top,) = surface.best(best[None], np.zeros((1, len(best)), bool))
            _walk(surface, [(p, best, top, side) for p in profiles for side in (-1, 1)], top)
        _mend_dips(surface, profiles)
        _refine(surface, profiles, top)
        if not (starts := _better_beyond(surface, profiles, places[chosen], top)):
            break
        _walk(surface, starts, top)
    else:
        _refine(surface, profiles, top)
    return float(top)
