"""A few draws that stand in for all of them near one point.

Every draw has been run there, and at some points around. Elsewhere it is taken to change by as much
as the stand-in that changed most like it. The draws that decide a condition stand for themselves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.optimization.scores import FAILING, Scorer

_DECIDING, _TYPICAL, _FOR_THE_MEAN = 9, 20, 12
_MOST_FOLLOWED, _NEAR_SHARE, _BLUR_SHARE = 4000, 0.04, 0.006


class _Column(NamedTuple):
    """Of a score. It follows the draws whose rank could come to decide it."""

    at_centre: Floats
    """Ascending."""
    stand_ins: np.ndarray
    """For each, by its place among all draws."""
    rank: int
    """The deciding one."""


def _typical(changes: Floats, count: int, first: Sequence[int]) -> list[int]:
    """Adds rows that are unlike those chosen, by the seeding of k-means++."""
    rng, chosen = np.random.default_rng(0), list(first)
    distances = np.min([((changes - changes[at]) ** 2).sum(axis=1) for at in chosen], axis=0)
    while len(chosen) < len(first) + count and distances.any():
        chosen.append(int(rng.choice(len(changes), p=distances / distances.sum())))
        distances = np.minimum(distances, ((changes - changes[chosen[-1]]) ** 2).sum(axis=1))
    return chosen


def _likest(changes: Floats, chosen: Sequence[int]) -> np.ndarray:
    distances = [((changes - changes[at]) ** 2).sum(axis=1) for at in chosen]
    likest = np.array(chosen)[np.argmin(distances, axis=0)]
    likest[list(chosen)] = chosen
    return np.asarray(likest)


class StandIns:
    """`seen` has every draw's score at each point so far, the centre first."""

    def __init__(self, whole: Scorer, seen: Sequence[Floats]) -> None:
        self._whole, self._centre = whole, seen[0]
        self._solved = np.flatnonzero(self._centre[:, -1] <= 0)
        self._columns = [self._column(seen, at) for at in range(self._centre.shape[1] - 1)]
        self._chosen = np.unique(np.concatenate([each.stand_ins for each in self._columns]))
        self._shares = self._shares_of_the_mean(seen)

    def __len__(self) -> int:
        return len(self._chosen)

    def _shares_of_the_mean(self, seen: Sequence[Floats]) -> Floats:
        """Of the draws that each stands for, corrected to give the mean at every point seen."""
        places = self._chosen.searchsorted(self._columns[0].stand_ins)
        shares = np.bincount(places, minlength=len(self)) / len(places)
        changes = np.array([each[:, 0] - self._centre[:, 0] for each in seen])
        changes = np.nan_to_num(changes).clip(-1e100, 1e100)
        changes -= changes[:, self._solved].mean(axis=1, keepdims=True)
        sizes = np.ptp(changes[:, self._solved], axis=1)
        own = changes[sizes > 0][:, self._chosen] / sizes[sizes > 0, None]
        system, errors = np.vstack([own, np.ones(len(self))]), np.append(own @ shares, 0)
        return np.asarray(shares - np.linalg.lstsq(system, errors, rcond=1e-2)[0])

    def _column(self, seen: Sequence[Floats], column: int) -> _Column:
        order = self._solved[self._centre[self._solved, column].argsort(kind="stable")]
        rank = min(self._whole.needed[column - 1], len(order)) - 1 if column else len(order) // 2
        if column:
            first = max(0, rank - _MOST_FOLLOWED // 2)
            order, rank = order[first : first + _MOST_FOLLOWED], rank - first
        else:
            order, rank = order[:: 1 + len(order) // _MOST_FOLLOWED], 0
        values = np.column_stack([each[order, column] for each in seen])
        changes = np.nan_to_num(values - values[:, :1]).clip(-1e100, 1e100)
        by_nearness = np.abs(np.arange(len(order)) - rank).argsort(kind="stable")
        if not np.ptp(values[:, 0]) and not np.ptp(changes, axis=0).any():
            chosen = [rank]
        elif column:
            near = by_nearness[: max(100, int(2 * _NEAR_SHARE * self._whole.count))]
            own = _typical(changes[near], _TYPICAL, range(min(_DECIDING, len(near))))
            chosen = near[own].tolist()
        else:
            chosen = _typical(changes, _FOR_THE_MEAN, [len(order) // 2])
        return _Column(values[:, 0], order[_likest(changes, chosen)], rank)

    def __call__(self, points: Floats) -> Floats:
        return self._scores(points, 0, 0.0)

    def blurred(self, points: Floats, caution: float = 0.0) -> Floats:
        """An order statistic is jagged, as one draw after another decides. A mean of them is not.

        `caution` is added to each excess that differs among the draws.
        """
        return self._scores(points, max(2, int(_BLUR_SHARE * self._whole.count)), caution)

    def _scores(self, points: Floats, blur: int, caution: float) -> Floats:
        whole, centre = self._whole, self._centre
        own = whole.by_draw(whole.runner(points, whole.draws[self._chosen]))
        changes, found = own - centre[self._chosen], np.empty((len(points), centre.shape[1]))
        for column, (at_centre, stand_ins, rank) in enumerate(self._columns):
            places = self._chosen.searchsorted(stand_ins)
            if not np.ptp(at_centre) and not np.ptp(places):
                found[:, column] = own[:, places[0], column]
            elif column:
                low, high = max(0, rank - blur), min(len(places) - 1, rank + blur)
                values = np.partition(at_centre + changes[:, places, column], (low, high), axis=1)
                shift = (values[:, low : high + 1] - at_centre[low : high + 1]).mean(axis=1)
                found[:, column] = at_centre[rank] + shift + caution
            else:
                shift = np.nan_to_num(changes[..., 0]) @ self._shares
                found[:, 0] = centre[self._solved, 0].mean() + shift
        solved = (own[..., -1] <= 0).mean(axis=1) * len(self._solved)
        fails = solved < whole.needed[-1]
        found[:, -1] = np.where(fails, own[..., -1].max(axis=1).clip(FAILING), -1.0)
        found[fails | np.isnan(found[:, 0]), 0] = np.inf
        return found
