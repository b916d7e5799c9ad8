"""Variants of a scenario against a baseline."""

from pydantic import Field

from lazaretto.schemas.base import Dates, Name, Notice, Numbers, Result, Values
from lazaretto.schemas.distributions import UncertainRequest
from lazaretto.schemas.scenario import ModelChoice, Scenario, ScenarioFields
from lazaretto.schemas.simulation import Summary


class Variant(ScenarioFields):
    """Changes to the baseline. `parameters` merge, and other fields replace."""

    name: Name
    model: ModelChoice | None = None
    """Another model starts from its own defaults for `parameters`, `initial` and `stages`."""


class ComparisonRequest(UncertainRequest):
    """A baseline and its variants. With `uncertain` or `draws`, all also run on the same draws."""

    scenario: Scenario
    variants: list[Variant] = Field(min_length=1, max_length=1000)
    metrics: list[str] | None = None
    """Default: R0, the number infected, and the peak of each infected compartment."""


class ComparedRun(Result):
    """One run of a comparison. All but the quantiles are of its scenario as given, undrawn."""

    name: str
    scenario: Scenario
    time: Numbers
    dates: Dates | None
    series: dict[str, Values]
    metrics: dict[str, float | None]
    summary: Summary
    metric_quantiles: dict[str, Values] | None = None
    """Over the draws, one value a quantile. Null without `uncertain` or `draws`."""
    failed_runs: int = 0
    """The draws that failed here, and are left out of `metric_quantiles`."""


class ComparedVariant(ComparedRun):
    """A variant's run, and how it differs."""

    change: dict[str, float | None]
    """Variant minus baseline."""
    infections_averted: float | None
    """The baseline's `total_infected` minus the variant's."""
    change_quantiles: dict[str, Values] | None = None
    """Of variant minus baseline on the same draw, one value a quantile. Null without draws."""
    infections_averted_quantiles: Values | None = None
    """Likewise paired. Null without draws, or if either model marks no infection."""
    failed_pairs: int = 0
    """The draws that failed here or in the baseline, and are left out of the paired quantiles."""


class Comparison(Result):
    """The baseline and each variant."""

    scenario: Scenario
    baseline: ComparedRun
    variants: list[ComparedVariant]
    warnings: list[Notice]
    runs: int | None = None
    """The draws that each was run on. Null without `uncertain` or `draws`."""
    quantiles: list[float] | None = None
    """The levels of all quantiles. Null without draws."""
    seed: int | None = None
    """Null unless `uncertain` was drawn from."""
