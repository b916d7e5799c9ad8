"""Fits, forecasts and backtests."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from lazaretto.schemas.base import (
    Date,
    Dates,
    Flag,
    Notice,
    Number,
    Numbers,
    Positive,
    Request,
    Result,
    ValueRows,
)
from lazaretto.schemas.distributions import Quantiles, Seed
from lazaretto.schemas.growth import Timed
from lazaretto.schemas.scenario import Scenario

LikelihoodName = Literal["least_squares", "poisson", "negative_binomial"]


class Observation(Timed):
    """What was reported of one series."""

    series: str
    interval: Positive | None = None
    """For `new_<flow>`: the days that each value covers. Default: the usual spacing."""
    difference: Flag = False
    """The values are running totals, and their increments are fitted."""


class Estimate(Request):
    """A target to estimate, and the range to search."""

    target: str
    lower: Number
    upper: Number
    start: Number | None = None
    """One more place to search from."""


class FitRequest(Request):
    """A scenario, what was observed, and what to estimate."""

    scenario: Scenario
    observations: list[Observation] = Field(min_length=1, max_length=500)
    estimate: list[Estimate] = Field(min_length=1, max_length=100)
    likelihood: LikelihoodName = "negative_binomial"
    metrics: Annotated[list[str], Field(max_length=500)] | None = None
    """Default: `r0` and `growth_rate`."""
    seed: Seed | None = None


class Interval(Result):
    """A value with its 95% interval, which is null if the data do not determine it."""

    value: float | None
    lower: float | None
    upper: float | None


class Estimated(Interval):
    """An estimate."""

    standard_error: float | None


class FittedSeries(Result):
    """The model beside the data, as the likelihood saw them: increments, for `difference`."""

    series: str
    difference: bool
    time: Numbers
    dates: Dates | None
    observed: Numbers
    values: Numbers
    rmse: float
    dispersion: float | None
    """For `negative_binomial`: k, where the variance is mean + mean^2 / k."""


class Fit(Result):
    """The best fit that was found."""

    scenario: Scenario
    """With the estimates in place."""
    likelihood: LikelihoodName
    seed: int
    estimates: dict[str, Estimated]
    metrics: dict[str, Interval]
    fitted: list[FittedSeries]
    log_likelihood: float
    aic: float
    converged: bool
    warnings: list[Notice]


class ForecastRequest(FitRequest):
    """A fit, carried forward."""

    horizon: Positive = 28
    """Days past the last observation."""
    quantiles: Quantiles = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]


class ForecastSeries(Result):
    """What will be reported, noise included, at the spacing of the observations."""

    series: str
    time: Numbers
    dates: Dates | None
    values: ValueRows
    """One list a quantile. Running totals, for `difference`."""
    increments: ValueRows | None
    """For `difference`: the same for each interval's increase."""


class Forecast(Result):
    """A fit and its forecasts."""

    scenario: Scenario
    seed: int
    quantiles: list[float]
    fit: Fit
    forecasts: list[ForecastSeries]
    warnings: list[Notice]


class BacktestRequest(ForecastRequest):
    """Forecasts from past origins. Give `origin_days` or `origin_dates`."""

    origin_days: Annotated[list[Number], Field(min_length=1, max_length=500)] | None = None
    origin_dates: Annotated[list[Date], Field(min_length=1, max_length=500)] | None = None


class Scores(Result):
    """Means over the values that were forecast. Lower scores are better."""

    wis: float
    """The weighted interval score, over the request's quantiles."""
    baseline_wis: float
    """That of the last value carried forward."""
    coverage_50: float
    coverage_90: float
    points: int


class OriginScores(Scores):
    """The scores of one origin."""

    day: float
    date: datetime.date | None
    estimates: dict[str, float]


class Backtest(Scores):
    """How the forecasts would have done."""

    scenario: Scenario
    seed: int
    quantiles: list[float]
    origins: list[OriginScores]
    warnings: list[Notice]
