"""The result of one run."""

import datetime
from typing import Literal

from lazaretto.schemas.base import Dates, Notice, Numbers, Result, Values
from lazaretto.schemas.scenario import Scenario


class Peak(Result):
    """The maximum of a series over the run."""

    day: float | None
    date: datetime.date | None
    value: float | None
    reached: bool
    """False if the maximum is at the run's end."""


class ThresholdSummary(Result):
    """When a series was above a threshold."""

    name: str
    first_day: float | None
    last_day: float | None
    days_above: float


class Summary(Result):
    """The figures of a run. R0, growth and herd immunity hold at the disease-free state."""

    r0: float | None
    r_initial: float | None = None
    """`r_effective` at t = 0, before interventions. It counts those who are already immune."""
    growth_rate: float | None
    """Of new infections, per day."""
    doubling_time: float | None
    """Null unless the growth rate is positive."""
    halving_time: float | None
    """Null unless the growth rate is negative."""
    herd_immunity_threshold: float | None
    """The least share of the susceptible whom full protection must reach to bring R0 to 1."""
    total_infected: float | None
    """Infections of people. The initially infected are not counted."""
    attack_rate: float | None
    attack_rate_by_label: dict[str, float | None] | None = None
    """Infections among each label's people, over their number. Null without `groups`."""
    duration: float | None
    """The day when the infected last fall below one person. Null for a model in fractions."""
    final: dict[str, float | None]
    peaks: dict[str, Peak]
    thresholds: list[ThresholdSummary]


class Event(Result):
    """An intervention taking or losing effect."""

    day: float
    date: datetime.date | None
    intervention: str
    action: Literal["start", "end"]


class SolverReport(Result):
    """How the run was solved."""

    method: str
    relative_tolerance: float
    steps: int
    rejected_steps: int
    evaluations: int


class Simulation(Result):
    """Trajectories and their summary."""

    scenario: Scenario
    """The resolved scenario. Sending it back gives the same result."""
    time: Numbers
    dates: Dates | None
    """One a row. Null without a `start_date`."""
    series: dict[str, Values]
    summary: Summary
    events: list[Event]
    solver: SolverReport
    warnings: list[Notice]
