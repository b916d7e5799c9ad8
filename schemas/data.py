"""Case files: what to read from one, and what it holds."""

from typing import Literal

from pydantic import Field

from lazaretto.schemas.base import Date, Dates, Notice, Numbers, Request, Result

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
ColumnKind = Literal["date", "number", "text"]


class InspectQuery(Request):
    sheet: str | None = None
    """The sheet of a workbook, by name."""


class SeriesQuery(InspectQuery):
    value_column: str | None = None
    """The column of counts. A wide file has none."""
    date_column: str | None = None
    """The column of dates."""
    where: list[str] = Field(default=[], max_length=1000)
    """`column=value`. A row must have any of one column's values, in all of the columns."""
    combine: Literal["sum"] | None = None
    """Adds up the rows that share a date."""
    start: Date | None = None
    """The first date to keep."""
    end: Date | None = None
    """The last date to keep."""
    date_order: DateOrder | None = None
    """How to read 03/04/2024. `ymd` is for two-digit years that come first."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles 1.234 and 1,234."""


class FileColumn(Result):
    name: str
    kind: ColumnKind
    samples: list[str]
    """Its first few different values, as written."""
    distinct: list[str] | None
    """A text column's different values, for `where`. A blank cell is the empty string."""
    distinct_truncated: bool
    """The column has more values than `distinct` lists."""


class DateHeaders(Result):
    """The columns of a wide file that are each a date. `first` and `last` are as written."""

    count: int
    first: str
    last: str


class Inspection(Result):
    format: Literal["csv", "xlsx"]
    encoding: str | None
    separator: str | None
    sheets: list[str]
    sheet: str | None
    layout: Literal["long", "wide"]
    """`long` has a row a date, and `wide` a column a date."""
    rows: int
    columns: list[FileColumn]
    """Without a wide file's date columns."""
    date_headers: DateHeaders | None
    warnings: list[Notice]


class CaseSeries(Result):
    dates: Dates
    """Ascending. A date without a value is left out."""
    values: Numbers
    date_column: str | None
    value_column: str | None
    warnings: list[Notice]
