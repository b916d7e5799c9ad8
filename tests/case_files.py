"""One table, written in every format."""

import csv
import datetime
import gzip
import io
import json
import zipfile

import openpyxl
import pyarrow as pa
import xlwt
from odf import opendocument, table, text
from pyarrow import parquet

from lazaretto.models.data.read import inspect_file, read_series
from lazaretto.schemas.data import InspectQuery, SeriesQuery
from lazaretto.schemas.limits import Limits


def _encoded(content):
    return content.encode() if isinstance(content, str) else content


def series(content, limits=None, **query):
    return read_series(_encoded(content), SeriesQuery(**query), limits or Limits())


def inspected(content, **query):
    return inspect_file(_encoded(content), InspectQuery(**query), Limits())


def pairs(result):
    return list(zip(result.dates or result.time.tolist(), result.values.tolist(), strict=True))


def _saved(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


def delimited(rows, separator=",", encoding="utf-8"):
    content = io.StringIO()
    csv.writer(content, delimiter=separator).writerows(rows)
    return content.getvalue().encode(encoding)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return _saved(book.save)


def xls(rows):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("data")
    for line, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(line, at, cell, *[style] * isinstance(cell, datetime.date))
    return _saved(book.save)


def ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            if isinstance(value, datetime.date):
                cell = table.TableCell(valuetype="date", datevalue=str(value))
            elif isinstance(value, str):
                (cell := table.TableCell(valuetype="string")).addElement(text.P(text=value))
            else:
                cell = table.TableCell(valuetype="float", value=value)
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    return _saved(book.write)


def columns(rows):
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def as_json(value):
    return json.dumps(value, default=str).encode()


def as_parquet(named, **options):
    return _saved(lambda file: parquet.write_table(pa.table(named), file, **options))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    def save(file):
        with zipfile.ZipFile(file, "w", method) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return _saved(save)


FORMATS = {
    "csv": delimited,
    "semicolons in a code page": lambda rows: delimited(rows, ";", "gb18030"),
    "tabs in UTF-16": lambda rows: delimited(rows, "\t", "utf-16"),
    "titles and notes": lambda rows: delimited(
        [["Weekly report 12"], ["Updated:", "2024-04-01"], [], *rows, [], ["Source: made up"]]
    ),
    "xlsx": lambda rows: workbook(notes=[["Made up"]], data=[["A title"], *rows]),
    "xls": xls,
    "ods": ods,
    "records": lambda rows: as_json(records(rows)),
    "records under keys": lambda rows: as_json(
        {"ok": True, "result": {"fields": [{"id": n} for n in rows[0]], "records": records(rows)}}
    ),
    "JSON columns": lambda rows: as_json({"data": columns(rows)}),
    "JSON columns by index": lambda rows: as_json(
        {name: dict(enumerate(cells)) for name, cells in columns(rows).items()}
    ),
    "JSON split": lambda rows: as_json({"columns": rows[0], "data": rows[1:]}),
    "JSON rows": as_json,
    "JSON Lines": lambda rows: b"\n".join(map(as_json, records(rows))),
    "parquet": lambda rows: as_parquet(columns(rows)),
    "gzip": lambda rows: gzip.compress(delimited(rows)),
    "zip": lambda rows: zipped(
        {"README.txt": "Made up", "a/cases.csv": delimited(rows), "__MACOSX/._cases.csv": "\0"}
    ),
    "a workbook in a zip": lambda rows: zipped({"cases.xlsx": workbook(data=rows)}),
}
