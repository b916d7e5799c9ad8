"""The model language, as clients write it."""

from typing import Literal

from pydantic import Field

from lazaretto.schemas.base import Flag, Name, NonNegative, Number, Positive, Request


class FlowDefinition(Request):
    """A movement of people. Give either `rate` or `per_capita`."""

    name: Name | None = None
    """Gives the series `total_<name>` and `new_<name>`. Flows that share a name add up."""
    source: Name | None = None
    """Without one, the flow enters the population."""
    target: Name | None = None
    """Without one, the flow leaves the population."""
    rate: str | None = None
    """An expression for people a day."""
    per_capita: str | None = None
    """An expression that is multiplied by the source."""
    infection: Flag = False
    """Whether the flow counts as new infections, for R0 and `total_infected`."""


class ModelDefinition(Request):
    """A compartmental model."""

    compartments: list[Name] = Field(min_length=1)
    """The first holds whoever `initial` leaves over."""
    infected: list[Name] = []
    parameters: dict[Name, Number] = {}
    """Names and default values."""
    derived: dict[Name, str] = {}
    """Named expressions, usable in other expressions and as series."""
    flows: list[FlowDefinition]
    constraints: list[str] = []
    """Comparisons of parameters that must hold throughout a run."""
    history: Literal["initial", "disease_free"] = "initial"
    """What `delay` sees before t = 0: the initial state, or that with the infected emptied."""
    population: Positive | None = None
    """The default for scenarios."""
    initial: dict[Name, NonNegative] = {}
    """The default for scenarios."""
