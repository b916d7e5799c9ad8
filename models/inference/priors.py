"""What was known of a target beforehand."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal, within
from lazaretto.models.studies.sampling import Marginal, marginal_of
from lazaretto.schemas.fitting import Estimate

_INSIDE = 1e-9
_WITHOUT_A_PEAK = 100.0
"""Added to a squared residual, so that a density that only slopes does not pass for curvature."""


@dataclass(frozen=True)
class Prior:
    marginal: Marginal
    """Cut at the target's bounds."""
    mode: float
    has_peak: bool
    height: float

    @classmethod
    def of(cls, estimate: Estimate) -> "Prior | None":
        if estimate.prior is None:
            return None
        with within("/prior"):
            whole = marginal_of(estimate.prior)
        least, most = whole.law.support()
        lower = max(estimate.lower, whole.lower, least)
        upper = min(estimate.upper, whole.upper, most)
        cut = Marginal(whole.law, lower, upper)
        places = cut.values(np.linspace(0, 1, 65)) if lower < upper else np.full(1, np.nan)
        if not np.isfinite(places).all():
            detail = "This prior gives no weight between 'lower' and 'upper'. Make them overlap."
            raise Refusal("invalid_distribution", "/prior", detail)
        flat = cls(cut, lower, False, 0.0)
        best = int(flat.log_density(places).argmax())
        if best in (0, len(places) - 1):
            return cls(cut, float(places[best]), False, float(flat.log_density(places[best])))
        found = optimize.minimize_scalar(
            lambda value: -flat.log_density(np.asarray(value)),
            bounds=places[[best - 1, best + 1]],
            options={"xatol": 1e-12 * (upper - lower)},
        )
        return cls(cut, float(found.x), True, -float(found.fun))

    def log_density(self, values: Floats) -> Floats:
        """Up to a constant. It is read a hair inside the bounds, where it may be infinite."""
        lower, upper = self.marginal.lower, self.marginal.upper
        first, last = (_INSIDE * min(upper - lower, abs(end) or np.inf) for end in (lower, upper))
        with np.errstate(all="ignore"):
            return np.asarray(
                self.marginal.law.logpdf(np.clip(values, lower + first, upper - last))
            )

    def shares(self, values: Floats) -> Floats:
        """Of the prior, below each value."""
        law, ends = self.marginal.law, [self.marginal.lower, self.marginal.upper]
        # Far up the tail, only the probability of exceeding keeps its digits.
        cumulative = law.sf if law.cdf(ends[0]) > 0.5 else law.cdf
        first, last = cumulative(ends)
        return np.asarray((cumulative(values) - first) / (last - first))

    def residuals(self, values: Floats) -> Floats:
        """Half their squares are the density's fall on the log scale."""
        squares = np.maximum(2 * (self.height - self.log_density(values)), 0)
        if self.has_peak:
            return np.asarray(np.copysign(np.sqrt(squares), values - self.mode))
        return np.sqrt(squares + _WITHOUT_A_PEAK)
