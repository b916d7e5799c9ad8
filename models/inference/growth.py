"""The `growth` operation: least squares of (a/b)(e^(bt) - 1), as in the siqr paper."""

import math

import numpy as np
from scipy import optimize, special

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_limit
from lazaretto.models.inference.observing.reports import timed_values
from lazaretto.models.scenario.clock import check_calendar, row_dates
from lazaretto.schemas.base import Notice
from lazaretto.schemas.growth import Coefficient, Growth, GrowthRequest

# Candidates for b times the whole span, dense near 0.
_GRID = np.sinh(np.linspace(-6, 6, 241))
_CUMULATIVE = Notice(
    code="cumulative_counts",
    message="Running totals do not have independent errors, so the standard errors are too small.",
)


def check_growth(request: GrowthRequest, context: Context) -> tuple[Floats, Floats]:
    check_limit(len(request.values), context.limits.max_rows, "max_rows", "values", "/values")
    times, values = timed_values(
        request, request.start_date or min(request.dates or [], default=None)
    )
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 3 or values.min() < 0 or not values[times > 0].any():
        detail = "Give at least three cumulative counts, none negative and some above 0."
        raise Refusal("invalid_observations", "/values", detail)
    check_calendar(times[-1], request.start_date, "/time")
    return times, values


def _curve(exponent: float, shares: Floats, values: Floats) -> tuple[float, Floats]:
    """For a given b, the best a is a linear regression."""
    shape = shares * special.exprel(exponent * shares)
    size = float(shape @ values / (shape @ shape))
    return size, size * shape


def growth(request: GrowthRequest, context: Context) -> Growth:
    times, observed = check_growth(request, context)
    span, height = float(times[-1]), float(observed.max())
    shares, values = times / span, observed / height

    def misfit(exponent: float) -> float:
        return float(np.sum((_curve(exponent, shares, values)[1] - values) ** 2))

    best = int(np.argmin([misfit(exponent) for exponent in _GRID]))
    if misfit(_GRID[best]) >= min(map(misfit, _GRID[[0, -1]])) * (1 - 1e-9) - 1e-24:
        detail = "These counts have no finite growth rate: they are flat, or rise in one jump."
        raise Refusal("fit_failed", "/values", detail)
    found = optimize.minimize_scalar(
        misfit, bounds=_GRID[[best - 1, best + 1]], options={"xatol": 1e-12}
    )
    exponent = float(found.x) if abs(found.x) > 1e-7 else 0.0
    size, curve = _curve(exponent, shares, values)
    shifted = [size * shares * special.exprel((exponent + side) * shares) for side in (1e-5, -1e-5)]
    slopes = np.array([curve, (shifted[0] - shifted[1]) / 2e-5])
    errors = np.sqrt(
        np.linalg.pinv(slopes @ slopes.T).diagonal() * misfit(exponent) / (len(values) - 2)
    )
    scale, rate = size * height / span, exponent / span
    warnings = [_CUMULATIVE]
    if rate <= 0:
        warnings.append(
            Notice(code="no_growth", message="New cases are not growing, so they never double.")
        )
    if (np.diff(observed) < 0).any():
        message = "The counts fall somewhere. This fit needs running totals, not new cases."
        warnings.append(Notice(code="downward_revision", message=message))
    start = request.start_date or min(request.dates or [], default=None)
    return Growth(
        scale=Coefficient(value=scale, standard_error=finite(errors[0] * scale)),
        growth_rate=Coefficient(value=rate, standard_error=finite(errors[1] / span)),
        doubling_time=math.log(2) / rate if rate > 0 else None,
        start_date=start,
        time=times,
        dates=row_dates(times, start),
        observed=observed,
        fitted=curve * height,
        warnings=warnings,
    )
