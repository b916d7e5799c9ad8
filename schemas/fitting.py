"""Fits, forecasts and backtests."""

import datetime
from typing import Annotated

from pydantic import Field

from lazaretto.schemas.base import (
    Date,
    Dates,
    Name,
    Notice,
    Number,
    Numbers,
    Positive,
    Request,
    Result,
    ValueRows,
)
from lazaretto.schemas.distributions import Distribution, Quantiles, Seed
from lazaretto.schemas.observations import LikelihoodName, Observation
from lazaretto.schemas.scenario import Scenario

USUAL_QUANTILES = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]


class Estimate(Request):
    """A target to estimate, and the range to search."""

    target: str
    lower: Number
    upper: Number
    start: Number | None = None
    """One more place to search from."""
    prior: Distribution | None = None
    """What was known beforehand, cut at the bounds. The fit then gives the posterior's mode."""


class Drift(Request):
    """A parameter that wanders on the log scale, at a pace learnt from the data."""

    parameter: Name


class FitRequest(Request):
    """A scenario, what was observed, and what to estimate."""

    scenario: Scenario
    observations: list[Observation] = Field(min_length=1, max_length=500)
    estimate: Annotated[list[Estimate], Field(min_length=1, max_length=100)] | None = None
    """Without it the service chooses what to estimate, and lists its `choices`."""
    drift: Annotated[list[Drift], Field(max_length=20)] | None = None
    """Default: none with `estimate`, and transmission without."""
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
    name: str | None = None
    likelihood: LikelihoodName | None = None
    noise: float | None = None
    """As in the observation. Null for a likelihood that has none."""
    weekday: list[float] | None = None
    """Seven factors, from Monday. Without dates, from t = 0."""


class Bands(Result):
    """Quantiles over time."""

    time: Numbers
    dates: Dates | None
    quantiles: list[float]
    values: ValueRows
    """One list a quantile."""


class Fit(Result):
    """The best fit that was found."""

    scenario: Scenario
    """With the estimates in place, and each drifting parameter's path as a schedule."""
    likelihood: LikelihoodName
    seed: int
    estimates: dict[str, Estimated]
    metrics: dict[str, Interval]
    fitted: list[FittedSeries]
    log_likelihood: float
    aic: float
    converged: bool
    warnings: list[Notice]
    r_effective: Bands | None = None
    """At the observed times, if a parameter drifts."""
    choices: list[str] = []
    """What the service assumed, in sentences."""


class ForecastRequest(FitRequest):
    """A fit, carried forward."""

    horizon: Positive = 28
    """Days past the last observation."""
    quantiles: Quantiles = USUAL_QUANTILES


class ForecastSeries(Result):
    """What will be reported, noise included, at the spacing of the observations."""

    series: str
    time: Numbers
    dates: Dates | None
    values: ValueRows
    """One list a quantile. Running totals, for `difference`."""
    increments: ValueRows | None
    """For `difference`: the same for each interval's increase."""
    name: str | None = None


class Forecast(Result):
    """A fit and its forecasts."""

    scenario: Scenario
    seed: int
    quantiles: list[float]
    fit: Fit
    forecasts: list[ForecastSeries]
    warnings: list[Notice]
    r_effective: Bands | None = None
    """At the observed times and then the forecast ones, if a parameter drifts."""
    choices: list[str] = []
    """What the service assumed, in sentences."""


class BacktestRequest(ForecastRequest):
    """Forecasts from past origins. Without `origin_days` or `origin_dates`, it chooses its own."""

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
    forecasts: list[ForecastSeries] = []
    """What was forecast for the values that followed."""


class ObservedSeries(Result):
    """The values that forecasts are scored on: increments, for `difference`."""

    name: str
    series: str
    difference: bool
    likelihood: LikelihoodName
    time: Numbers
    dates: Dates | None
    values: Numbers
    scores: Scores | None = None
    """Of this series alone, over all origins. The overall ones pool series of any unit."""


class Backtest(Scores):
    """How the forecasts would have done."""

    scenario: Scenario
    seed: int
    quantiles: list[float]
    origins: list[OriginScores]
    warnings: list[Notice]
    observed: list[ObservedSeries] = []
    choices: list[str] = []
    """What the service assumed at the last origin, in sentences."""
