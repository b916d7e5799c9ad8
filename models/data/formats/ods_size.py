"""Checks that an ods workbook is safe to load. One of its cells can stand for a billion."""

import zipfile
from typing import NoReturn
from xml.parsers import expat

from lazaretto.models.data.formats.packed import unzipped
from lazaretto.models.data.formats.xlsx_size import STRAY_CELLS
from lazaretto.models.data.source import check_cells, check_unpacked, unreadable
from lazaretto.schemas.limits import Limits

_CELLS = ("table:table-cell", "table:covered-table-cell")


def _count(attributes: dict[str, str], name: str) -> int:
    return max(1, int(attributes.get(name, "1")[:30]))


class _Tally:
    """The loader lays out all sheets at once, so theirs add up."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._earlier = self._text = self._height = self._width = self._row = self._column = 0
        self._rows = self._columns = 1

    def element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier += self._height * self._width
            self._height = self._width = self._row = 0
        elif tag == "table:table-row":
            self._rows, self._column = _count(attributes, "table:number-rows-repeated"), 0
            self._row += self._rows
        elif tag in _CELLS:
            self._columns = _count(attributes, "table:number-columns-repeated")
            self._column += self._columns
            if held := [
                v for name, v in attributes.items() if "value" in name or "formula" in name
            ]:
                self._height, self._width = self._row, max(self._width, self._column)
                check_cells(self._earlier + self._height * self._width, self._limits, STRAY_CELLS)
                self._add(max(map(len, held)))
        elif tag == "text:s":
            self._add(_count(attributes, "text:c"))

    def characters(self, text: str) -> None:
        self._add(len(text))

    def _add(self, length: int) -> None:
        self._text += length * self._rows * self._columns
        check_unpacked(self._text, self._limits)


def _no_declarations(*_: object) -> NoReturn:
    raise unreadable("The workbook declares XML of its own, as no spreadsheet does. Save it again.")


def check_ods(archive: zipfile.ZipFile, limits: Limits) -> None:
    check_unpacked(sum(member.file_size for member in archive.infolist()), limits)
    for member in archive.infolist():
        # Each is unpacked, as a member that understates its size fails only then.
        xml = unzipped(archive, member, limits)
        if member.filename.lower() == "content.xml":
            tally, parser = _Tally(limits), expat.ParserCreate()
            parser.StartElementHandler, parser.CharacterDataHandler = (
                tally.element,
                tally.characters,
            )
            parser.StartDoctypeDeclHandler = _no_declarations
            parser.Parse(xml, True)
