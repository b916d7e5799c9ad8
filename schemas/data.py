"""Case files: what to read from one, and what it holds."""

from typing import Annotated, Literal

from pydantic import Field

from lazaretto.schemas.base import Date, Dates, Notice, Numbers, Request, Result

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
ColumnKind = Literal["date", "number", "text"]
FileFormat = Literal["csv", "xlsx", "xls", "ods", "parquet", "json"]
WeekSystem = Literal["iso", "cdc"]


class InspectQuery(Request):
    sheet: str | None = None
    """The sheet of a workbook, by name."""
    member: str | None = None
    """The file in a zip, or the key of a table in JSON, if there are several."""


class SeriesQuery(InspectQuery):
    value_column: str | None = None
    """The column of counts. A wide file has none."""
    date_column: str | None = None
    """The column of dates."""
    where: list[str] = Field(default=[], max_length=1000)
    """`column=value`. A row must have any of one column's values, in all of the columns."""
    combine: Literal["sum", "count"] | None = None
    """`sum` adds up the rows that share a date. `count` counts them, for a list of cases."""
    absent: Literal["zero"] | None = None
    """A date that has no row had no cases."""
    start: Date | None = None
    """The first date to keep."""
    end: Date | None = None
    """The last date to keep."""
    date_order: DateOrder | None = None
    """How to read 03/04/2024. `ymd` is for two-digit years that come first."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles 1.234 and 1,234."""
    year_column: str | None = None
    """The column of years or seasons, if it is not recognised."""
    week_column: str | None = None
    """The column of weeks, as in 51 or 201451, if it is not recognised."""
    month_column: str | None = None
    """The column of months, as in 3, March or 202003, if it is not recognised."""
    day_column: str | None = None
    """The column of days of the month, or without months of the year, if it is not recognised."""
    year: Annotated[int, Field(ge=1500, lt=2500)] | None = None
    """That of the first row, if the dates have no year, or only two digits of it."""
    weeks: WeekSystem | None = None
    """`iso` weeks run from Monday to Sunday, and `cdc` weeks from Sunday to Saturday."""
    dated_by: Literal["start", "end"] | None = None
    """Each date is the first, or the last, day of the week or month that its value covers."""
    time_column: str | None = None
    """For a file without dates: the column of day or week numbers."""
    time_unit: Literal["day", "week", "fortnight", "month"] | None = None
    """What `time_column` counts. Default: what its name says, or days."""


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
    format: FileFormat
    """Of the table, inside any gzip or zip."""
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
    members: list[str] = []
    """The tables of a zip or of JSON."""
    member: str | None = None
    time_columns: list[str] = []
    """Those that would date the rows. Empty if the file leaves that open."""
    line_list: bool = False
    """Each row seems to be one case, so that `combine=count` is wanted."""


class CaseSeries(Result):
    dates: Dates | None
    """Ascending, and a period's last day. Null only for `time_column`. Gaps are left out."""
    values: Numbers
    date_column: str | None
    value_column: str | None
    warnings: list[Notice]
    time: Numbers | None = None
    """For `time_column`: in days, so week 3 is 21."""
    intervals: Numbers | None = None
    """The days that each value covers, for an observation's `interval`. Null if not stated."""
    looks_cumulative: bool = False
    """The values seem to be running totals."""
