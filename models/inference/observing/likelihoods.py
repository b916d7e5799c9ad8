"""The noise of all observations together, and rougher measures that guide a search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.observing.noise import Noise
from lazaretto.models.inference.observing.points import Points


@dataclass(frozen=True)
class Guide:
    """Exponential growth is nearly linear on these scales."""

    scale: Literal["logarithmic", "root"]
    observed: Floats

    def residuals(self, means: Floats) -> Floats:
        if self.scale == "root":
            return _signed_root(means) - _signed_root(self.observed)
        unit = np.clip(1e-3 * np.abs(self.observed).max(), 1e-100, 1)
        return np.asarray(np.arcsinh(means / unit) - np.arcsinh(self.observed / unit))


def _signed_root(values: Floats) -> Floats:
    return np.asarray(np.copysign(np.sqrt(np.abs(values)), values))


@dataclass(frozen=True)
class Likelihood:
    noises: tuple[Noise, ...]
    parts: Sequence[slice]
    observed: Floats
    pooled: bool = False
    """Plain least squares: every residual has the same weight, and their one sd is not needed."""

    @property
    def sizes_estimated(self) -> int:
        return 1 if self.pooled else sum(noise.bounds is not None for noise in self.noises)

    @property
    def sizes(self) -> Floats:
        """Of the noises that are estimated, in one case."""
        return np.array([noise.size for noise in self.noises if noise.bounds], dtype=float)

    def sized(self, sizes: Floats) -> "Likelihood":
        """With other such sizes: those of one case, or a row for each of many."""
        columns, shape = iter(sizes.T), (-1, 1) if sizes.ndim > 1 else ()
        noises = (
            replace(noise, size=np.reshape(next(columns), shape)) if noise.bounds else noise
            for noise in self.noises
        )
        return replace(self, noises=tuple(noises))

    def _by_part(
        self, read: Callable[[Noise, Floats, Floats], Floats], means: Floats
    ) -> list[Floats]:
        pairs = zip(self.noises, self.parts, strict=True)
        return [read(noise, means[..., part], self.observed[part]) for noise, part in pairs]

    def residuals(self, means: Floats) -> Floats:
        return _joined(self._by_part(Noise.residuals, means))

    def departures(self, means: Floats) -> Floats:
        return _joined(self._by_part(Noise.departures, means))

    def variances(self, means: Floats) -> Floats:
        return _joined(self._by_part(lambda noise, some, _: noise.variances(some), means))

    def log_likelihood(self, means: Floats) -> Floats:
        """Summed over the last axis."""
        if self.pooled:
            variance = np.maximum(np.mean((means - self.observed) ** 2, axis=-1), 1e-300)
            return np.asarray(-len(self.observed) / 2 * (np.log(2 * np.pi * variance) + 1))
        return np.asarray(sum(self._by_part(Noise.log_likelihood, means)))

    def log_posterior(self, means: Floats) -> float:
        """With the priors of the noises."""
        priors = (n.prior.log_density(np.asarray(n.size)) for n in self.noises if n.prior)
        return float(self.log_likelihood(means) + sum(priors))

    def drawn(
        self,
        means: Floats,
        parts: Sequence[slice],
        points: Sequence[Points],
        random: np.random.Generator,
    ) -> list[Floats]:
        """What may be reported at those points, for each observation, by run and point."""
        found = []
        for noise, seen, part, own in zip(self.noises, self.parts, parts, points, strict=True):
            drawn = noise.drawn(means[:, part], random, own.factors)
            found.append(drawn.clip(0) if self.observed[seen].min() >= 0 else drawn)
        return found

    def refitted(self, means: Floats, absorbing: float = 0) -> "Likelihood":
        """With the size of each noise estimated, allowing for `absorbing` fitted targets."""
        if self.pooled or not np.isfinite(means).all():
            return self
        share = absorbing / len(means)
        noises = (
            noise.refitted(means[part], self.observed[part], share * len(means[part]))
            for noise, part in zip(self.noises, self.parts, strict=True)
        )
        return replace(self, noises=tuple(noises))


def _joined(parts: list[Floats]) -> Floats:
    if len(parts) == 1:
        return parts[0]
    cases = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*cases, p.shape[-1])) for p in parts], axis=-1)
