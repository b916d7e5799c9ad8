"""Models that come as SBML."""

from lazaretto.schemas.base import Name, Notice, Request, Result
from lazaretto.schemas.scenario import Scenario

SBML = "application/sbml+xml"


class ImportQuery(Request):
    """What an SBML file cannot say of its species."""

    infected: list[Name] | None = None
    """The species that carry the infection. Flows into them from outside them are infections."""
    not_people: list[Name] | None = None
    """The species that are vectors or germs. Tallies are found without it."""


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
