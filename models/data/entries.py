"""The chosen cells of a long or a wide file, in one form: a date, a value and a line each."""

import math
from array import array

from models.data.choices import RowFilter
from models.data.names import folded
from models.data.source import Row, StoredNumber
from models.data.table import Table
from models.data.totals import is_total


class Entries:
    """Packed, since there may be tens of millions. Each different spelling is kept once."""

    def __init__(self) -> None:
        self.date_cells: dict[str, int] = {}
        self.value_cells: dict[str, int] = {}
        self.lines, self.date_codes = array("i"), array("i")
        self.values = array("d")
        self.value_codes = array("i")
        """-1 where `values` already has the number."""
        self.row_hashes = array("q")
        self.labels: dict[int, set[str]] = {}
        """The chosen rows' cells, in each text column that names a total."""
        self.skipped_lines: list[int] = []

    def date_code(self, cell: str) -> int:
        return self.date_cells.setdefault(cell, len(self.date_cells))

    def add(self, line: int, date_code: int, cell: str) -> None:
        self.lines.append(line)
        self.date_codes.append(date_code)
        if (cell.isdecimal() and len(cell) < 20) or type(cell) is StoredNumber:
            self.values.append(float(cell))
            self.value_codes.append(-1)
        else:
            self.values.append(math.nan)
            self.value_codes.append(self.value_cells.setdefault(cell, len(self.value_cells)))

    def note(self, cells: list[str]) -> None:
        self.row_hashes.append(hash(tuple(cells)))
        for index, labels in self.labels.items():
            labels.add(cells[index])


def _empty(table: Table) -> Entries:
    entries = Entries()
    for index in table.of_kind("text"):
        if any(map(is_total, table.columns[index].cells)):
            entries.labels[index] = set()
    return entries


def long_entries(table: Table, chosen: RowFilter, dates: int, values: int) -> Entries:
    entries = _empty(table)
    for (line, cells), passes in chosen.rows():
        # Rows that are filtered out still show whether the day or the month comes first.
        code = entries.date_code(cells[dates])
        if passes:
            entries.add(line, code, cells[values])
            entries.note(cells)
    return entries


def wide_entries(table: Table, chosen: RowFilter) -> Entries:
    entries = _empty(table)
    codes = {index: entries.date_code(cell) for index, cell in table.header.date_headers.items()}
    unfiltered = [index for index in entries.labels if index not in chosen.wanted]

    def add(line: int, cells: list[str]) -> None:
        entries.note(cells)
        for index, code in codes.items():
            entries.add(line, code, cells[index])

    totals: list[Row] = []
    for (line, cells), passes in chosen.rows():
        if not passes:
            continue
        if not any(cells[index].strip() for index in codes):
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
