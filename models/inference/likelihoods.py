"""Models of observation noise.

Each is written as residuals whose squares sum to the deviance, so that one optimiser serves all.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

from lazaretto.models.arrays import Floats
from lazaretto.schemas.fitting import LikelihoodName

_LEAST_MEAN = 1e-6
_LEAST_DISPERSION, _MOST_DISPERSION = 1e-2, 1e7


@dataclass(frozen=True)
class Noise:
    kind: LikelihoodName | Literal["logarithmic", "root"]
    """The last two only guide the search: exponential growth is nearly linear on their scales."""
    dispersion: Floats | float = 10.0
    """For each point."""

    def residuals(self, means: Floats, observed: Floats) -> Floats:
        if self.kind == "least_squares":
            return means - observed
        if self.kind == "logarithmic":
            unit = np.clip(1e-3 * np.abs(observed).max(), 1e-100, 1)
            return np.asarray(np.arcsinh(means / unit) - np.arcsinh(observed / unit))
        if self.kind == "root":
            return np.asarray(_signed_root(means) - _signed_root(observed))
        means = _positive(means)
        deviance = _divergence(observed, means)
        if self.kind == "negative_binomial":
            deviance -= _divergence(observed + self.dispersion, means + self.dispersion)
        return np.asarray(np.copysign(np.sqrt(2 * np.maximum(deviance, 0)), means - observed))

    def variances(self, means: Floats) -> Floats:
        """Of counts."""
        means = _positive(means)
        return means + means**2 / self.dispersion if self.kind == "negative_binomial" else means

    def log_likelihood(self, means: Floats, observed: Floats) -> float:
        if self.kind == "least_squares":
            variance = max(float(np.mean((means - observed) ** 2)), 1e-300)
            return float(-len(observed) / 2 * (np.log(2 * np.pi * variance) + 1))
        means, k = _positive(means), self.dispersion
        if self.kind == "poisson":
            terms = observed * np.log(means) - means - special.gammaln(observed + 1)
        else:
            terms = -special.betaln(observed + 1, k) - np.log(observed + k)
            terms -= k * np.log1p(means / k) + observed * np.log1p(k / means)
        return float(terms.sum())


def _positive(means: Floats) -> Floats:
    # A case where the model has none must be very unlikely, not impossible.
    return np.maximum(means, 0) + _LEAST_MEAN


def _signed_root(values: Floats) -> Floats:
    return np.asarray(np.copysign(np.sqrt(np.abs(values)), values))


def _divergence(observed: Floats, means: Floats) -> Floats:
    """y log(y / m) - y + m, in a form that keeps its digits near y = m."""
    excess = (observed - means) / means
    return np.asarray(
        special.xlog1py(observed, np.maximum(excess, -1 + 1e-16)) - (observed - means)
    )


def best_dispersion(means: Floats, observed: Floats, free: float = 0) -> float:
    """The likeliest k, given that `free` estimates have absorbed some of the noise."""

    def misfit(log_k: float) -> float:
        noise = Noise("negative_binomial", float(np.exp(log_k)))
        # Cox and Reid's adjustment, with every point given the same leverage.
        absorbed = free / 2 * float(np.mean(np.log1p(_positive(means) / noise.dispersion)))
        return -noise.log_likelihood(means, observed) - absorbed

    bounds = np.log([_LEAST_DISPERSION, _MOST_DISPERSION])
    return float(np.exp(optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x))
