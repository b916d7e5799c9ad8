"""Metropolis-Hastings moves of many walkers at once.

A *jump* is a fresh draw from the mixture, and crosses between modes. A *step* stays near, within
one patch: the Crank-Nicolson move for a Student t. Both leave the mixture itself unchanged, so both
are accepted on the ratio of the density to the mixture's, however poorly that fits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats
from lazaretto.models.sampler.mixture import Mixture, log_sum

LogDensity = Callable[[Floats], Floats]
"""Of points by coordinate and point, up to a constant. Minus infinity where there is none."""

_MOST_JUMPS, _STAYING, _HOPELESS, _AIMED_AT = 6, 0.08, 0.04, 0.35
_ENOUGH, _SELDOM = 0.6, 5


class Reference(Protocol):
    """Where the tempering starts."""

    def draw(self, count: int, random: np.random.Generator) -> Floats: ...

    def log_density(self, points: Floats) -> Floats: ...


class Walkers(NamedTuple):
    """The last axis is by walker."""

    points: Floats
    heights: Floats
    """The logarithm of the density."""
    bases: Floats
    """That of the reference."""

    @classmethod
    def joined(cls, parts: Sequence["Walkers"]) -> "Walkers":
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))

    def taken(self, chosen: NDArray[np.intp] | slice) -> "Walkers":
        return Walkers(*(each[..., chosen] for each in self))


class Walk(NamedTuple):
    sweeps: list[Walkers]
    """Where they stood after each."""
    jumped: float
    """With `stepped`, the share of such moves that was accepted."""
    stepped: float


@dataclass(frozen=True)
class Kernel:
    """It keeps reference^(1 - heat) * density^heat."""

    density: LogDensity
    proposal: Mixture
    reference: Reference | None = None
    heat: float = 1.0
    stride: float = 0.5
    """Of a step, where 1 forgets its start."""
    jumps: int = 2
    """A sweep is so many jumps, and then perhaps a step."""
    sweeps_a_step: int = 1
    """Steps must be solved one after another, so there are few where jumps do the work."""

    def tuned(self, walk: Walk) -> "Kernel":
        stride = min(1.0, self.stride * math.exp(3 * (walk.stepped - _AIMED_AT)))
        needed = math.log(_STAYING) / math.log1p(-min(max(walk.jumped, _HOPELESS), 0.99))
        jumps = 1 if walk.jumped < _HOPELESS else min(max(round(needed), 1), _MOST_JUMPS)
        seldom = _SELDOM if walk.jumped > _ENOUGH else 1
        return replace(self, stride=stride, jumps=jumps, sweeps_a_step=seldom)

    def at(self, points: Floats) -> Walkers:
        heights = self.density(points)
        if self.reference is None:
            return Walkers(points, heights, np.zeros(len(heights)))
        return Walkers(points, heights, self.reference.log_density(points))

    def _tried(self, points: Floats) -> Floats:
        """A column for each: the point, its height and base, and its log ratio to the proposal."""
        return self._rows(self.at(points))

    def _rows(self, walkers: Walkers) -> Floats:
        with np.errstate(invalid="ignore"):
            ratios = self.heat * walkers.heights + (1 - self.heat) * walkers.bases
            ratios -= self.proposal.log_density(walkers.points)
        return np.vstack([*walkers, np.where(ratios < np.inf, ratios, -np.inf)])

    def _stepped(self, points: Floats, random: np.random.Generator) -> Floats:
        mixture, (size, count) = self.proposal, points.shape
        whitened = mixture.whitened(points)
        parts = mixture.log_parts(whitened)
        shares = np.exp(parts - log_sum(parts)).cumsum(axis=0)
        patches = (shares[:-1] < random.random(count)).sum(axis=0)
        own = whitened[patches, :, np.arange(count)].T
        squares = mixture.freedom + (own * own).sum(axis=0)
        stretch = np.sqrt(squares / random.chisquare(mixture.freedom + size, count))
        # A mix of lengths serves places where the mixture fits worse than on average.
        strides = np.minimum(self.stride * np.exp(0.5 - random.standard_exponential(count)), 1)
        moves = strides * stretch * random.standard_normal((size, count))
        return mixture.coloured(np.sqrt(1 - strides**2) * own + moves, patches)

    def walk(self, walkers: Walkers, sweeps: int, random: np.random.Generator) -> Walk:
        here, count = self._rows(walkers), len(walkers.heights)
        # No jump depends on where its walker is, so all are solved as one batch.
        ahead = self._tried(self.proposal.draw(sweeps * self.jumps * count, random))
        ahead = ahead.reshape(len(here), sweeps, self.jumps, count)
        allowances = random.standard_exponential((sweeps, self.jumps + 1, count))
        taken, found = np.zeros(allowances.shape, bool), []
        for sweep in range(sweeps):
            for move in range(self.jumps + (sweep % self.sweeps_a_step == 0)):
                if move < self.jumps:
                    there = ahead[:, sweep, move]
                else:
                    there = self._tried(self._stepped(here[:-3], random))
                taken[sweep, move] = there[-1] + allowances[sweep, move] > here[-1]
                here = np.where(taken[sweep, move], there, here)
            found.append(Walkers(here[:-3], here[-3], here[-2]))
        stepped = taken[:: self.sweeps_a_step, -1]
        return Walk(found, float(taken[:, :-1].mean()), float(stepped.mean()))
