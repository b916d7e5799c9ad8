"""The chosen cells of a long or a wide file, in one form: a date, a value and a line each."""

import functools
import math
from array import array
from collections.abc import Callable, Hashable
from operator import itemgetter
from typing import Any

import numpy as np

from lazaretto.models.data.choices import RowFilter
from lazaretto.models.data.names import folded
from lazaretto.models.data.source import Row, StoredNumber, rows_of
from lazaretto.models.data.table import Table
from lazaretto.models.data.totals import is_total


class _Codes(dict[Any, int]):
    """Numbers each spelling as it is first looked up."""

    def __missing__(self, cell: Hashable) -> int:
        self[cell] = code = len(self)
        return code


def _plain_counts(cells: list[str]) -> np.ndarray | None:
    """The cells as numbers, if each is only digits. NumPy reads those several times faster."""
    text = " ".join(cells).encode(errors="replace")
    if text.count(b" ") != len(cells) - 1 or not text.replace(b" ", b"").isdigit():
        return None
    counts = np.fromstring(text, np.int64, sep=" ")
    # A blank cell gives no number, and an overflow gives the largest.
    return counts if len(counts) == len(cells) and counts.max() < 2**53 else None


class Entries:
    """Packed, since there may be tens of millions. Each different spelling is kept once."""

    def __init__(self) -> None:
        self.date_cells = _Codes()
        """A cell, or a tuple of those that date a row together."""
        self.value_cells = _Codes()
        self.lines, self.date_codes = array("i"), array("i")
        self.values = array("d")
        self.value_codes = array("i")
        """-1 where `values` already has the number."""
        self.row_hashes = array("q")
        self.labels: dict[int, set[str]] = {}
        """The chosen rows' cells, in each text column that names a total."""
        self.skipped_lines: list[int] = []

    def add(self, lines: "array[int]", date_codes: "array[int]", cells: list[str]) -> None:
        self.lines += lines
        self.date_codes += date_codes
        if (counts := _plain_counts(cells)) is not None:
            self.values.frombytes(counts.astype(np.float64).tobytes())
            self.value_codes += array("i", [-1]) * len(cells)
            return
        coded = self.value_cells
        codes = [-1 if c.isdecimal() or type(c) is StoredNumber else coded[c] for c in cells]
        self.value_codes.fromlist(codes)
        pairs = zip(codes, cells, strict=True)
        self.values.fromlist([float(cell) if code < 0 else math.nan for code, cell in pairs])

    def note(self, rows: list[list[str]]) -> None:
        self.row_hashes.fromlist(list(map(hash, map(tuple, rows))))
        for index, labels in self.labels.items():
            labels.update(map(itemgetter(index), rows))


def _empty(table: Table) -> Entries:
    entries = Entries()
    for index in table.of_kind("text"):
        if any(map(is_total, table.columns[index].cells)):
            entries.labels[index] = set()
    return entries


def long_entries(
    table: Table, chosen: RowFilter, date_in: Callable[[list[str]], Hashable], values: int | None
) -> Entries:
    """Without a column of values, each row is a 1."""
    entries = _empty(table)
    code_of = entries.date_cells.__getitem__
    for every_row, (lines, rows) in chosen.blocks():
        # Rows that are filtered out still show whether the day or the month comes first.
        codes = list(map(code_of, map(date_in, every_row)))
        if len(rows) < len(every_row):
            codes = list(map(code_of, map(date_in, rows)))
        cells = ["1"] * len(rows) if values is None else [row[values] for row in rows]
        entries.add(array("i", list(lines)), array("i", codes), cells)
        entries.note(rows)
    return entries


def wide_entries(table: Table, chosen: RowFilter, years: int | None) -> Entries:
    """`years` is the column that completes headers such as 'March'."""
    entries = _empty(table)
    dated = table.header.date_headers

    @functools.lru_cache(maxsize=1_000)
    def codes_in(year: str | None) -> "array[int]":
        keys = (cell if year is None else (year, cell) for cell in dated.values())
        return array("i", map(entries.date_cells.__getitem__, keys))

    counts_in = itemgetter(*dated)
    unfiltered = [index for index in entries.labels if index not in chosen.wanted]

    def add(line: int, cells: list[str]) -> None:
        codes = codes_in(None if years is None else cells[years].strip() or "?")
        entries.note([cells])
        entries.add(array("i", [line]) * len(codes), codes, list(counts_in(cells)))

    totals: list[Row] = []
    for line, cells in rows_of(passed for _, passed in chosen.blocks()):
        if not any(cells[index].strip() for index in dated):
            entries.skipped_lines.append(line)
        elif any(folded(cells[index]) in ("total", "totals", "sum") for index in unfiltered):
            totals.append((line, cells))
        else:
            add(line, cells)
    if entries.lines:
        entries.skipped_lines += [line for line, _ in totals]
    else:
        for row in totals:
            add(*row)
    return entries
