"""CSV and its kin: finds the separator, and splits the lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from models.data.dates import is_date
from models.data.encoding import decode
from models.data.source import MOST_COLUMNS, Row, Source, unreadable
from models.errors import Refusal

_SEPARATORS = ("\t", ";", ",", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_BLOCK = 1_000_000
_LONGEST_LINE = 40 * MOST_COLUMNS


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        for line in text[start:end].split("\n"):
            if len(line) > _LONGEST_LINE:
                raise unreadable(f"A line has over {_LONGEST_LINE:,} characters. Is this a table?")
            yield line + "\n"
        start = end + 1


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    # Strict, because a quote left open would swallow the rows after it without a word.
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if cells and separator in cells[0] and not any(cells[1:]):
                # The whole line was in quotes.
                inner = [cells[0].replace("\n", " ")]
                cells = next(csv.reader(inner, delimiter=separator, skipinitialspace=True))
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise unreadable(
            f"The row at line {line:,} has a quote that does not close at the end of its cell, "
            "or a cell that is too long. Mend it, or save the file again as CSV."
        ) from None


def _fitness(head: str, separator: str) -> tuple[int, int, int]:
    """Dates come out whole under the right separator, and rows come out equally long."""
    try:
        rows = [cells for _, cells in islice(_rows(head, separator, False), 200) if len(cells) > 1]
    except Refusal:
        rows = []
    if not rows:
        return 0, 0, 0
    ((width, alike),) = Counter(map(len, rows)).most_common(1)
    return sum(any(map(is_date, cells[:100])) for cells in rows), alike, width


def _separator(head: str) -> str:
    fitness = {separator: _fitness(head, separator) for separator in _SEPARATORS}
    best = max(fitness, key=fitness.__getitem__)
    return " " if not any(fitness[best]) and _fitness(head, " ")[0] else best


def open_text(content: bytes) -> Source:
    text, encoding, warnings = decode(content)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.count("\0") > 1 + len(text) / 1000:
        raise unreadable("The file is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
    if (declared := _DECLARED.match(text)) and declared[1] in _SEPARATORS:
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text[:_BLOCK])
    if separator != " " and '" ' in text:
        text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    return Source(lambda: _rows(text, separator), encoding, separator, warnings=warnings)
