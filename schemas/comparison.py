"""Variants of a scenario against a baseline."""

from pydantic import Field

from lazaretto.schemas.base import Dates, Name, Notice, Numbers, Request, Result, Values
from lazaretto.schemas.scenario import ModelChoice, Scenario, ScenarioFields
from lazaretto.schemas.simulation import Summary


class Variant(ScenarioFields):
    """Changes to the baseline. `parameters` merge, and other fields replace."""

    name: Name
    model: ModelChoice | None = None
    """Another model starts from its own defaults for `parameters`, `initial` and `stages`."""


class ComparisonRequest(Request):
    """A baseline and its variants."""

    scenario: Scenario
    variants: list[Variant] = Field(min_length=1, max_length=1000)
    metrics: list[str] | None = None
    """Default: R0, the number infected, and the peak of each infected compartment."""


class ComparedRun(Result):
    """One run of a comparison."""

    name: str
    scenario: Scenario
    time: Numbers
    dates: Dates | None
    series: dict[str, Values]
    metrics: dict[str, float | None]
    summary: Summary


class ComparedVariant(ComparedRun):
    """A variant's run, and how it differs."""

    change: dict[str, float | None]
    """Variant minus baseline."""
    infections_averted: float | None
    """The baseline's `total_infected` minus the variant's."""


class Comparison(Result):
    """The baseline and each variant."""

    scenario: Scenario
    baseline: ComparedRun
    variants: list[ComparedVariant]
    warnings: list[Notice]
