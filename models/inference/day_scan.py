"""Improves on local optima by moving their days, and fitting the other targets again each time.

A descent cannot do it: the likelihood has a kink wherever a switch crosses an observation, and is
flat where a window misses the real one. Nor can a plain scan, because at a local optimum the other
targets have bent to make up for the wrong days.
"""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.inference.day_moves import far_moves, near_moves, slight_moves, window_moves
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.descent import Descended, Residuals, costs_of, descend
from lazaretto.models.inference.problem import Problem

_MOVES_AT_ONCE = 100
_MOST_SCANS, _MOST_IDLE_SCANS, _MOST_HOPS = 5, 2, 6
_GAIN = 1e-3
"""The share of the cost that a scan or a hop must save to earn another."""
_GOLDEN_RATIO, _CLOSED = 0.618, 1e-6


def _best(found: Descended, count: int) -> Floats:
    return found.places[found.costs.argsort(kind="stable")[:count]]


def _descend_all(residuals: Residuals, _: Mask, moves: Floats) -> Floats:
    return descend(residuals, moves, 5, 2e-5, 1e-4).places


def _race(residuals: Residuals, days: Mask, moves: Floats) -> Floats:
    """Successive halving: a step for every move with its days held, and more for the best."""
    steps = functools.partial(descend, residuals, nudge=2e-5, enough=1e-4, frugal=True)
    found = steps(moves, 1, held=days)
    found = steps(_best(found, 2 + len(moves) // 4), 2, held=days)
    return _descend_all(residuals, days, _best(found, 2 + len(moves) // 32))


def _hop(residuals: Residuals, days: Mask, moves: Floats) -> Floats:
    """Near moves hardly disturb the other targets, so one step ranks them."""
    found = descend(residuals, moves, 1, 2e-5, 1e-4, held=days, frugal=True)
    return _descend_all(residuals, days, _best(found, 3))


class _Optima:
    """The places found so far, best first, and the moves that add to them."""

    def __init__(
        self, problem: Problem, days: DayTargets, residuals: Residuals, places: Floats
    ) -> None:
        self.problem, self.days, self.residuals = problem, days, residuals
        self.places, self.costs = places[:0], np.zeros(0)
        self._add(places)

    def _residuals_at(self, places: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.residuals(places, np.arange(len(places)))

    def _add(self, places: Floats) -> tuple[Floats, float]:
        """Gives the best of those, and its cost."""
        costs = costs_of(self._residuals_at(places))
        every = np.append(self.costs, costs)
        order = every.argsort(kind="stable")
        self.places, self.costs = np.vstack([self.places, places])[order], every[order]
        return places[costs.argmin()], float(costs.min())

    def _try(
        self,
        refit: Callable[[Residuals, Mask, Floats], Floats],
        families: Iterable[Floats],
        context: Context,
    ) -> tuple[Floats, float]:
        """Each family has its own winners, or the moves that change least would take all."""
        chunks = []
        for family in families:
            places = np.unique(self.problem.cube.places(self.days.in_order(family)), axis=0)
            chunks += np.array_split(places, 1 + len(places) // _MOVES_AT_ONCE)
        found = context.map(functools.partial(refit, self.residuals, self.days.mask), chunks)
        return self._add(np.vstack(list(found)))

    def best_unlike(self, others: list[Floats]) -> Floats | None:
        """The best place whose days differ from those of all the others."""
        cube, new = self.problem.cube, np.isfinite(self.costs)
        for other in others:
            gaps = np.abs(cube.values(self.places) - cube.values(other))[:, self.days.mask]
            new &= gaps.max(axis=1) > 2 * self.days.spacing
        return self.places[new.argmax()] if new.any() else None

    def settle(self, place: Floats, context: Context) -> Floats:
        """Hops for as long as that helps."""
        cost = float(costs_of(self._residuals_at(place[None]))[0])
        for hop in range(_MOST_HOPS):
            moves = near_moves(self.days, self.problem.cube.values(place))
            stage = context.between(hop / _MOST_HOPS, (hop + 1) / _MOST_HOPS)
            found, least = self._try(_hop, [moves], stage)
            if not least < cost * (1 - _GAIN):
                return found if least < cost else place
            place, cost = found, least
        return place

    def cross_kinks(self, context: Context) -> None:
        moves = slight_moves(self.days, self.problem.cube.values(self.places[0]))
        self._try(_descend_all, [moves], context)

    def _without(self, pair: tuple[int, int], place: Floats) -> Floats:
        """The fit with that window all but closed, so that nothing makes up for it any more."""
        values = self.problem.cube.values(place)
        values[pair[0]] = values[pair[1]] - _CLOSED * self.days.spacing
        start = self.problem.cube.places(values[None])
        found = descend(self.residuals, start, 15, 2e-5, 1e-3, held=self.days.mask)
        return found.places[0] if np.isfinite(found.costs[0]) else place

    def scan(self, place: Floats, phase: float, afresh: bool, context: Context) -> bool:
        """Tells whether it found a better fit than any before."""
        before, cube = self.costs[0], self.problem.cube
        families = list(far_moves(self.days, cube, cube.values(place), phase))
        for pair in self.days.pairs:
            base = self._without(pair, place) if afresh else place
            values, residuals = cube.values(base), self._residuals_at(base[None])[0]
            families.append(window_moves(self.problem, self.days, pair, values, residuals, phase))
        self._try(_race, families, context)
        return bool(self.costs[0] < before * (1 - _GAIN))


def scan_days(
    problem: Problem,
    days: DayTargets,
    residuals_near: Callable[[Floats], Residuals],
    places: Floats,
    context: Context,
) -> tuple[Floats, Floats]:
    """From local optima, best first, to more and better ones and their costs.

    `residuals_near` gives the residuals under the dispersion that suits a place.
    """
    optima = _Optima(problem, days, residuals_near(places[0]), places)
    scanned: list[Floats] = []
    idle, share = 0, 1 / (_MOST_SCANS + 1)
    for turn in range(_MOST_SCANS):
        if idle == _MOST_IDLE_SCANS or (start := optima.best_unlike(scanned)) is None:
            break
        stage = context.between(turn * share, (turn + 1) * share)
        base = optima.settle(start, stage.between(0, 0.3))
        scanned += [start, base]
        phase = (0.5 + turn * _GOLDEN_RATIO) % 1
        gained = optima.scan(base, phase, idle > 0, stage.between(0.3, 1))
        idle = 0 if gained else idle + 1
        optima = _Optima(problem, days, residuals_near(optima.places[0]), optima.places)
    optima.settle(optima.places[0], context.between(1 - share, 1 - share / 2))
    optima.cross_kinks(context.between(1 - share / 2, 1))
    return optima.places, optima.costs
