"""The two things that can be asked of a case file."""

from lazaretto.models.data.delimited import open_text
from lazaretto.models.data.names import tidy
from lazaretto.models.data.series import extract, skipped_rows
from lazaretto.models.data.source import unreadable
from lazaretto.models.data.table import Column, Table
from lazaretto.models.data.workbook import open_workbook
from lazaretto.models.errors import Refusal, check_limit
from lazaretto.schemas.data import (
    CaseSeries,
    DateHeaders,
    FileColumn,
    Inspection,
    InspectQuery,
    SeriesQuery,
)
from lazaretto.schemas.limits import Limits

_SAMPLES = 5
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def _table(content: bytes, sheet: str | None, limits: Limits, must_choose: bool) -> Table:
    fix = "Send a smaller file"
    check_limit(len(content), limits.max_file_bytes, "max_file_bytes", "bytes", "", fix)
    if content.startswith(b"PK\x03\x04"):
        return Table(open_workbook(content, sheet, limits, must_choose))
    for mark, what in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise unreadable(f"The file is {what}. Send plain CSV, TSV or xlsx.")
    if sheet is not None:
        raise Refusal("invalid_request", "/sheet", "A text file has no sheets. Drop `sheet`.")
    return Table(open_text(content))


def _described(column: Column) -> FileColumn:
    values = list(dict.fromkeys(map(tidy, column.cells)))
    is_text = column.kind == "text"
    return FileColumn(
        name=column.name,
        kind=column.kind,
        samples=[value for value in values if value][:_SAMPLES],
        distinct=values if is_text else None,
        distinct_truncated=is_text and column.truncated,
    )


def inspect_file(content: bytes, query: InspectQuery, limits: Limits) -> Inspection:
    table = _table(content, query.sheet, limits, must_choose=False)
    source, dated = table.source, table.header.date_headers
    dates = list(dated.values())
    span = DateHeaders(count=len(dates), first=dates[0], last=dates[-1]) if dates else None
    return Inspection(
        format="xlsx" if source.sheets else "csv",
        encoding=source.encoding,
        separator=source.separator,
        sheets=list(source.sheets),
        sheet=source.sheet,
        layout="wide" if dates else "long",
        rows=table.row_count,
        columns=[_described(each) for n, each in enumerate(table.columns) if n not in dated],
        date_headers=span,
        warnings=[*source.warnings, *skipped_rows(table.header.skipped)],
    )


def read_series(content: bytes, query: SeriesQuery, limits: Limits) -> CaseSeries:
    if query.start and query.end and query.end < query.start:
        raise Refusal("invalid_request", "/end", "`end` is before `start`.")
    return extract(_table(content, query.sheet, limits, must_choose=True), query)
