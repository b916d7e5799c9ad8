"""Models that come as SBML."""

from pydantic import field_validator

from lazaretto.schemas.base import Name, Notice, Request, Result
from lazaretto.schemas.scenario import Scenario

SBML = "application/sbml+xml"
FILE_EVENT = "sbml_"
"""Begins the name of each intervention that was an event."""


class ImportQuery(Request):
    """What an SBML file cannot say of its species."""

    infected: list[Name] | None = None
    """The species that carry the infection. Flows into them from outside them are infections."""
    not_people: list[Name] | None = None
    """The species that are vectors or germs. Tallies are found without it. One empty value says
    that all others are people.
    """

    @field_validator("infected", "not_people", mode="before")
    @classmethod
    def _empty_is_none_of_them(cls, names: object) -> object:
        return [] if names == [""] else names


class ImportedModel(Result):
    """An SBML file as a scenario."""

    scenario: Scenario
    """It runs as it stands. Its interventions are the file's events."""
    renamed: dict[str, str]
    """The new name of each id that the model language keeps for itself."""
    title: str | None
    """The model's name in the file."""
    descriptions: dict[str, str]
    """The file's name for each species and parameter, where that says more than its id."""
    warnings: list[Notice]
