"""Opens the one sheet or member that is meant, and splits it into cells.

A case file's sheet and separator are told by its dates. A matrix has only its numbers to go by.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from lazaretto.models.data.contacts.ages import INTERVAL
from lazaretto.models.data.formats.delimited import split_by
from lazaretto.models.data.formats.opening import open_file
from lazaretto.models.data.formats.several import unchosen
from lazaretto.models.data.numbers import is_number
from lazaretto.models.data.source import Row, Source, check_cells, rows_of, some, unreadable
from lazaretto.models.errors import Refusal
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import InspectQuery
from lazaretto.schemas.limits import Limits

_MOST_OPENED = 5
_LINES_JUDGED, _CELLS_JUDGED, _HEAD = 200, 50, 1_000_000
_BARE_INTERVAL = re.compile(rf"(?<![^,\n])({INTERVAL.pattern})(?![^,\n])", re.IGNORECASE)


def _holds_numbers(source: Source) -> bool:
    top = islice(rows_of(source.blocks()), _LINES_JUDGED)
    return sum(is_number(cell) for _, cells in top for cell in cells[:_CELLS_JUDGED]) >= 4


def _fitting_lines(head: str, separator: str) -> tuple[int, int]:
    """How many lines have a number beside other cells, and how many end in two numbers."""
    try:
        top = list(islice(rows_of(split_by(head, separator, strict=False)), _LINES_JUDGED))
    except Refusal:
        return 0, 0
    numbered = plain = 0
    for _, cells in top:
        # '1,' passes for a number with a decimal comma, and is the start of '1, 2, 3'.
        found = [is_number(c) and not c.endswith(",") for c in cells[:_CELLS_JUDGED] if c.strip()]
        numbered += len(found) > 1 and any(found)
        plain += found[-2:] == [True, True]
    return numbered, plain


def _separator(head: str) -> str:
    """Commas and spaces come last, because they also stand inside numbers and labels."""
    fits = {separator: _fitting_lines(head, separator) for separator in "\t;|, "}
    commas, (spaces, plain) = fits[","][0], fits[" "]
    for separator in "\t;|":
        if 2 * fits[separator][0] > max(commas, spaces):
            return separator
    return " " if 2 * plain > commas or spaces > 2 * commas else ","


def _split_again(source: Source, text: str) -> Source:
    separator = _separator(text[:_HEAD])
    if separator == ",":
        text = _BARE_INTERVAL.sub(r'"\1"', text)
    if separator == " ":
        text = text.replace("\t", " ")
    else:
        text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    return replace(source, blocks=lambda: split_by(text, separator), separator=separator)


def open_one(content: bytes, query: InspectQuery, limits: Limits) -> Source:
    source = open_file(content, query, limits, must_choose=True)
    if source.text is not None:
        return _split_again(source, source.text)
    # A zip's members are chosen by their names, and never in silence.
    is_json = source.format == "json" and not source.is_zipped
    field, names = ("member", source.members) if is_json else ("sheet", source.sheets)
    if getattr(query, field) is not None or len(names) < 2:
        return source
    if len(names) <= _MOST_OPENED:
        queries = {name: query.model_copy(update={field: name}) for name in names}
        opened = ((n, open_file(content, q, limits, must_choose=True)) for n, q in queries.items())
        found = {name: each for name, each in opened if _holds_numbers(each)}
        if len(found) < 2:
            return next(iter(found.values()), source)
        names = tuple(found)
    raise unchosen(field, list(names))


def filled_rows(source: Source, limits: Limits) -> list[Row]:
    """Those that are not empty, each up to its last filled cell."""
    rows, count = [], 0
    for line, cells in rows_of(source.blocks()):
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            check_cells(count := count + len(cells), limits)
            rows.append((line, cells))
    if not rows:
        raise unreadable("The file is empty. Send a matrix.")
    # In Parquet, pandas puts the rows' labels last.
    if source.is_named and rows[0][1][-1] == "__index_level_0__":
        last = len(rows[0][1]) - 1
        return [(line, (cells[last:] or [""]) + cells[:last]) for line, cells in rows]
    return rows


def skipped_rows(lines: list[int]) -> list[Notice]:
    message = f"Rows skipped as titles or notes: {len(lines):,}. Lines: {some(sorted(lines), 20)}."
    return [Notice(code="skipped_rows", message=message)] if lines else []


def usual_width(rows: Iterable[Row]) -> int:
    """Of the first rows that hold a number beside another cell. 0 if there are none."""
    widths = Counter(
        len(cells)
        for _, cells in islice(rows, _LINES_JUDGED)
        if cells[1:] and any(map(is_number, cells[:_CELLS_JUDGED]))
    )
    return max(widths, key=lambda width: (widths[width], width), default=0)
