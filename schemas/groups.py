"""Age groups, regions and the like."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from lazaretto.schemas.base import Flag, Name, NonNegative, Number, Request


def _in_the_form(form: str) -> BeforeValidator:
    def check(value: object) -> object:
        if isinstance(value, list):
            raise ValueError(f"Write this as an object, as in {form}")
        return value

    return BeforeValidator(check)


Layers = Annotated[dict[Name, list[list[Number]]], _in_the_form('{"all": [[3, 1], [1, 2]]}')]
ByLabel = Annotated[dict[Name, Number], _in_the_form('{"65+": 0.06}')]


class Move(Request):
    """People of every compartment who change their label, as in ageing or migration."""

    source: Name
    target: Name
    per_capita: NonNegative
    """The share of the source's people who move each day."""


class GroupDimension(Request):
    """One way to split the population. Several cross into every combination of their labels."""

    name: Name
    labels: list[Name] = Field(min_length=1)
    """Unique over all dimensions, without commas or brackets."""
    sizes: list[Number]
    """People by label. Only their proportions count, but the first dimension's sum is the default
    `population`.
    """
    contacts: Layers | None = None
    """Named layers, which add. Entry [i][j] is the contacts a day that one member of i has with
    members of j. Default: everyone mixes evenly.
    """
    normalize: Flag = True
    """Divides the sum of the layers by its spectral radius, so that `beta` and R0 keep their
    meaning. With false, `beta` is the chance of infection at a contact.
    """
    reciprocal: Flag = False
    """Averages the total contacts of i with j and of j with i."""
    parameters: dict[Name, ByLabel] | None = None
    """By parameter and label. Other groups keep the scenario's value."""
    moves: list[Move] | None = None
