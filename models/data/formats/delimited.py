"""CSV and its kin: finds the separator, and splits the lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice

from lazaretto.models.data.numbers import is_number
from lazaretto.models.data.source import MOST_COLUMNS, Block, Source, rows_of, unreadable
from lazaretto.models.data.timing.dates import is_date
from lazaretto.models.errors import Refusal

_SEPARATORS = ("\t", ";", ",", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_BLOCK = 1_000_000
_CELLS_AT_ONCE = 50_000
_LONGEST_LINE = 40 * MOST_COLUMNS


def _pieces(text: str) -> Iterator[list[str]]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        lines = io.StringIO(text[start:end]).readlines()
        if len(lines[-1]) > _LONGEST_LINE:
            raise unreadable(f"A line has over {_LONGEST_LINE:,} characters. Is this a table?")
        yield lines
        start = end


def _unwrapped(cells: list[str], separator: str) -> list[str]:
    """Splits a line that was in quotes as a whole."""
    if not cells or separator not in cells[0] or any(cells[1:]):
        return cells
    inner = [cells[0].replace("\n", " ")]
    return next(csv.reader(inner, delimiter=separator, skipinitialspace=True))


def split_by(text: str, separator: str, strict: bool = True) -> Iterator[Block]:
    # Strict, because a quote left open would swallow the rows after it without a word.
    source = chain.from_iterable(_pieces(text))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    line, count, quoted = 1, 1, '"' in text
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, count))
        except csv.Error:
            line += len(rows) + sum("".join(cells).count("\n") for cells in rows)
            raise unreadable(
                f"The row at line {line:,} has a quote that does not close at the end of its "
                "cell, or a cell that is too long. Mend it, or save the file again as CSV."
            ) from None
        if not rows:
            return
        lines: Sequence[int] = range(line, reader.line_num + 1)
        if len(lines) != len(rows):
            heights = (1 + "".join(cells).count("\n") for cells in rows[:-1])
            lines = list(accumulate(heights, initial=line))
        if quoted:
            rows = [_unwrapped(cells, separator) for cells in rows]
        yield lines, rows
        line = reader.line_num + 1
        count = min(4 * count, 500, 10 + _CELLS_AT_ONCE // (1 + max(map(len, rows))))


def _fitness(head: str, separator: str) -> tuple[int, int, int]:
    """Dates come out whole under the right separator, and rows come out equally long."""
    try:
        rows = [
            cells
            for _, cells in islice(rows_of(split_by(head, separator, False)), 200)
            if len(cells) > 1
        ]
    except Refusal:
        rows = []
    if not rows:
        return 0, 0, 0
    ((width, alike),) = Counter(map(len, rows)).most_common(1)
    return sum(any(map(is_date, cells[:100])) for cells in rows), alike, width


def _separator(head: str) -> str:
    fitness = {separator: _fitness(head, separator) for separator in _SEPARATORS}
    best = max(fitness, key=fitness.__getitem__)
    evenest = max(fitness, key=lambda separator: fitness[separator][1:])
    # A date or two may stand in the title of a file of weeks.
    if fitness[best][0] < 3 and fitness[evenest][1] > 2 * fitness[best][1]:
        return evenest
    if any(fitness[best]):
        return best
    dated, alike, _ = _fitness(head, " ")
    lines = head.split("\n", 200)[:200]
    numbered = sum(len(line.split()) > 1 and is_number(line.split()[-1]) for line in lines)
    is_one_column = any(map(is_date, lines))
    return " " if not is_one_column and (dated or min(alike, numbered) > 1) else best


def open_text(text: str) -> Source:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
    if text.count("\n") > max(_BLOCK * 2, len(text) / 3):
        raise unreadable("The file has millions of lines, nearly all empty. Delete those.")
    if (declared := _DECLARED.match(text)) and declared[1] in _SEPARATORS:
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text[:_BLOCK])
    if separator != " " and '" ' in text:
        text = re.sub(f'" +(?=[{separator}\n]|$)', '"', text)
    return Source(lambda: split_by(text, separator), separator=separator, text=text)
