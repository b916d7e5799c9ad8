"""What a forecast hub's table needs beside the forecast."""

from lazaretto.schemas.base import Date, Name, Request


class HubQuery(Request):
    """The task ids of the hubverse table."""

    location: list[Name] | None = None
    """The hub's code, such as `US` or `06`. Give one, or one for each observation.

    Default: the labels of the observed group, or `all`.
    """
    target: list[Name] | None = None
    """The hub's name, such as `wk inc flu hosp`. Give one, or one for each observation.

    Default: the observation's name.
    """
    reference_date: Date | None = None
    """The date of horizon 0, a whole number of periods after the last observation.

    Default: the last observation's.
    """
