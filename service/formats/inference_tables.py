"""The tables of fits and forecasts. Several series stand one below another."""

from collections.abc import Sequence

import numpy as np

from lazaretto.schemas.fitting import (
    Backtest,
    Fit,
    FittedSeries,
    Forecast,
    ForecastSeries,
    OriginScores,
)
from lazaretto.schemas.growth import Growth
from lazaretto.service.formats.as_csv import Table


def _stacked(parts: Sequence[FittedSeries | ForecastSeries]) -> Table:
    table: Table = [
        ("series", [part.series for part in parts for _ in part.time]),
        ("time", np.concatenate([part.time for part in parts])),
    ]
    if parts[0].dates is not None:
        table.append(("date", [date for part in parts for date in part.dates or []]))
    return table


def growth(result: Growth) -> Table:
    dates: Table = [] if result.dates is None else [("date", result.dates)]
    return [("time", result.time), *dates, ("observed", result.observed), ("fitted", result.fitted)]


def fit(result: Fit) -> Table:
    return [
        *_stacked(result.fitted),
        ("observed", np.concatenate([part.observed for part in result.fitted])),
        ("fitted", np.concatenate([part.values for part in result.fitted])),
    ]


def forecast(result: Forecast) -> Table:
    bands = np.hstack([part.values for part in result.forecasts])
    names = (f"q{quantile:g}" for quantile in result.quantiles)
    return [*_stacked(result.forecasts), *zip(names, bands, strict=True)]


def backtest(result: Backtest) -> Table:
    fields = [
        "day",
        "date",
        *(f for f in OriginScores.model_fields if f not in ("day", "date", "estimates")),
    ]
    return [(field, [getattr(origin, field) for origin in result.origins]) for field in fields]
