"""What changes a run while it goes."""

from typing import Annotated, Literal

from pydantic import Field

from lazaretto.schemas.base import Date, Name, NonNegative, Number, Positive, Request


class Trigger(Request):
    """Switches an intervention on and off by the value of a series."""

    series: str
    on_above: Number
    off_below: Number
    """Must be lower than `on_above`."""


class Timing(Request):
    """When an intervention acts: on [start_day, end_day), or on its dates, both included."""

    name: Name | None = None
    """Unique. The default is the kind and position, as in `scale_1`."""
    start_day: Number | None = None
    """Day 0 if neither this nor `start_date` is given."""
    end_day: Number | None = None
    """With no end, the intervention lasts."""
    start_date: Date | None = None
    end_date: Date | None = None
    lag: NonNegative = 0
    """Days by which every switch is delayed."""
    every: Positive | None = None
    """Days after which the window, the transfer or the schedule's points come again."""
    groups: list[Name] | None = Field(default=None, min_length=1)
    """The labels in which it acts. Labels of one dimension add, and those of two narrow."""


class ScaleIntervention(Timing):
    """Multiplies a parameter. Overlapping ones multiply."""

    kind: Literal["scale"]
    parameter: Name
    factor: NonNegative
    ramp: NonNegative = 0
    """Days over which the multiplier goes linearly from 1 to `factor`."""
    trigger: Trigger | None = None


class SetIntervention(Timing):
    """Replaces a parameter's base value. Scales apply on top."""

    kind: Literal["set"]
    parameter: Name
    value: Number
    trigger: Trigger | None = None


class ScheduleIntervention(Timing):
    """Takes a parameter through values. It begins at its first point, and its last value holds."""

    kind: Literal["schedule"]
    parameter: Name
    time: list[Number] | None = None
    """Ascending days. Give these or `dates`."""
    dates: list[Date] | None = None
    values: list[Number] = Field(min_length=1)
    interpolation: Literal["step", "linear"] = "step"
    """Whether a value holds until the next point, or runs straight to it."""
    action: Literal["set", "scale"] = "set"
    """Whether the values replace the parameter's base value, or multiply it."""


class TransferIntervention(Timing):
    """Moves people at once, at most as many as there are. Give `amount` or `fraction`."""

    kind: Literal["transfer"]
    source: Name | None = None
    """Without one, an `amount` of people comes from outside. N stays."""
    target: Name | None = None
    """Without one, they leave."""
    amount: NonNegative | None = None
    fraction: Annotated[Number, Field(ge=0, le=1)] | None = None
    trigger: Trigger | None = None
    """The transfer is made each time that this switches on."""


class CampaignIntervention(Timing):
    """Moves a fixed number of people a day while any are left."""

    kind: Literal["campaign"]
    source: Name | None = None
    """Without one, people come from outside. N stays."""
    target: Name | None = None
    """Without one, they leave."""
    per_day: NonNegative
    trigger: Trigger | None = None


Intervention = Annotated[
    ScaleIntervention
    | SetIntervention
    | TransferIntervention
    | CampaignIntervention
    | ScheduleIntervention,
    Field(discriminator="kind"),
]
