"""How the values of one series scatter about the model.

Each kind is also written as residuals whose squares sum to the deviance, so that one optimiser
serves all.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.priors import Prior
from lazaretto.schemas.observations import LikelihoodName

LEAST_MEAN = 1e-6
_LARGEST_COUNT = 1e15
DISPERSIONS = (1e-2, 1e7)


@dataclass(frozen=True)
class Noise:
    kind: LikelihoodName
    size: Floats | float = 1.0
    """1/k, the sd, or the sd of logs. A column of them stands for as many cases."""
    bounds: tuple[float, float] | None = None
    """Of the size, if it is estimated."""
    prior: Prior | None = None
    trials: Floats | None = None
    offset: float = 0.0
    """Added before a lognormal takes logarithms."""

    def _floored(self, means: Floats) -> Floats:
        # A case where the model has none must be very unlikely, not impossible.
        if self.kind == "lognormal":
            return np.maximum(means, 0) + self.offset + 1e-300
        if self.trials is not None:
            return np.asarray(np.clip(means, 1e-12, self.trials * (1 - 1e-12) + 2e-12))
        return means if self.kind == "least_squares" else np.maximum(means, 0) + LEAST_MEAN

    def residuals(self, means: Floats, observed: Floats) -> Floats:
        means = self._floored(means)
        if self.kind == "least_squares":
            return (means - observed) / self.size
        if self.kind == "lognormal":
            return np.asarray((np.log(means) - np.log(observed + self.offset)) / self.size)
        deviance = _divergence(observed, means)
        if self.kind == "negative_binomial":
            deviance = deviance - _divergence(observed + 1 / self.size, means + 1 / self.size)
        elif self.trials is not None:
            deviance += _divergence(self.trials - observed, self.trials + 3e-12 - means)
        return np.asarray(np.copysign(np.sqrt(2 * np.maximum(deviance, 0)), means - observed))

    def variances(self, means: Floats) -> Floats:
        """The inverse of a value's information about its mean."""
        means = self._floored(means)
        if self.kind == "least_squares":
            return np.ones_like(means) * self.size**2
        if self.kind == "lognormal":
            return np.maximum((means * self.size) ** 2, 1e-300)
        if self.trials is not None:
            return means * (1 - means / (self.trials + 3e-12))
        return means + means**2 * self.size if self.kind == "negative_binomial" else means

    def departures(self, means: Floats, observed: Floats) -> Floats:
        """Over the variances, these are the slopes of the log-likelihood by the means."""
        means = self._floored(means)
        if self.kind == "lognormal":
            return np.asarray(means * (np.log(observed + self.offset) - np.log(means)))
        return observed - means

    def log_likelihood(self, means: Floats, observed: Floats) -> Floats:
        """Summed over the last axis."""
        if self.kind in ("least_squares", "lognormal"):
            terms = -(self.residuals(means, observed) ** 2 + np.log(2 * np.pi)) / 2
            terms -= np.log(self.size)
            if self.kind == "lognormal":
                terms -= np.log(observed + self.offset)
            return np.asarray(terms.sum(axis=-1))
        means = self._floored(means)
        if self.trials is not None:
            share, negative = means / (self.trials + 3e-12), self.trials - observed
            terms = observed * np.log(share) + negative * np.log1p(-share)
            terms -= special.betaln(observed + 1, negative + 1) + np.log1p(self.trials)
        elif self.kind == "poisson":
            terms = observed * np.log(means) - means - special.gammaln(observed + 1)
        else:
            k = 1 / self.size
            terms = -special.betaln(observed + 1, k) - np.log(observed + k)
            terms = terms - k * np.log1p(means / k) - observed * np.log1p(k / means)
        return np.asarray(terms.sum(axis=-1))

    def log_posterior(self, means: Floats, observed: Floats) -> float:
        prior = self.prior.log_density(np.asarray(self.size)) if self.prior else 0.0
        return float(self.log_likelihood(means, observed) + prior)

    def refitted(self, means: Floats, observed: Floats, free: float = 0) -> "Noise":
        """With the likeliest size, given that `free` estimates have absorbed some of the noise."""
        if self.bounds is None:
            return self

        def misfit(log_precision: float) -> float:
            noise = replace(self, size=float(np.exp(-log_precision)))
            # Cox and Reid's adjustment, with every point given the same leverage.
            absorbed = -free * log_precision
            if self.kind == "negative_binomial":
                absorbed = free / 2 * float(np.mean(np.log1p(self._floored(means) * noise.size)))
            return -noise.log_posterior(means, observed) - absorbed

        bounds = -np.log(self.bounds[::-1])
        with np.errstate(all="ignore"):
            best = optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x
        return replace(self, size=float(np.exp(-best)))

    def drawn(self, means: Floats, random: np.random.Generator, trials: Floats | None) -> Floats:
        """Values for those means. Least squares may give negative ones."""
        if self.kind == "least_squares":
            return means + self.size * random.standard_normal(means.shape)
        rates = means.clip(0)
        if self.kind == "lognormal":
            spread = np.exp(self.size * random.standard_normal(means.shape))
            return np.asarray(((rates + self.offset) * spread - self.offset).clip(0))
        if self.kind == "binomial" and trials is not None:
            tested = trials.clip(0, _LARGEST_COUNT).astype(np.int64)
            return np.asarray(random.binomial(tested, (rates / trials.clip(1)).clip(0, 1)), float)
        if self.kind == "negative_binomial":
            rates = rates * random.gamma(1 / self.size, self.size, means.shape)
        return np.asarray(random.poisson(rates.clip(0, _LARGEST_COUNT)), dtype=float)


def _divergence(observed: Floats, means: Floats) -> Floats:
    """y log(y / m) - y + m, in a form that keeps its digits near y = m."""
    excess = (observed - means) / means
    return np.asarray(
        special.xlog1py(observed, np.maximum(excess, -1 + 1e-16)) - (observed - means)
    )
