"""Checks that an xlsx workbook is safe to load, because the loader lays every sheet out in full."""

import re
import zipfile

from lazaretto.models.data.formats.packed import unzipped
from lazaretto.models.data.source import check_cells, check_unpacked
from lazaretto.schemas.limits import Limits

STRAY_CELLS = "All up to the farthest one count: delete stray cells, or save it as CSV"
_TAG = rb"<(?:[\w.-]{1,40}:)?"
_ROW_OR_CELL = re.compile(_TAG + rb"(row|c)(?=[\s>/])([^<>]*)>(?:\s*" + _TAG + rb"v>(\d{1,9})<)?")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d*)""")
_SHARED = re.compile(rb"""\st\s*=\s*["']s["']""")
_STRING = re.compile(_TAG + rb"si[\s>/]")
_DECLARED_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,30})""")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:12].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _extent(xml: bytes, string_sizes: list[int]) -> tuple[int, int]:
    """The cells from A1 to the farthest filled one, and the bytes of shared text that they hold."""
    row = column = height = width = text = 0
    numbers: dict[bytes, int] = {}
    for found in _ROW_OR_CELL.finditer(xml):
        tag, attributes, value = found.groups()
        place = _PLACE.search(attributes)
        letters, digits = place.groups() if place else (b"", b"")
        if tag == b"row":
            row, column = int(digits[:15]) if digits else row + 1, 0
            continue
        if letters and letters not in numbers:
            numbers[letters] = _column_number(letters)
        column = numbers[letters] if letters else column + 1
        if not attributes.endswith(b"/"):
            height = max(height, int(digits[:15]) if digits else row)
            width = max(width, column)
            if value and _SHARED.search(attributes) and int(value) < len(string_sizes):
                text += string_sizes[int(value)]
    return height * width, text


def check_xlsx(archive: zipfile.ZipFile, limits: Limits) -> None:
    members = archive.infolist()
    check_unpacked(sum(member.file_size for member in members), limits)
    string_sizes: list[int] = []
    text = 0
    for member in sorted(members, key=lambda each: "sharedstr" not in each.filename.lower()):
        xml = unzipped(archive, member, limits)
        if "sharedstr" in member.filename.lower():
            check_cells(max(map(int, _DECLARED_STRINGS.findall(xml)), default=0), limits)
            string_sizes += map(len, _STRING.split(xml)[1:])
        elif b"sheetData" in xml:
            cells, shared = _extent(xml, string_sizes)
            text += shared
            check_cells(cells, limits, STRAY_CELLS)
            # The sizes include markup, hence the allowance.
            check_unpacked(text // 3, limits)
