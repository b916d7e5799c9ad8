"""Learns the density's shape with a population of walkers: sequential Monte Carlo.

They start from a wide reference, and the density is let in by degrees. So they close in on the
whole of a ridge, and on every broad mode, where a chain from one point would have to find them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from lazaretto.models.arrays import Floats
from lazaretto.models.sampler.learning import effective_count, fitted, learnt
from lazaretto.models.sampler.mixture import Mixture
from lazaretto.models.sampler.moves import Kernel, LogDensity, Reference, Walk, Walkers
from lazaretto.models.sampler.work import Work

_KEPT_A_STAGE, _MOST_STAGES, _MOVED = 0.45, 150, 0.75
_USUAL_SWEEPS, _MOST_SWEEPS, _POOR_JUMPS, _MOST_WALKERS = 3, 12, 0.25, 1500
_A_STAGE_SHARE, _TEMPERING_SHARE, _WARM_UP_SHARE = 0.01, 0.35, 0.4
_MOST_ROUNDS, _GOOD_JUMPS, _MOST_DRAWS = 24, 0.5, 8
_MOST_TEMPERED, _STAGES_A_NARROWING, _RUNS_A_STAGE = 20, 1.5, 7
_MOST_LEARNT_SWEEPS, _WELL_COVERED, _MOST_LOG_WEIGHT = 4, 0.9, 2.0
_ANCHORS, _WIDER, _WIDENING = 0.06, 0.1, 1.6


def population(size: int) -> int:
    return 128 * max(3, (size + 2) // 2)


def distinct(sweeps: Sequence[Walkers]) -> tuple[Walkers, Floats]:
    """Each point once, with how often it was visited."""
    walkers = Walkers.joined(sweeps)
    _, firsts, counts = np.unique(walkers.points[0], return_index=True, return_counts=True)
    return walkers.taken(firsts), counts.astype(float)


def proposal_from(mixture: Mixture, anchors: Mixture | None, heat: float = 1.0) -> Mixture:
    """A walker sticks where the proposal is too thin, so a wider copy guards the tails."""
    wider = mixture.widened(_WIDENING ** min(1, (4 / mixture.size) ** 0.5))
    parts = [(1 - _WIDER, mixture), (_WIDER, wider)]
    if anchors:
        parts.append((_ANCHORS * len(anchors.weights) ** 0.5, anchors.widened(heat**-0.5)))
    return Mixture.joined(parts)


def _weights(walkers: Walkers, rise: float) -> Floats:
    logs = rise * (walkers.heights - walkers.bases)
    return np.asarray(np.exp(logs - logs.max()))


def _rise(walkers: Walkers, most: float) -> float:
    """Of the heat, such that the walkers' weights stay worth a set share of them."""

    def surplus(log_rise: float) -> float:
        weights = _weights(walkers, np.exp(log_rise))
        return float(effective_count(weights)) / len(weights) - _KEPT_A_STAGE

    if surplus(np.log(most)) >= 0 or surplus(-600) <= 0:
        return most
    return float(np.exp(optimize.brentq(surplus, -600, np.log(most), xtol=0.02)))


def _resampled(walkers: Walkers, weights: Floats, count: int, work: Work) -> Walkers:
    marks = (np.arange(count) + work.random.random()) / count * weights.sum()
    chosen = weights.cumsum().searchsorted(marks).clip(0, len(weights) - 1)
    return walkers.taken(work.random.permutation(chosen))


def _first_walkers(kernel: Kernel, reference: Reference, count: int, work: Work) -> Walkers:
    """Those of the reference's draws at which there is any density."""
    found: list[Walkers] = []
    while sum(len(each.heights) for each in found) < count / 2 and len(found) < _MOST_DRAWS:
        batches = np.array_split(reference.draw(count, work.random), 4, axis=1)
        drawn = Walkers.joined(list(work.context.threads(kernel.at, batches)))
        found.append(drawn.taken(np.flatnonzero(np.isfinite(drawn.heights + drawn.bases))))
        work.spent, work.points = work.spent + count * work.seconds_a_point, work.points + count
    return Walkers.joined(found)


def can_temper(reference: Reference, anchors: Mixture, work: Work) -> bool:
    """Whether the budget allows for the stages from so wide a start down to the best anchor."""
    size, count = anchors.size, population(anchors.size)
    spreads = reference.draw(count, work.random).std(axis=1)
    narrowing = max(float(np.log(spreads).sum() - anchors.log_volumes[0]), 0)
    stages = 1 + _STAGES_A_NARROWING * narrowing / size**0.5
    cost = stages * _RUNS_A_STAGE * count * work.seconds_a_point
    return size <= _MOST_TEMPERED and cost < _TEMPERING_SHARE * work.budget


def _relearnt(
    kernel: Kernel, mixture: Mixture, anchors: Mixture, sweeps: list[Walkers], rise: float = 0.0
) -> tuple[Kernel, Mixture]:
    """From sweeps that were made before the heat's last `rise`."""
    seen, visits = distinct(sweeps[-_MOST_LEARNT_SWEEPS:])
    weights = visits * _weights(seen, rise)
    if effective_count(weights) > 2 * anchors.size + 4:
        mixture = learnt(seen.points, weights, mixture, anchors.widened(kernel.heat**-0.5))
    return replace(kernel, proposal=proposal_from(mixture, anchors, kernel.heat)), mixture


def tempered(
    density: LogDensity, reference: Reference, anchors: Mixture, work: Work
) -> tuple[Walkers, Mixture] | None:
    """None if the density is 0 nearly wherever the reference draws."""
    count, kernel = population(anchors.size), Kernel(density, anchors, reference, heat=0.0)
    sweeps = [_first_walkers(kernel, reference, count, work)]
    if len(sweeps[0].heights) < 4 * anchors.size + 8:
        return None
    mixture = fitted(sweeps[0].points, np.ones((1, len(sweeps[0].heights))))
    for stage in range(_MOST_STAGES, -1, -1):
        walkers, left = sweeps[-1], 1 - kernel.heat
        rise = _rise(walkers, left) if stage and work.share < _TEMPERING_SHARE else left
        kernel = replace(kernel, heat=1.0 if rise == left else kernel.heat + rise)
        kernel, mixture = _relearnt(kernel, mixture, anchors, sweeps, rise)
        sweeps, unmoved = [_resampled(walkers, _weights(walkers, rise), count, work)], 1.0
        until = work.spent + _A_STAGE_SHARE * work.budget
        while unmoved > 1 - _MOVED and len(sweeps) <= _MOST_SWEEPS:
            if len(sweeps) > _USUAL_SWEEPS and work.spent > until:
                break
            if len(sweeps) % _USUAL_SWEEPS == 0:
                kernel, mixture = _relearnt(kernel, mixture, anchors, sweeps)
            walk = work.walk(replace(kernel, jumps=2), sweeps[-1], 1)
            unmoved *= (1 - walk.jumped) ** 2 * (1 - walk.stepped * kernel.stride**2 / 4)
            kernel, sweeps = kernel.tuned(walk), [*sweeps, *walk.sweeps]
        if kernel.heat == 1:
            break
        # A shape that is hard to learn needs more points, if they can be afforded.
        is_cheap = work.cost(kernel, 2 * count) * 2 * _USUAL_SWEEPS < _A_STAGE_SHARE * work.budget
        if walk.jumped < _POOR_JUMPS and is_cheap and count < _MOST_WALKERS:
            count *= 2
    return sweeps[-1]._replace(bases=np.zeros(count)), mixture


def _has_moved(before: Walkers, after: Walkers) -> bool:
    """Whether the population as a whole is still on its way."""
    first, last = (np.vstack([each.points, each.heights]) for each in (before, after))
    shifts = np.abs(last.mean(axis=1) - first.mean(axis=1))
    spreads = last.std(axis=1)
    chance = 4.5 * spreads / np.sqrt(last.shape[1])
    return bool((shifts > chance).any() or (spreads - first.std(axis=1) > chance).any())


class Warm(NamedTuple):
    kernel: Kernel
    mixture: Mixture
    """What the kernel's proposal was made from."""
    anchors: Mixture | None
    sweeps: list[Walkers]
    """The latest of the whole population."""

    def taught(self, walk: Walk, also: Sequence[Walkers] = ()) -> "Warm":
        """Points count the more, the thinner the proposal was there: that is where chains stick."""
        seen, visits = distinct([*self.sweeps, *also])
        ratios = seen.heights - self.kernel.proposal.log_density(seen.points)
        excess = ratios - np.quantile(ratios, _WELL_COVERED)
        weights = visits * np.exp(np.clip(excess / 2, 0, _MOST_LOG_WEIGHT))
        weights = np.minimum(weights, np.exp(_MOST_LOG_WEIGHT) * visits.mean())
        mixture = learnt(seen.points, weights, self.mixture, self.anchors, passes=4)
        kernel = replace(self.kernel.tuned(walk), proposal=proposal_from(mixture, self.anchors))
        return self._replace(kernel=kernel, mixture=mixture)


def settled(
    density: LogDensity, walkers: Walkers, mixture: Mixture, anchors: Mixture | None, work: Work
) -> Warm:
    """Walks and learns in turn, until neither the population nor the proposal improves."""
    kernel, best = Kernel(density, proposal_from(mixture, anchors)), 0.0
    warm = Warm(kernel, mixture, anchors, [walkers])
    for done in range(_MOST_ROUNDS):
        before = warm.sweeps[-1]
        walk = work.walk(replace(warm.kernel, jumps=2, sweeps_a_step=1), before, _USUAL_SWEEPS)
        warm = warm._replace(sweeps=walk.sweeps).taught(walk)
        is_level = walk.jumped > _GOOD_JUMPS or (done > 1 and walk.jumped < 1.05 * best)
        best = max(best, walk.jumped)
        if work.share > _WARM_UP_SHARE or (is_level and not _has_moved(before, walk.sweeps[-1])):
            break
    return warm
