"""A mixture of bent Student t distributions, from which moves are proposed.

Each *patch* turns a point onto its principal axes, takes from each coordinate a polynomial in the
wider ones before it, and whitens what is left. That straightens a curved ridge, and keeps volumes.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lazaretto.models.arrays import Floats

_DEGREES = (5, 3, 2, 2, 2, 2)
"""Of the monomials whose last coordinate is the widest, the next widest, and so on."""
_FEW = 64
"""Points for which the calls to NumPy cost more than the arithmetic."""
_STRAIGHT_BEYOND = 3.5
"""Standard deviations, past which a polynomial would be a wild guess."""


@functools.cache
def monomials(count: int) -> tuple[tuple[int, int], ...]:
    """After 1, each is an earlier one times a coordinate. Later coordinates come later."""
    found, degrees = [(0, -1)], [0]
    for coordinate in range(count):
        earlier = 0
        while earlier < len(found):
            if degrees[earlier] < _DEGREES[coordinate]:
                found.append((earlier, coordinate))
                degrees.append(degrees[earlier] + 1)
            earlier += 1
    return tuple(found)


@functools.cache
def _factors(count: int) -> NDArray[np.intp]:
    """The coordinates in each monomial, filled up with -1."""
    found = [[-1] * _DEGREES[0]]
    for earlier, coordinate in monomials(count)[1:]:
        found.append([coordinate, *found[earlier][:-1]])
    return np.array(found).T


def features(turned: Floats) -> Floats:
    """By patch, monomial and point."""
    count = bending(turned.shape[1])
    recipes = monomials(count)
    leading = turned[:, : len(_DEGREES)].clip(-_STRAIGHT_BEYOND, _STRAIGHT_BEYOND).swapaxes(0, 1)
    if leading[0].size <= _FEW:
        factors = np.concatenate([leading, np.ones_like(leading[:1])])
        return np.asarray(factors[_factors(count)].prod(axis=0).swapaxes(0, 1))
    found = np.ones((len(recipes), len(turned), turned.shape[2]))
    for row, (earlier, coordinate) in zip(found[1:], recipes[1:], strict=True):
        np.multiply(found[earlier], leading[coordinate], out=row)
    return found.swapaxes(0, 1)


def bending(size: int) -> int:
    """How many of the widest coordinates may bend the others."""
    return min(size - 1, len(_DEGREES))


def log_sum(terms: Floats) -> Floats:
    """Over the first axis."""
    top = terms.max(axis=0)
    return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))


@dataclass(frozen=True)
class Mixture:
    """Each field is by patch. Points are by coordinate and point."""

    weights: Floats
    centres: Floats
    onto_axes: Floats
    """The coordinates that it gives have unit variance, the widest first."""
    from_axes: Floats
    bends: Floats
    """By coordinate and monomial."""
    whitening: Floats
    colouring: Floats
    log_volumes: Floats

    @classmethod
    def joined(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        """Each part with its share."""
        own = [replace(each, weights=share * each.weights) for share, each in parts]
        whole = cls(*(np.concatenate([getattr(e, f.name) for e in own]) for f in fields(cls)))
        return replace(whole, weights=whole.weights / whole.weights.sum())

    def widened(self, factor: float) -> "Mixture":
        return replace(
            self,
            whitening=self.whitening / factor,
            colouring=self.colouring * factor,
            log_volumes=self.log_volumes + self.size * np.log(factor),
        )

    @property
    def size(self) -> int:
        return int(self.centres.shape[1])

    @property
    def freedom(self) -> float:
        """In many dimensions, heavy tails would put most points at the wrong distance."""
        return 6.0 + 4 * self.size

    @functools.cached_property
    def _log_heights(self) -> Floats:
        half, size = self.freedom / 2, self.size
        level = special.gammaln(half + size / 2) - special.gammaln(half)
        level -= size / 2 * np.log(2 * np.pi * half)
        return np.asarray((level + np.log(self.weights) - self.log_volumes)[:, None])

    def whitened(self, points: Floats) -> Floats:
        """By patch, coordinate and point."""
        turned = self.onto_axes @ (points - self.centres[..., None])
        straight = turned - self.bends @ features(turned)
        return np.asarray(self.whitening @ straight)

    def log_parts(self, whitened: Floats) -> Floats:
        """Each patch's part in the density, by patch and point."""
        squares = np.einsum("kin,kin->kn", whitened, whitened)
        falls = (self.freedom + self.size) / 2 * np.log1p(squares / self.freedom)
        return np.asarray(self._log_heights - falls)

    def log_density(self, points: Floats) -> Floats:
        return log_sum(self.log_parts(self.whitened(points)))

    def _coloured(self, whitened: Floats, patches: NDArray[np.intp]) -> Floats:
        """By patch, coordinate and point, both."""
        turned = straight = self.colouring[patches] @ whitened
        bends = self.bends[patches]
        # Each pass settles one more coordinate, as it reads only those before it.
        for _ in range(bending(self.size) + 1):
            turned = straight + bends @ features(turned)
        return np.asarray(self.from_axes[patches] @ turned + self.centres[patches, :, None])

    def coloured(self, whitened: Floats, patches: NDArray[np.intp]) -> Floats:
        """Undoes `whitened`, for one patch a point."""
        if len(patches) <= _FEW:
            return self._coloured(whitened.T[..., None], patches)[..., 0].T
        points = np.empty_like(whitened)
        for patch in np.unique(patches):
            own = patches == patch
            points[:, own] = self._coloured(whitened[None, :, own], patch[None])[0]
        return points

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        patches = random.choice(len(self.weights), count, p=self.weights)
        stretch = np.sqrt(self.freedom / random.chisquare(self.freedom, count))
        return self.coloured(random.standard_normal((self.size, count)) * stretch, patches)
