"""The path of a drifting parameter: its logarithm at knots, and the prior on it.

The prior is a Gaussian random walk. Its `pace` is the standard deviation of a week's change.
"""

from dataclasses import dataclass

import numpy as np

from lazaretto.models.arrays import Floats

_DAYS_A_KNOT, _LEAST_KNOTS, _EVEN_KNOTS, _MOST_KNOTS = 4.0, 10, 200, 400
_MOST_FUTURE_KNOTS = 60


@dataclass(frozen=True)
class Knots:
    times: Floats
    """The path is 0 up to the first."""
    week: float
    """In days: seven, or the spacing of sparser data."""

    @classmethod
    def over(cls, first: float, last: float, spacing: float) -> "Knots":
        span = last - first
        step = max(spacing, min(_DAYS_A_KNOT, span / _LEAST_KNOTS))
        if span > _EVEN_KNOTS * step:
            step = max(step, min(7.0, span / _EVEN_KNOTS))
        # Whole spacings, so that the solver's stops fall on reports.
        step = spacing * np.ceil(step / spacing - 0.5 + 1e-9)
        count = max(1, round(span / step))
        times = last - step * np.arange(min(count, _EVEN_KNOTS))[::-1]
        older = min(count, _MOST_KNOTS) - len(times) + 1
        times = np.append(np.linspace(first, times[0], older, endpoint=False), times)
        return cls(times.round(9), max(7.0, spacing))

    @property
    def precision(self) -> Floats:
        """Of the path at the knots after the first, at a pace of 1."""
        count = len(self.times) - 1
        spreads = np.sqrt(np.diff(self.times) / self.week)
        steps = (np.eye(count) - np.eye(count, k=-1)) / spreads[:, None]
        return np.asarray(steps.T @ steps)

    def ahead(self, end: float) -> Floats:
        """Further knots, the last at or after `end`."""
        last = float(self.times[-1])
        step = max(float(self.times[-1] - self.times[-2]), (end - last) / _MOST_FUTURE_KNOTS)
        return (last + step * np.arange(1, np.ceil((end - last) / step - 1e-9) + 1)).round(9)
