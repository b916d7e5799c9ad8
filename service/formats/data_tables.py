"""A series read from a file, as a table."""

from lazaretto.schemas.data import CaseSeries
from lazaretto.service.formats.as_csv import Table


def case_series_table(result: CaseSeries) -> Table:
    return [("date", result.dates), ("value", result.values)]
