"""The sheets of an xlsx workbook, as rows of text."""

import contextlib
import datetime
import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from lazaretto.models.data.archive import check_archive
from lazaretto.models.data.header import find_header
from lazaretto.models.data.names import find_name
from lazaretto.models.data.source import Block, Source, StoredNumber, some, unreadable
from lazaretto.models.errors import Refusal, quoted
from lazaretto.schemas.base import Notice
from lazaretto.schemas.limits import Limits


@contextlib.contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # A panic in the Rust loader is not an Exception.
        raise unreadable("The workbook is damaged. Save it again as xlsx or CSV.") from None


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else StoredNumber(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return str(cell)


def open_workbook(content: bytes, sheet: str | None, limits: Limits, must_choose: bool) -> Source:
    """Without `must_choose`, the first of several sheets with dates is opened, with a warning."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_refused():
        check_archive(content, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = tuple(each.name for each in sheets)
    if not names:
        raise unreadable("The workbook has no sheet of cells.")

    def opened(name: str) -> Source:
        with _damage_refused():
            cells = book.get_sheet_by_name(name)

        def blocks() -> Iterator[Block]:
            if cells.start is not None:
                with _damage_refused():
                    line, rows = 1, cells.iter_rows()
                    while block := [list(map(_text, row)) for row in islice(rows, 100)]:
                        yield range(line, line + len(block)), block
                        line += len(block)

        return Source(blocks, sheet=name, sheets=names)

    if sheet is not None:
        return opened(names[find_name(sheet, [names], "sheet", "/sheet")])
    shown = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or [*names]
    dated = [name for name in shown if find_header(opened(name)).dated] if shown[1:] else shown
    if len(dated) < 2:
        return opened((dated or shown)[0])
    message = f"Several sheets hold dates: {some([*map(quoted, dated)])}. Choose one with `sheet`."
    if must_choose:
        raise Refusal("ambiguous_sheet", "/sheet", message)
    return replace(opened(dated[0]), warnings=(Notice(code="several_sheets", message=message),))
