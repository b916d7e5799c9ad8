"""What was reported, and how reports come about."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from lazaretto.schemas.base import (
    OTHER,
    TEXT,
    ByType,
    Flag,
    Name,
    NonNegative,
    Positive,
    Request,
)
from lazaretto.schemas.growth import Timed

LikelihoodName = Literal["least_squares", "poisson", "negative_binomial", "lognormal", "binomial"]

_LIST = Tag("#list")
_Days = Annotated[
    Annotated[Positive, OTHER]
    | Annotated[list[Positive], _LIST]
    | Annotated[Literal["since_previous"], TEXT],
    ByType(lambda value: {str: TEXT, list: _LIST}.get(type(value), OTHER).tag),
]


class Delay(Request):
    """A gamma-distributed wait until the report. Nothing happens before t = 0."""

    mean: Annotated[Positive, Field(le=1e6)]
    """In days."""
    sd: Annotated[NonNegative, Field(le=1e6)]
    """In days. At 0, every report waits as long."""


class Observation(Timed):
    """What was reported of one series."""

    name: Name | None = None
    """Default: its series. With `.reporting`, `.delay.mean`, `.delay.sd` or `.noise`, a target."""
    series: str | None = None
    """Default: new infections of people. With `difference`, their total."""
    interval: _Days | None = None
    """For new counts: the days that each value covers. Default: the usual spacing."""
    difference: Flag = False
    """The values are running totals, and their increments are fitted."""
    reporting: Positive | None = None
    """The share, or any multiple, of the series that is seen. Default 1.

    Without `estimate` it is a first guess.
    """
    delay: Delay | None = None
    weekday: Flag | None = None
    """For daily counts: estimate seven factors with a mean of 1. Without `estimate`, chosen."""
    likelihood: LikelihoodName | None = None
    """Overrides the request's. For `lognormal` the model is the median, for `binomial` a share."""
    trials: list[NonNegative | None] | None = None
    """For `binomial`: how many were tested for each value."""
    noise: Positive | None = None
    """1/k for `negative_binomial`, the sd for `least_squares`, the sd of logs for `lognormal`.

    Default: estimated.
    """
