"""The sheets of a workbook, as rows of text."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from lazaretto.models.data.formats.several import one_of
from lazaretto.models.data.source import (
    Block,
    Source,
    cell_text,
    check_cells,
    check_unpacked,
    damage_refused,
    unreadable,
)
from lazaretto.schemas.data import FileFormat
from lazaretto.schemas.limits import Limits

Sheets = tuple[dict[str, bool], Callable[[str], Source]]
"""Whether each is visible, and what opens one."""


def _source(rows_of: Callable[[], Iterator[list[str]]], kind: FileFormat) -> Source:
    def blocks() -> Iterator[Block]:
        with damage_refused("workbook"):
            line, rows = 1, rows_of()
            while block := list(islice(rows, 100)):
                yield range(line, line + len(block)), block
                line += len(block)

    return Source(blocks, format=kind)


def zipped_sheets(content: bytes, kind: FileFormat) -> Sheets:
    """Of xlsx or ods, whose size has been checked."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with damage_refused("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]

    def opened(name: str) -> Source:
        with damage_refused("workbook"):
            cells = book.get_sheet_by_name(name)

        def rows() -> Iterator[list[str]]:
            for row in () if cells.start is None else cells.iter_rows():
                yield list(map(cell_text, row))

        return _source(rows, kind)

    return {each.name: each.visible == SheetVisibleEnum.Visible for each in sheets}, opened


def xls_sheets(content: bytes, limits: Limits) -> Sheets:
    """By xlrd, which keeps rows ragged. Calamine takes 1.6 GB for 6 KB with three far cells."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise unreadable("The workbook has a password. Save it without one.")
    with damage_refused("xls workbook, unless it has a password,"):
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )

    def text(kind: int, value: Any) -> str:
        if kind == xlrd.XL_CELL_DATE and 1 <= value < 2e6:
            return cell_text(xlrd.xldate_as_datetime(value, book.datemode))
        if kind == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        return "" if kind == xlrd.XL_CELL_ERROR else cell_text(value)

    def opened(name: str) -> Source:
        with damage_refused("workbook"):
            sheet = book.sheet_by_name(name)
            book.unload_sheet(name)
        check_cells(sheet.nrows * sheet.ncols, limits)

        def rows() -> Iterator[list[str]]:
            size = 0
            for at in range(sheet.nrows):
                cells = list(map(text, sheet.row_types(at), sheet.row_values(at)))
                # One long text may be shared by every cell.
                check_unpacked(size := size + sum(map(len, cells)), limits)
                yield cells + [""] * (sheet.ncols - len(cells))

        return _source(rows, "xls")

    # xlrd tells of hidden sheets in public only once they are loaded.
    hidden = book._sheet_visibility
    return {name: not each for name, each in zip(book.sheet_names(), hidden, strict=False)}, opened


def open_sheet(sheets: Sheets, name: str | None, must_choose: bool) -> Source:
    visible, opened = sheets
    if not visible:
        raise unreadable("The workbook has no sheet of cells.")
    shown = [each for each in visible if visible[each]] or [*visible]
    name, source = one_of("sheet", name, [*visible], shown, opened, must_choose)
    return replace(source, sheet=name, sheets=tuple(visible))
