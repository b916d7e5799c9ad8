"""A model with everything that one run of it needs."""

from typing import Annotated

from lazaretto.schemas.base import (
    OTHER,
    TEXT,
    TEXT_OR_OTHER,
    Date,
    Name,
    NonNegative,
    Number,
    Positive,
    Request,
)
from lazaretto.schemas.definition import InitialValue, ModelDefinition, Stages
from lazaretto.schemas.groups import GroupDimension
from lazaretto.schemas.interventions import Intervention

ModelChoice = Annotated[Annotated[str, TEXT] | Annotated[ModelDefinition, OTHER], TEXT_OR_OTHER]


class Threshold(Request):
    """A level to watch a series against, such as hospital beds."""

    name: Name
    series: str
    value: Number


class ScenarioFields(Request):
    """All of a scenario but its model."""

    preset: Name | None = None
    """A named scenario of a catalog model. Other fields override it."""
    population: Positive | None = None
    """N. Required unless the model has a default."""
    parameters: dict[Name, Number] | None = None
    """Overrides of the model's defaults."""
    initial: dict[Name, InitialValue] | None = None
    """People by compartment, replacing the default seeding. The first gets the remainder.

    A value may be an expression of parameters and N. With `groups`, `I` and `I[label]` are spread
    by size, and the narrower one holds in its own groups.
    """
    disease_free: dict[Name, NonNegative] | None = None
    """The state at which to take R0. Default: where the population settles without infection.

    The first compartment, if left out, gets the remainder. Any other is then empty.
    """
    stages: dict[Name, Stages] | None = None
    """By compartment: the stages of an Erlang stay, or `fixed`. They add to the model's own."""
    groups: list[GroupDimension] | None = None
    """Up to three dimensions, such as age and region, that split the model."""
    start_date: Date | None = None
    """The date of t = 0."""
    days: Positive | None = None
    """The length of the run. Default 365."""
    end_date: Date | None = None
    """The date of the last row, in place of `days`."""
    step: Positive | None = None
    """Days between rows. Default 1."""
    interventions: list[Intervention] | None = None
    thresholds: list[Threshold] | None = None
    series: list[str] | None = None
    """Which series to return. Default: the compartments and derived values.

    With `groups`, `I` is the total, `I[65+]` one label's, and `I[65+,north]` one cell's.
    """


class Scenario(ScenarioFields):
    """A model, its numbers and its interventions."""

    model: ModelChoice
    """A catalog id, or a model definition."""
