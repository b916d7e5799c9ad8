"""How well the data determine the estimates, from the curvature of the likelihood at its top."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.problem import Problem
from lazaretto.models.inference.search import Optimum

_NUDGE, _TOLERANCE = 2e-5, 1e-12
_FLAT, _INVOLVED, _CARRIED = 2e-5, 0.02, 20.0
_WHOLE_RANGE = 0.25
"""A standard error, as a share of the range, whose 95% interval is as wide as the range."""


def slopes_at(function: Callable[[Floats], Floats], place: Floats) -> Floats:
    """By target and output. Central differences, or one-sided beside a bound or a failure."""
    size = len(place)
    places = place + _NUDGE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    values = function(places)
    values[((places < 0) | (places > 1)).any(axis=1)] = np.nan
    with np.errstate(all="ignore"):
        up, down = values[1 : size + 1] - values[0], values[0] - values[size + 1 :]
        changes: Floats = np.where(np.isnan(up + down), np.fmax(up, down), (up + down) / 2)
    return changes / _NUDGE


@dataclass(frozen=True)
class Uncertainty:
    """All in the unit cube."""

    covariance: Floats
    """Without the flat directions."""
    flat: Floats
    """A row for each direction in which the fit does not change, in units of `scales`."""
    scales: Floats
    spreads: Floats
    """The standard deviation of each residual: the points', then the priors'."""
    freedom: float
    """The degrees of freedom of those: infinite if they were not estimated."""
    likelihood: Likelihood
    """Its noise is larger than the likeliest, because the fit has absorbed some."""

    @property
    def multiplier(self) -> float:
        """Standard errors from the estimate to the end of its 95% interval."""
        return float(stats.t.ppf(0.975, self.freedom))

    @property
    def errors(self) -> Floats:
        """NaN for a target that the data cannot tell from others."""
        return np.array([self.error_of(row) for row in np.eye(len(self.scales))])

    @property
    def loose(self) -> Mask:
        return ~(self.errors < _WHOLE_RANGE)

    def error_of(self, gradient: Floats) -> float:
        """The standard error of a function of the targets, or NaN."""
        scaled = gradient / self.scales
        if np.linalg.norm(self.flat @ scaled) > _INVOLVED * np.linalg.norm(scaled):
            return float("nan")
        error = float(np.sqrt(np.maximum(gradient @ self.covariance @ gradient, 0)))
        # A target that matters far less than its partners can still travel far with them.
        travel = np.abs(self.flat @ scaled) / np.linalg.norm(self.flat / self.scales, axis=1)
        return float("nan") if (travel > _CARRIED * error).any() else error

    def entangled(self) -> Mask:
        """The loose targets, and those that move in step with one."""
        deviations = np.sqrt(self.covariance.diagonal()) + 1e-300
        correlations = self.covariance / deviations / deviations[:, None]
        return np.asarray(
            self.loose | (np.abs(correlations[self.errors >= _WHOLE_RANGE]) > 0.99).any(axis=0)
        )


def assess(problem: Problem, optimum: Optimum) -> Uncertainty:
    means, free = optimum.means, len(optimum.place) - len(problem.priors)
    likelihood = optimum.likelihood.refitted(means, free)
    slopes = np.nan_to_num(
        slopes_at(lambda places: problem.means(places, _TOLERANCE), optimum.place)
    )
    # The solver's own error must not pass for an effect of a target that has none.
    slopes[np.abs(slopes).max(axis=1) < 10 * _TOLERANCE / _NUDGE * np.abs(means).max()] = 0
    freedom, spreads = float(len(means) - free), np.ones(len(means) + len(problem.priors))
    if likelihood.pooled:
        for part in likelihood.parts:
            squares = np.mean((means - likelihood.observed)[part] ** 2)
            spreads[part] = np.sqrt(squares * len(means) / freedom)
    else:
        slopes /= np.sqrt(likelihood.variances(means))
    slopes = np.hstack([slopes, np.nan_to_num(slopes_at(problem.prior_residuals, optimum.place))])
    scales = np.linalg.norm(slopes, axis=1)
    scales[scales == 0] = 1e-6 * scales.max(initial=0) or 1
    axes, strengths, images = np.linalg.svd(slopes / scales[:, None], full_matrices=False)
    kept = strengths > _FLAT
    # How each estimate follows each residual. With one spread, this gives the usual s^2 (J'J)^-1.
    response = (axes[:, kept] / strengths[kept]) @ images[kept] / scales[:, None] * spreads
    freedom = freedom if likelihood.sizes_estimated else np.inf
    flat = axes[:, ~kept].T
    return Uncertainty(response @ response.T, flat, scales, spreads, freedom, likelihood)
