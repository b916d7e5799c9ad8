"""A model with everything that one run of it needs."""

from typing import Annotated, Any

from pydantic import Discriminator, GetJsonSchemaHandler, Tag

from lazaretto.schemas.base import Date, Name, NonNegative, Number, Positive, Request
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.interventions import Intervention


class _AnyOf:
    """Writes a tagged union as `anyOf`, which client generators read best."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": handler(schema)["oneOf"]}


ModelChoice = Annotated[
    Annotated[str, Tag("id")] | Annotated[ModelDefinition, Tag("definition")],
    Discriminator(lambda value: "id" if isinstance(value, str) else "definition"),
    _AnyOf(),
]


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
    initial: dict[Name, NonNegative] | None = None
    """People by compartment, replacing the default seeding. The first gets the remainder."""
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
    """Which series to return. Default: the compartments and derived values."""


class Scenario(ScenarioFields):
    """A model, its numbers and its interventions."""

    model: ModelChoice
    """A catalog id, or a model definition."""
